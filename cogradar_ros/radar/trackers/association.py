"""Shares detections among tracks. Both methods work on the list of pairs that passed the gate."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cogradar_ros.arrays import Bools, Floats, Ints

LARGEST_EXACT_CLUSTER = 10
"""JPDA is exact for up to this many tracks that compete with each other: it costs 2^tracks."""
_LARGEST_DENSE = 250_000  # entries of a cost matrix; a larger problem is split into its clusters
_MESSAGE_ROUNDS = 100


def _shared(index: Ints) -> Bools:
    return np.bincount(index)[index] > 1


def _renumbered(index: Ints) -> tuple[Ints, int]:
    ordered = np.sort(index)  # several times quicker than np.unique on a small cluster
    later = ordered[1:][ordered[1:] != ordered[:-1]]
    return later.searchsorted(index, "right"), len(later) + 1


def _clusters(track: Ints, detection: Ints) -> list[Ints]:
    """The pairs of each group of tracks that are linked by shared detections."""
    (rows, tracks), (columns, detections) = _renumbered(track), _renumbered(detection)
    size = tracks + detections
    links = coo_array((np.ones(len(rows)), (rows, tracks + columns)), shape=(size, size))
    label = connected_components(links, directed=False)[1][rows]
    order = label.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(label[order])) + 1)


def nearest(track: Ints, detection: Ints, saving: Floats) -> Bools:
    """Global nearest neighbour: the one-to-one choice of pairs with the largest total saving.

    Args:
        track: Each pair's track.
        detection: Each pair's detection.
        saving: What taking the pair saves over leaving its track without one. It is positive.
    """
    best = np.zeros(track.max(initial=-1) + 1)
    np.maximum.at(best, track, saving)
    chosen = saving == best[track]
    clash = _shared(track[chosen]) | _shared(detection[chosen])
    if not clash.any():  # every track gets its favourite
        return chosen
    contested = np.flatnonzero(_shared(track) | _shared(detection))
    groups = [contested]
    if len(contested) ** 2 > _LARGEST_DENSE:
        clashing = np.zeros(len(track), bool)
        clashing[chosen] = clash
        groups = [contested[one] for one in _clusters(track[contested], detection[contested])]
        groups = [group for group in groups if clashing[group].any()]
    for group in groups:
        rows, tracks = _renumbered(track[group])
        columns, detections = _renumbered(detection[group])
        table, taken = np.zeros((tracks, detections)), np.zeros((tracks, detections), bool)
        table[rows, columns] = saving[group]
        taken[linear_sum_assignment(table, maximize=True)] = True
        chosen[group] = taken[rows, columns]
    return chosen


def jpda(track: Ints, detection: Ints, odds: Floats) -> Floats:
    """Joint probabilistic data association: the probability that each pair is right.

    Args:
        track: Each pair's track.
        detection: Each pair's detection.
        odds: Pd · likelihood / (clutter density · (1 − Pd · Pg)): the pair's odds against a miss.
    """
    probability = odds / (1 + np.bincount(track, odds)[track])
    shared = _shared(detection)
    if shared.any():
        rivals = np.bincount(track, shared) > 0
        groups = [contested := np.flatnonzero(rivals[track])]
        if rivals.sum() > 3:  # it takes two to compete, so fewer tracks are one cluster
            groups = [contested[one] for one in _clusters(track[contested], detection[contested])]
        for group in groups:
            (rows, tracks), (columns, _) = _renumbered(track[group]), _renumbered(detection[group])
            solve = _exact if tracks <= LARGEST_EXACT_CLUSTER else _by_messages
            probability[group] = solve(rows, columns, odds[group])
    return probability


def _exact(track: Ints, detection: Ints, odds: Floats) -> Floats:
    """Sums over all joint events, forwards and backwards over the sets of tracks taken."""
    sets = np.arange(2 ** (track.max() + 1))
    without = [sets[sets & (1 << one) == 0] for one in range(track.max() + 1)]
    pairs_of = [np.flatnonzero(detection == one) for one in range(detection.max() + 1)]
    before = [1.0 * (sets == 0)]
    for pairs in pairs_of:
        now = before[-1].copy()
        for pair in pairs:
            free = without[track[pair]]
            now[free | (1 << track[pair])] += odds[pair] * before[-1][free]
        before.append(now)
    total, after, weight = before.pop().sum(), np.ones(len(sets)), np.empty(len(odds))
    for pairs in reversed(pairs_of):
        earlier, now = before.pop(), after.copy()
        for pair in pairs:
            free = without[track[pair]]
            onward = odds[pair] * after[free | (1 << track[pair])]
            weight[pair] = earlier[free] @ onward
            now[free] += onward
        after = now
    return weight / total


def _by_messages(track: Ints, detection: Ints, odds: Floats) -> Floats:
    """Williams and Lau's belief propagation, which approximates the same sums."""
    free = np.ones(len(odds))
    for _ in range(_MESSAGE_ROUNDS):
        bid = odds * free
        claim = odds / (1 + np.maximum(np.bincount(track, bid)[track] - bid, 0.0))
        earlier = free
        free = 1 / (1 + np.maximum(np.bincount(detection, claim)[detection] - claim, 0.0))
        if (np.abs(free - earlier) <= 1e-4 * earlier).all():
            break
    bid = odds * free
    return bid / (1 + np.bincount(track, bid)[track])
