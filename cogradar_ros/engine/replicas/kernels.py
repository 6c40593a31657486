"""The scene and the ideal radar over arrays of replicas, compiled. `Loop` is the readable form."""

import numpy as np
from numba import njit

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.radar.world import SMALLEST_DWELL


@njit(cache=True, nogil=True)
def move(
    replica: int,
    states: Floats,
    transition: Floats,
    root: Floats,
    kicks: Floats,
    manoeuvre: Floats,
    stations: Floats,
    position: Floats,
    velocity: Floats,
) -> None:
    """One replica's `Scene.step`s. `stations` has a row for each step, or one for all."""
    per_target = manoeuvre.shape[2] // kicks.shape[1]  # one strength, or one for each axis
    stride = per_target // 3
    r00, r10, r11 = root[0, 0], root[1, 0], root[1, 1]
    for i in range(kicks.shape[1]):
        f, state = transition[i], states[replica, i]
        f00, f01, f10, f11 = f[0, 0], f[0, 1], f[1, 0], f[1, 1]
        for t in range(len(kicks)):
            row = min(t, len(stations) - 1)
            for axis in range(3):
                strength = manoeuvre[t, replica, per_target * i + stride * axis]
                x, v = state[0, axis], state[1, axis]
                a, b = kicks[t, i, 0, axis], kicks[t, i, 1, axis]
                position[t, replica, i, axis] = stations[row, 0, i, axis] + x
                velocity[t, replica, i, axis] = stations[row, 1, i, axis] + v
                state[0, axis] = f00 * x + f01 * v + strength * (r00 * a)
                state[1, axis] = f10 * x + f11 * v + strength * (r10 * a + r11 * b)


@njit(cache=True, nogil=True)
def move_all(
    states: Floats,
    transition: Floats,
    root: Floats,
    kicks: Floats,
    hold: int,
    manoeuvre: Floats,
    stations: Floats,
    position: Floats,
    velocity: Floats,
) -> None:
    """`move` for every replica. `kicks` is by replica and hold, and may have steps to spare."""
    for r in range(len(states)):
        own = kicks[r, hold, : len(manoeuvre)]
        move(r, states, transition, root, own, manoeuvre, stations, position, velocity)


@njit(cache=True, nogil=True, inline="always")
def _advance(entry: Floats, f: Floats, noise: Floats, variance: float, manoeuvre: float) -> float:
    """`AxisCovariances.advance` for one entry."""
    pp, pv, det = entry[0], entry[1], entry[2]
    a, b, c, d = f[0, 0], f[0, 1], f[1, 0], f[1, 1]
    n00, n01, n11 = noise[0, 0], noise[0, 1], noise[1, 1]
    if variance > 0:
        kept = variance / (pp + variance)
        pp, pv, det = pp * kept, pv * kept, det * kept
    slope, rest, q = pv / pp, det / pp, manoeuvre * manoeuvre
    e, g = a + b * slope, c + d * slope
    det = det * (a * d - b * c) ** 2 + q * q * (n00 * n11 - n01 * n01)
    det += q * pp * (n11 * e * e - 2 * n01 * e * g + n00 * g * g)
    det += q * rest * (n11 * b * b - 2 * n01 * b * d + n00 * d * d)
    entry[0], entry[1] = pp * e * e + rest * b * b + q * n00, pp * e * g + rest * b * d + q * n01
    entry[2] = det
    return 3 * (entry[0] + pp * g * g + rest * d * d + q * n11) / det


