"""Statistics of any time series. Arrays have the axes (engagements, channels, steps).

Each function yields arrays whose first axis is the engagements. Their other axes depend only on
the numbers of channels and steps.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
from scipy import fft

from cogradar_ros.arrays import Floats, Ints

FEW_CHANNELS = 6
"""Up to this many, every pair and triple has its own statistics."""
_MOST_PAIRED = 16  # channels; beyond that, each is paired with its neighbour alone
_LAGS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 50, 64, 100)
_CROSS_LAGS = (1, 2, 3)
_QUANTILES = (0, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1)
_SPANS, _BANDS = 8, 6
_EXTREME_STEPS = (1, 4, 16, 64)
_TINY = 1e-300


def side_by_side(parts: Iterable[Floats]) -> Floats:
    """One row for each engagement."""
    return np.hstack([part.reshape(len(part), -1) for part in parts], dtype=float)


def centred(series: Floats) -> Floats:
    """Each channel less its mean over the engagement."""
    return series - series.mean(axis=2, keepdims=True)


def span_means(series: Floats, spans: int) -> Floats:
    """The means over so many spans of nearly equal length, or over single steps if fewer."""
    steps = series.shape[2]
    starts = np.unique(np.arange(spans) * steps // spans)
    return np.add.reduceat(series, starts, axis=2) / np.diff(starts, append=steps)


def levels(series: Floats) -> Iterator[Floats]:
    """Means, spreads and quantiles. The extremes show a leak of any size on a fixed level."""
    yield series.mean(axis=2)
    yield series.std(axis=2)
    places = np.rint(np.array(_QUANTILES) * (series.shape[2] - 1)).astype(int)
    yield np.sort(series, axis=2)[..., places]


def course(series: Floats) -> Iterator[Floats]:
    """Early against late steps, and when each channel is at its extremes."""
    yield span_means(series, _SPANS)
    yield np.sqrt(span_means(centred(series) ** 2, _SPANS // 2))
    for count in _EXTREME_STEPS[1:]:
        yield series[..., :count].mean(axis=2)
        yield series[..., -count:].mean(axis=2)
    for sequence in (series, series[..., ::-1], centred(series).cumsum(axis=2)):
        yield sequence.argmax(axis=2)
        yield sequence.argmin(axis=2)


def memory(series: Floats) -> Iterator[Floats]:
    """Dependence over lags, and the spectrum's bands and peak."""
    steps, deviation = series.shape[2], centred(series)
    variance = np.einsum("rct,rct->rc", deviation, deviation) + _TINY
    for lag in _LAGS:
        if lag < steps:
            yield np.einsum("rct,rct->rc", deviation[..., lag:], deviation[..., :-lag]) / variance
    yield np.abs(np.diff(series, axis=2)).sum(axis=2) / steps
    spectrum = fft.rfft(deviation, axis=2)
    power = spectrum.real**2 + spectrum.imag**2
    peak = power.argmax(axis=2)[..., None]
    top = np.take_along_axis(spectrum, peak, axis=2)
    yield from (peak, 1 / np.maximum(peak, 1), np.abs(top), top.real, top.imag)
    yield np.sqrt(span_means(power, _BANDS))


def runs(events: Floats) -> Iterator[Floats]:
    """Of channels that are 0 or 1: the longest run of each value, and the runs' mean square."""
    steps = np.arange(events.shape[2], dtype=np.int32)
    changed = np.diff(events, axis=2, prepend=-1) != 0
    age = steps - np.maximum.accumulate(changed * steps, axis=2)
    for part in (age * events, age * (1 - events)):
        yield np.log1p(part.max(axis=2))
        yield np.log1p(part.mean(axis=2))


def together(series: Floats) -> Iterator[Floats]:
    """Which channels move together, at one step and a few steps apart."""
    (_, channels, steps), deviation = series.shape, centred(series)
    if channels > _MOST_PAIRED:
        yield (deviation * np.roll(deviation, 1, axis=1)).mean(axis=2)
        return
    first, second = np.triu_indices(channels, 1)
    yield (deviation @ deviation.swapaxes(1, 2))[:, first, second] / steps
    if channels <= FEW_CHANNELS:
        for lag in _CROSS_LAGS if channels < FEW_CHANNELS else _CROSS_LAGS[:1]:
            yield deviation[..., lag:] @ deviation[..., :-lag].swapaxes(1, 2) / steps
        for i, j, k in combinations(range(channels), 3):
            yield (deviation[:, i] * deviation[:, j] * deviation[:, k]).mean(axis=1)
    yield (deviation[..., 2:] * deviation[..., 1:-1] * deviation[..., :-2]).sum(axis=2) / steps


def in_order_of(series: Floats, cause: Floats, bins: int) -> Iterator[Floats]:
    """The mean over each range of a cause, and at its rarest values. The channels broadcast."""
    return along(series, cause.argsort(axis=2), bins)


def along(series: Floats, order: Ints, bins: int) -> Iterator[Floats]:
    """`in_order_of`, given the steps in the order of the cause."""
    starts = np.arange(0, series.size, series.shape[2]).reshape(*series.shape[:2], 1)
    ordered = series.take(starts + order)  # thrice as fast as take_along_axis
    yield span_means(ordered, bins)
    for count in _EXTREME_STEPS:
        yield ordered[..., :count].mean(axis=2)
        yield ordered[..., -count:].mean(axis=2)


def against(series: Floats, causes: Floats) -> Iterator[Floats]:
    """Covariances with the causes of this step and of the one before."""
    steps, deviation, causes = series.shape[2], centred(series), centred(causes)
    for effect, cause in (deviation, causes), (deviation[..., 1:], causes[..., :-1]):
        if series.shape[1] > FEW_CHANNELS and series.shape == causes.shape:
            yield (effect * cause).sum(axis=2) / steps
        else:
            yield effect @ cause.swapaxes(1, 2) / steps
