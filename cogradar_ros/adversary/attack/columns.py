"""From thousands of statistics to the few that say something about the targets."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import chdtri

from cogradar_ros.adversary.attack.series import centred
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.arrays import Floats, Ints

_FARTHEST = 6.0  # standard deviations, at which a statistic is capped
_KNOTS = 33  # of the map from a statistic to its rank
_RISK = 0.05  # of taking a column for a target that none explains
_MOST_CROSSED, _CROSS_LAGS = 8, 64  # channels whose pairs are compared, and at how many lags
_BLOCK = 64  # rows or columns at a time
BINS = 8


class ScaledRows(NamedTuple):
    """Some engagements' statistics, on the scale of a `Columns`."""

    pooled: Floats
    """The pooled statistics alone, in double precision."""
    everything: Floats


class Columns:
    """Puts statistics on the scale of those that it was built from, however small that is.

    The columns are the pooled statistics, then their ranks, which rare wild values cannot swamp,
    and then each step, each frequency and each lag of the series.
    """

    def __init__(self, statistics: Statistics) -> None:
        pooled = statistics.pooled
        self._varies = pooled.min(axis=0) < pooled.max(axis=0)
        self.pooled = int(self._varies.sum())
        """How many of the first columns are pooled statistics. As many ranks follow."""
        self.steps = slice(2 * self.pooled, 2 * self.pooled + statistics.series[0].size)
        """The columns that are single steps."""
        places = np.linspace(0, len(pooled) - 1, _KNOTS).astype(int)
        ordered = np.sort(pooled[:, self._varies].T, axis=1)[:, places]
        self._knots = [_ranks_of_knots(column) for column in ordered]
        unscaled = self._unscaled(statistics)
        self._scales = _scale(pooled[:, self._varies]), _scale(unscaled[:, self.steps.start :])
        self.own_rows = self._scaled_rows(statistics, unscaled)
        """`scaled` of the statistics that it was built from."""

    def scaled(self, statistics: Statistics) -> ScaledRows:
        """Every column of these engagements."""
        return self._scaled_rows(statistics, self._unscaled(statistics))

    def _unscaled(self, statistics: Statistics) -> Floats:
        """Room for every column, with those of the series filled in."""
        series, first = statistics.series, self.steps.start
        everything = np.empty((len(series), first + _wide(series[:1]).shape[1]), np.float32)
        for rows in _blocks(len(series)):
            everything[rows, first:] = _wide(series[rows])
        return everything

    def _scaled_rows(self, statistics: Statistics, everything: Floats) -> ScaledRows:
        """It overwrites `everything`, which is from `_unscaled`."""
        pooled = statistics.pooled[:, self._varies]
        for index, knots in enumerate(self._knots):
            everything[:, self.pooled + index] = np.interp(pooled[:, index], *knots)
        _put_on_scale(pooled, *self._scales[0])
        everything[:, : self.pooled] = pooled
        _put_on_scale(everything[:, self.steps.start :], *self._scales[1])
        return ScaledRows(pooled, everything)


def _blocks(length: int) -> list[slice]:
    """Temporary arrays of this size stay in the cache, and need no fresh pages of memory."""
    return [slice(start, start + _BLOCK) for start in range(0, length, _BLOCK)]


def _ranks_of_knots(knots: Floats) -> tuple[Floats, Floats]:
    """The distinct knots and their middle ranks, which have about unit variance."""
    values, first, counts = np.unique(knots, return_index=True, return_counts=True)
    return values, 12**0.5 * ((first + counts / 2) / len(knots) - 0.5)


def _wide(series: Floats) -> Floats:
    spectrum = fft.rfft(centred(series))
    amplitude, (_, channels, steps) = np.abs(spectrum), series.shape
    parts = [series, spectrum.real, spectrum.imag, amplitude]
    parts.append(fft.irfft(amplitude**2, steps)[..., 1 : steps // 2])
    if channels <= _MOST_CROSSED:
        for first, second in combinations(range(channels), 2):
            lagged = fft.irfft(spectrum[:, second].conj() * spectrum[:, first], steps)
            parts += [lagged[:, :_CROSS_LAGS], lagged[:, -_CROSS_LAGS:]]
    return np.hstack([part.reshape(len(series), -1) for part in parts])


def _scale(values: Floats) -> tuple[Floats, Floats]:
    centre = values.mean(axis=0, dtype=float).astype(values.dtype)
    spread = np.empty_like(centre)
    for columns in _blocks(len(centre)):
        spread[columns] = (values[:, columns] - centre[columns]).std(axis=0)
    return centre, np.where(spread > 0, spread, np.inf)


def _put_on_scale(values: Floats, centre: Floats, spread: Floats) -> None:
    values -= centre
    values /= spread
    values.clip(-_FARTHEST, _FARTHEST, out=values)


def _variances(columns: Floats) -> Floats:
    """Of each column, with no copy of them all."""
    return np.einsum("ij,ij->j", columns, columns) / len(columns) - columns.mean(axis=0) ** 2


def correlations(columns: Floats, targets: Floats, variance: Floats | None = None) -> Floats:
    """The squared correlation of each column with each target, (columns, targets)."""
    deviation = (targets - targets.mean(axis=0)) / (targets.std(axis=0) + 1e-300)
    variance = _variances(columns) if variance is None else variance
    products = columns.T @ deviation.astype(columns.dtype) / len(columns)
    return products**2 / np.maximum(variance, 1e-3)[:, None]


def dependences(ranks: Floats, targets: Floats) -> Floats:
    """The share of each target's variance that steps along a rank explain, in any shape."""
    deviation = (targets - targets.mean(axis=0)) / (targets.std(axis=0) + 1e-300)
    bins = ((ranks / 12**0.5 + 0.5) * BINS).astype(np.int8).clip(0, BINS - 1)
    explained = np.zeros((ranks.shape[1], targets.shape[1]))
    for one in range(BINS):
        inside = (bins == one).astype(np.float32)
        sums = inside.T @ deviation.astype(np.float32)
        explained += sums**2 / np.maximum(inside.sum(axis=0), 1)[:, None]
    return explained / len(ranks)


def strongest(strengths: Floats, count: int) -> Ints:
    """The best columns, from each target's list in turn so that none is crowded out."""
    turns = np.argsort(-strengths, axis=0, kind="stable")[:count].ravel()
    return turns[np.sort(np.unique(turns, return_index=True)[1])][:count]


def by_chance(rows: int, columns: int, freedom: int = 1) -> float:
    """The share of a target's variance that the best of so many useless columns seldom explains."""
    return float(chdtri(freedom, _RISK / max(columns, 1))) / rows


def stepwise(columns: Floats, targets: Floats, most: int) -> list[list[int]]:
    """For each target, the columns that in turn explain more of what is left than chance would."""
    picks: list[list[int]] = [[] for _ in targets.T]
    left, growing = targets.copy(), list(range(targets.shape[1]))
    variance = _variances(columns)
    while growing and len(picks[growing[0]]) < most:
        strengths = correlations(columns, left[:, growing], variance)
        found = zip(growing, strengths.argmax(axis=0), strengths.max(axis=0), strict=True)
        growing = []
        for target, column, strength in found:
            if strength > by_chance(*columns.shape) and column not in picks[target]:
                picks[target].append(int(column))
                used = np.column_stack([columns[:, picks[target]], np.ones(len(columns))])
                slopes = np.linalg.lstsq(used, targets[:, target], rcond=None)[0]
                left[:, target] = targets[:, target] - used @ slopes
                growing.append(target)
    return picks
