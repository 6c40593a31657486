"""What the attack keeps of each engagement that it overhears."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.adversary.attack import series as over_time
from cogradar_ros.adversary.attack.features import (
    favoured_features,
    feature_statistics,
    likely_features,
    without_search,
)
from cogradar_ros.adversary.learners.base import PublicKnowledge
from cogradar_ros.arrays import Floats

Heard = Mapping[str, Any]
"""The columns of `Observations`, each with the leading axes (engagements, steps). A step that
went unheard is NaN."""

_MOST_SERIES_CELLS = 6000  # in one engagement; beyond that, neighbouring steps are averaged
_CELLS_AT_ONCE = 60_000  # which then stay in the processor's cache
_FAINT = 1e-15  # added before a logarithm, so that dwells and slack of any larger size show
_DIGITS = 10.0 ** np.arange(1, 13)
_MOST_TURNS = 1000  # triples of a state, an action and the action before


class Statistics(NamedTuple):
    """Of some engagements, one row each."""

    pooled: Floats
    """(engagements, k): sums and extremes over the steps."""
    series: Any
    """(engagements, channels, steps): the actions, for a leak at one step or one frequency."""

    def rows(self, chosen: Any) -> "Statistics":
        """Those of some of the engagements."""
        return Statistics(self.pooled[chosen], self.series[chosen])

    @classmethod
    def joined(cls, parts: Iterable["Statistics"]) -> "Statistics":
        """Several batches, one after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def statistics_of(known: PublicKnowledge, heard: Heard) -> Statistics:
    """The statistics of engagements of equal length. Each row depends on its engagement alone."""
    actions = heard["beta" if known.mdp is None else "action"]
    size = max(_CELLS_AT_ONCE // actions[0].size, 1)
    return Statistics.joined(
        _of_batch(known, {name: column[start : start + size] for name, column in heard.items()})
        for start in range(0, len(actions), size)
    )


def _of_batch(known: PublicKnowledge, heard: Heard) -> Statistics:
    pooled, series = _of_beams(known, heard) if known.mdp is None else _of_modes(known, heard)
    if series[0].size > _MOST_SERIES_CELLS:
        series = over_time.span_means(series, max(_MOST_SERIES_CELLS // series.shape[1], 1))
    return Statistics(over_time.side_by_side(pooled), series.astype(np.float32))


def _channels(column: Floats) -> Floats:
    """With the steps last, and each gap filled with its channel's mean."""
    series = np.ascontiguousarray(column.swapaxes(1, 2), dtype=float)
    sound = np.isfinite(series)
    if sound.all():
        return series
    series = np.where(sound, series, 0.0)
    mean = series.sum(axis=2, keepdims=True) / np.maximum(sound.sum(axis=2, keepdims=True), 1)
    return np.where(sound, series, mean)


def _logarithm(values: Floats) -> Floats:
    return np.log(np.abs(values) + _FAINT)


def _of_beams(known: PublicKnowledge, heard: Heard) -> tuple[list[Floats], Floats]:
    alpha, beta = _channels(heard["alpha"]), _channels(heard["beta"])
    unheard = np.isnan(heard["beta"][:, None, :, 0]).astype(float)
    log_alpha, spent = _logarithm(alpha), alpha * beta
    totals = np.stack([beta.sum(axis=1), spent.sum(axis=1)], axis=1)
    lit = (beta > 0).astype(float)
    pooled = [over_time.span_means(unheard, 4), log_alpha.mean(axis=2), log_alpha.std(axis=2)]
    pooled += [
        *over_time.levels(beta),
        *over_time.levels(totals),
        *over_time.course(totals),
        *over_time.memory(totals),
    ]
    pooled += [
        over_time.span_means(lit, 4),
        *over_time.against(beta, log_alpha),
        *over_time.together(beta),
    ]
    pooled += [*over_time.levels(_logarithm(1 - totals))]
    if beta.shape[1] <= over_time.FEW_CHANNELS:
        pooled += [
            *over_time.levels(spent),
            *over_time.course(beta),
            *over_time.memory(beta),
            *over_time.runs(lit),
        ]
        pooled += [
            *over_time.together(lit),
            *over_time.against(lit, log_alpha),
            *_fine_structure(beta),
        ]
        pooled += [*_order_of_dwells(beta, log_alpha), *_at_each_alpha(beta, alpha)]
    else:
        pooled += [*over_time.memory(beta), *over_time.in_order_of(beta, alpha, 4)]
    series = [beta, totals[:, 1:]]
    if known.has_features:
        by_feature, favoured = _under_doctrine(known, heard, alpha, beta)
        pooled += [
            by_feature,
            *over_time.levels(favoured),
            *over_time.course(favoured),
            *over_time.memory(favoured),
        ]
        pooled += over_time.together(favoured)
        series.append(favoured)
    elif "motion" in heard:
        motion = _motion(heard)  # a target may have several entries
        pooled += _with_motion(beta, motion.repeat(beta.shape[1] // motion.shape[1], axis=1))
    return pooled, np.concatenate(series, axis=1)


def _motion(heard: Heard) -> Floats:
    """(engagements, targets, 6, steps), with the mean motion at each step that went unheard."""
    motion = heard["motion"]
    if "beta" in heard:
        motion = np.where(np.isnan(heard["beta"][..., :1, None]), np.nan, motion)
    count, steps, targets, _ = motion.shape
    return _channels(motion.reshape(count, steps, -1)).reshape(count, targets, 6, steps)


def _under_doctrine(
    known: PublicKnowledge, heard: Heard, alpha: Floats, beta: Floats
) -> tuple[Floats, Floats]:
    assert known.scenario is not None
    features, beta = heard.get("features"), beta.swapaxes(1, 2)
    if features is None:
        motion = _motion(heard).transpose(0, 3, 1, 2)
        features = likely_features(known.scenario, motion, alpha.swapaxes(1, 2), beta)
    tracking = without_search(known.scenario, beta)
    return feature_statistics(features, tracking), favoured_features(features, tracking)


def _fine_structure(beta: Floats) -> Iterator[Floats]:
    """Dwells that are nearly none or nearly whole, and the later digits of the others."""
    for distance in (beta, 1 - beta):
        yield _logarithm(distance).mean(axis=2)
        yield np.log(np.where(distance > 0, distance, 1.0).min(axis=2))
        yield (distance == 0).mean(axis=2)
    fractions = np.maximum(((beta > 0) & (beta < 1)).sum(axis=2), 1)
    scaled, whole = np.empty((2, *beta.shape))
    for scale in _DIGITS:
        np.multiply(beta, scale, out=scaled)
        scaled -= np.floor(scaled, out=whole)
        yield scaled.sum(axis=2) / fractions


def _order_of_dwells(beta: Floats, log_alpha: Floats) -> Iterator[Floats]:
    """Who gets more than whom, and the highest relative price at which it still does."""
    longest = (beta == beta.max(axis=1, keepdims=True)).astype(float)
    yield longest.mean(axis=2)
    yield longest[..., 1:] @ longest[..., :-1].swapaxes(1, 2) / beta.shape[2]
    for target in range(beta.shape[1]):
        others = np.arange(beta.shape[1]) != target
        ahead = beta[:, target, None] > beta[:, others]
        price = log_alpha[:, target, None] - log_alpha[:, others]
        yield ahead.mean(axis=2)
        yield np.where(ahead, price, price.min(axis=2, keepdims=True)).max(axis=2)


def _at_each_alpha(series: Floats, alpha: Floats) -> Iterator[Floats]:
    orders = alpha.argsort(axis=2)
    if series.shape == alpha.shape:
        yield from over_time.along(series, orders, 16)
    yield from over_time.in_order_of(series, alpha.sum(axis=1, keepdims=True), 4)
    if alpha.shape[1] < over_time.FEW_CHANNELS:
        for order in orders.swapaxes(0, 1):
            yield from over_time.along(series, order[:, None], 4)


def _with_motion(series: Floats, motion: Floats) -> Iterator[Floats]:
    """Against the targets' positions, velocities, speeds and range rates."""
    axes = [motion[:, :, axis] for axis in range(6)]
    speed = np.linalg.norm(motion[:, :, 3:], axis=2)
    outward = (motion[:, :, :3] * motion[:, :, 3:]).sum(axis=2)
    for cause in (*axes, speed, outward):
        yield next(over_time.against(series, cause))


def _counts(codes: Any, size: int) -> Floats:
    """How often each code comes in each row."""
    offsets = size * np.arange(len(codes))[:, None]
    counts = np.bincount((codes + offsets).ravel(), None, size * len(codes))
    return counts.reshape(-1, size).astype(float)


def _of_modes(known: PublicKnowledge, heard: Heard) -> tuple[list[Floats], Floats]:
    assert known.mdp is not None
    states, modes = known.mdp.n_states, known.mdp.n_actions
    state, action = np.asarray(heard["state"], int), np.asarray(heard["action"], int)
    (count, steps), pairs = state.shape, state * modes + action

    def policy_in(span: slice) -> tuple[Floats, Floats]:
        seen = _counts(pairs[:, span], states * modes).reshape(count, states, modes)
        visits = seen.sum(axis=2, keepdims=True)
        return np.where(visits > 0, seen / np.maximum(visits, 1), 1 / modes), seen

    policy, seen = policy_in(slice(None))
    chosen = (action[:, None] == np.arange(modes)[:, None]).astype(float)
    usual = np.take_along_axis(policy.argmax(axis=2), state, axis=1)
    unusual = (action != usual)[:, None].astype(float)
    surprise = chosen - np.take_along_axis(policy, state[..., None], axis=1).swapaxes(1, 2)
    pooled = [policy, seen / steps, seen > 0, np.log1p(seen.sum(axis=2))]
    pooled += [policy_in(slice(steps // 4))[0], policy_in(slice(-steps // 4, None))[0]]
    pooled += [chosen.mean(axis=2), unusual.mean(axis=2), *over_time.together(chosen)]
    for series in (chosen, unusual):
        pooled += [*over_time.course(series), *over_time.memory(series), *over_time.runs(series)]
    pooled += [*over_time.together(surprise), *over_time.against(surprise, state[:, None] * 1.0)]
    if states * modes**2 <= _MOST_TURNS:
        pooled.append(_counts(pairs[:, 1:] * modes + action[:, :-1], states * modes**2) / steps)
    if "alpha" in heard:
        alpha = _channels(heard["alpha"])
        pooled += [
            *over_time.against(surprise, _logarithm(alpha)),
            *_at_each_alpha(surprise, alpha),
        ]
    if "motion" in heard:
        pooled += _with_motion(surprise, _motion(heard))
    return pooled, np.concatenate([chosen, unusual], axis=1)
