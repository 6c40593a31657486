"""Errors in what the adversary heard, of a kind and size that it is not told."""

import numpy as np
from scipy.special import ndtri

from cogradar_ros.arrays import Floats

_RANGES = np.array([(0.002, 0.3), (0.01, 0.5), (0.005, 0.3), (0.005, 0.3)])
"""Of each kind of error: the standard deviation of β, that of log α, the share of rows that are
another's, and the share of dwells that went unheard."""
_ABSENT = 0.5  # the chance of each kind not being there at all
_BINS, _WIDEST = 96, 8.0  # of log α, and the most that they span
_SHARPENINGS = 25  # more would sharpen the sampling noise too
_RUNG = 0.08  # sizes within this share of each other share one table
_LEVELS = (np.arange(64) + 0.5) / 64
_MOST_CONFUSED = 0.5  # two in one beam hear either's dwell as the louder
_FLOOR = 1e-4  # an error below this is rounding


def draw_sizes(count: int, rng: np.random.Generator) -> Floats:
    """Sizes of the four kinds of error, (count, 4), log-uniform where they are not zero."""
    low, high = np.log(_RANGES.T)
    sizes = np.exp(rng.uniform(low, high, (count, len(_RANGES))))
    sizes[::8] = 0.0  # exact data is the commonest case
    return sizes * (rng.random(sizes.shape) > _ABSENT)


def nearby_sizes(sizes: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Sizes like some of these, each kind a little larger or smaller or, now and then, absent."""
    chosen = sizes[np.arange(count) % len(sizes)]
    scaled = chosen * np.exp(0.3 * rng.standard_normal(chosen.shape))
    return np.minimum(scaled, _RANGES[:, 1]) * (rng.random(chosen.shape) > 0.2)


class TrueProbes:
    """Draws an α that might have been heard as `alpha`, shape (steps, n).

    Errors blur the distribution of log α, so adding more would mislead. It is sharpened first, by
    Richardson and Lucy's deconvolution, and each value is then drawn from its own posterior.
    """

    def __init__(self, alpha: Floats) -> None:
        self._alpha, logs = alpha, np.log(alpha + 1e-300)
        low, high = np.quantile(logs, (0.002, 1), axis=0)
        self._width = np.maximum(high - np.maximum(low, high - _WIDEST), 1e-9) / (_BINS - 1)
        self._bins = (_BINS - 1 - np.rint((high - logs) / self._width)).clip(0).astype(int)
        self._shifts: dict[int, Floats] = {}

    def draw(self, spread: float, rng: np.random.Generator) -> Floats:
        """One α, if the error of log α has this standard deviation."""
        if not spread:
            return self._alpha
        rung = round(np.log(spread) / _RUNG)
        if rung not in self._shifts:
            targets = range(self._alpha.shape[1])
            self._shifts[rung] = np.exp([self._posterior(i, np.exp(rung * _RUNG)) for i in targets])
        quantile = rng.integers(len(_LEVELS), size=self._bins.shape)
        return self._alpha * self._shifts[rung][np.arange(len(self._width)), self._bins, quantile]

    def _posterior(self, target: int, spread: float) -> Floats:
        """For each bin heard, quantiles of the true log α less the heard one."""
        width = self._width[target]
        if spread < width:  # too fine for the bins, and too fine to matter
            return np.tile(spread * ndtri(_LEVELS), (_BINS, 1))
        apart = width * (np.arange(_BINS) - np.arange(_BINS)[:, None])
        blur = np.exp(-((apart / spread) ** 2) / 2)
        heard = np.bincount(self._bins[:, target], minlength=_BINS)
        real, seen = heard + 1e-3, blur.sum(axis=0)
        for _ in range(_SHARPENINGS):
            real = real * (heard / (blur @ real) @ blur) / seen + 1e-9
        edges = np.cumsum(blur * real, axis=1)
        found = [np.interp(_LEVELS * row[-1], row, np.arange(_BINS) + 0.5) for row in edges]
        return width * (np.array(found) - np.arange(_BINS)[:, None])


def misheard(beta: Floats, sizes: Floats, rng: np.random.Generator, cap: float = 1.0) -> Floats:
    """Each replica's β, (replicas, steps, n), as a receiver with its row of `sizes` reports it."""
    for rows, (spread, _, swapped, missed) in zip(beta, sizes, strict=True):
        if swapped:
            wrong = np.flatnonzero(rng.random(len(rows)) < swapped)
            rows[wrong] = rng.permuted(rows[rng.integers(len(rows), size=len(wrong))], axis=1)
        if spread:
            rows += spread * rng.standard_normal(rows.shape, dtype=np.float32)
        if missed:
            rows *= rng.random(rows.shape, dtype=np.float32) >= missed
    return beta.clip(0, cap)


def confuse_pairs(beta: Floats, rng: np.random.Generator) -> None:
    """In each replica, let two targets share a beam for some of the time, and mix up their dwells.

    Which two is not known, so it differs between replicas. The fit then learns not to lean on
    statistics that it would bias.
    """
    for rows in beta:
        one, other = rng.choice(rows.shape[1], 2, replace=False)
        wrong = rng.random((len(rows), 2)) < rng.uniform(0, _MOST_CONFUSED)
        rows[:, [one, other]] = np.where(wrong, rows[:, [other, one]], rows[:, [one, other]])


def symptoms(alpha: Floats, beta: Floats) -> Floats:
    """Statistics that show the errors and hardly the secret, from β of shape (replicas, steps, n).

    Allocators spend a budget, α·β or Σβ, and the LP leaves at most one dwell a fraction.
    """
    total = beta.sum(axis=2)
    fraction = np.minimum(beta, np.abs(1 - beta))
    misses = [
        np.abs((alpha * beta).sum(axis=2) - 1),
        np.abs(total - np.median(total, axis=1, keepdims=True)),
        fraction.sum(axis=2) - fraction.max(axis=2),
    ]
    found = [np.log(np.quantile(miss, (0.3, 0.6, 0.9, 0.98), axis=1).T + _FLOOR) for miss in misses]
    unlit = (beta == 0).mean(axis=(1, 2))
    return np.column_stack([*found, 2 * np.log(unlit + 0.01)])