@njit(cache=True, nogil=True)
def look(
    t: int,
    dwell: Floats,
    model: tuple[Floats, Floats, Floats, Floats, Floats],
    truth: tuple[Floats, Floats, Floats, Floats],
    filters: tuple[Floats, Floats],
    found: tuple[Floats, Floats, Floats],
    posterior: Floats | None = None,
    moves_tracks: bool = True,
) -> None:
    """Step t of the ideal sensor, the Kalman tracker and the inverse filter, for every replica.

    An entry is a target, or one of its axes. `posterior`, (replicas, n, 3, 4), takes each track's
    velocity and its covariance along each axis. Without `moves_tracks`, only α is found.
    """
    transition, noise, stations, radar, numbers = model
    floor, reference_squared, detection, scale = numbers[0], numbers[1], numbers[2], numbers[3]
    position, manoeuvre, errors, chances = truth
    means, covariances = filters
    track, alpha, recovered = found
    are_axes = dwell.shape[1] > len(stations)
    for r in range(dwell.shape[0]):
        for k in range(dwell.shape[1]):
            i, first, end = (k // 3, k % 3, k % 3 + 1) if are_axes else (k, 0, 3)
            f, mean, entry, share = transition[i], means[r, i], covariances[0, r, k], dwell[r, k]
            reach = 0.0
            for axis in range(3):
                reach += (position[t, r, i, axis] - radar[axis]) ** 2
            reach /= reference_squared
            full = floor * (1 + reach * reach)
            seen = share > SMALLEST_DWELL and chances[r, t, i] < detection
            variance = full / share if seen else 0.0
            for axis in range(first, end if moves_tracks else first):
                x, v = mean[0, axis], mean[1, axis]
                if seen:
                    measured = position[t, r, i, axis] + np.sqrt(variance) * errors[r, t, i, axis]
                    surprise = (measured - stations[i, axis] - x) / (entry[0] + variance)
                    x, v = x + entry[0] * surprise, v + entry[1] * surprise
                track[t, r, i, axis] = stations[i, axis] + x
                if posterior is not None:
                    posterior[r, i, axis, 0] = v
                mean[0, axis], mean[1, axis] = f[0, 0] * x + f[0, 1] * v, f[1, 0] * x + f[1, 1] * v
            if posterior is not None:
                kept = variance / (entry[0] + variance) if seen else 1.0
                pp, pv = kept * entry[0], kept * entry[1]
                for axis in range(first, end):
                    posterior[r, i, axis, 1], posterior[r, i, axis, 2] = pp, pv
                    posterior[r, i, axis, 3] = (kept * entry[2] + pv * pv) / pp
            alpha[t, r, k] = scale * _advance(entry, f, noise, variance, manoeuvre[t, r, k])
            recovered[t, r, k] = alpha[t, r, k]
            if detection < 1:
                expected = full / (share * detection) if share * detection > SMALLEST_DWELL else 0.0
                trace = _advance(covariances[1, r, k], f, noise, expected, manoeuvre[t, r, k])
                recovered[t, r, k] = scale * trace


@njit(cache=True, nogil=True)
def enter_states(
    t: int, last: Ints, moves: Floats, for_state: Floats, worth: Floats, dwell: Floats
) -> None:
    """Move each replica's state by its last action, and set the dwell of that action's look."""
    for r in range(len(last)):
        if last[r, 1] >= 0:
            row = moves[last[r, 1], last[r, 0]]
            last[r, 0] = np.searchsorted(row, for_state[r, t] * row[-1], side="right")
            dwell[r] = worth[last[r, 0], last[r, 1]]


@njit(cache=True, nogil=True)
def walk(
    last: Ints, moves: Floats, policies: Floats, for_state: Floats, for_action: Floats, pairs: Ints
) -> None:
    """Each step's state and action, from cumulative chances. A last action of -1 is none yet."""
    for r in range(len(last)):
        state, action = last[r, 0], last[r, 1]
        for t in range(len(pairs)):
            if action >= 0:
                row = moves[action, state]
                state = np.searchsorted(row, for_state[r, t] * row[-1], side="right")
            row = policies[r, state]
            action = np.searchsorted(row, for_action[r, t] * row[-1], side="right")
            pairs[t, r, 0], pairs[t, r, 1] = state, action
        last[r, 0], last[r, 1] = state, action
