"""Brings the public prior into a posterior that was sampled under a uniform one.

Those draws follow the likelihood itself. A smooth density is fitted to them, and draws from the
prior are tempered onto it by sequential Monte Carlo, which also gives the evidence. A small share
of the prior is spread over the whole sphere, so that enough data can overrule it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp

from cogradar_ros.adversary.posterior import Posterior, describe_draws
from cogradar_ros.arrays import Floats
from cogradar_ros.privacy.priors import doctrine_weights, public_prior, sample_prior
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings, PriorSettings
from cogradar_ros.sphere import unit

LogLikelihood = Callable[[Floats], Floats]

OUTSIDE_SHARE = 0.01
"""The chance, beforehand, that the secret ignores the public prior."""
SPHERE = PriorSettings(kind="sphere")
OUTSIDE_NOTE = "The data overrule the public prior: the secret seems to lie outside it."
_PARTICLES = 2000
_ENOUGH_INSIDE = 400  # draws, for the prior's walls to be applied by dropping the others


def fitted_likelihood(draws: Floats, ess: float) -> LogLikelihood:
    """A vMF density with the draws' own covariance across its mean, as far as `ess` resolves it."""
    n, centre = draws.shape[1], draws.mean(axis=0)
    mean = unit(centre if centre.any() else np.ones(n))
    gap = max(float(((draws - mean) ** 2).sum(axis=1).mean()) / 2, 1e-14)  # 1 − ‖centre‖
    kappa = (1 - gap) * (n - (1 - gap) ** 2) / (gap * (2 - gap))  # Banerjee et al.'s estimate
    basis = np.linalg.svd(mean[None])[2][1:]
    across = draws @ basis.T
    spreads, axes = np.linalg.eigh(across.T @ across / len(draws))
    usual = max(float(spreads.mean()), 1e-14)
    signal = float(((spreads - usual) ** 2).sum())
    trust = max(1 - (usual * n) ** 2 / ess / signal, 0.0) if signal else 0.0
    spreads = np.maximum(usual + trust * (spreads - usual), 1e-3 * usual)
    extra, frame = np.maximum(1 / spreads - 1 / usual, -0.99 * kappa), basis.T @ axes
    return lambda points: (
        -(kappa * ((points - mean) ** 2).sum(axis=1) + (points @ frame) ** 2 @ extra) / 2
    )


def tempered(
    likelihood: LogLikelihood, prior: PriorSettings, n: int, size: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """`size` draws from prior × likelihood, and the log of the evidence."""
    if prior.centres and prior.kappa is None:
        centres = unit(prior.centres)
        logs = np.log(doctrine_weights(prior)) + likelihood(centres)
        return centres[_resampled(logs, size, rng)], float(logsumexp(logs))
    points = sample_prior(n, UNMASKED.model_copy(update={"prior": prior}), "static", size, rng)
    power, evidence, stride = 0.0, 0.0, 1 / np.sqrt(n + (prior.kappa or 0) * n)
    while power < 1:
        logs, rise = likelihood(points), 1 - power
        while 2 * logsumexp(rise * logs) - logsumexp(2 * rise * logs) < np.log(size / 2):
            rise /= 1.5  # until half of the draws keep their weight
        evidence += float(logsumexp(rise * logs)) - np.log(size)
        points = points[_resampled(rise * logs, size, rng)]
        power = min(power + rise * (1 + 1e-12), 1)
        density = power * likelihood(points) + _log_prior(prior, points)
        for _ in range(6 + n // 2):
            moved = points + stride * rng.standard_normal(points.shape)
            moved /= np.linalg.norm(moved, axis=1, keepdims=True)
            moved = np.abs(moved) if prior.kind == "positive" else moved
            proposed = power * likelihood(moved) + _log_prior(prior, moved)
            taken = rng.standard_exponential(size) > density - proposed
            points[taken], density[taken] = moved[taken], proposed[taken]
            stride = min(stride * np.exp(2 * (taken.mean() - 0.35)), 2.0)
    return points, evidence


def _log_prior(prior: PriorSettings, points: Floats) -> Floats | float:
    if prior.kappa is None:
        return 0.0
    logs = prior.kappa * (points @ unit(prior.centres).T - 1) + np.log(doctrine_weights(prior))
    return np.logaddexp.reduce(logs, axis=1)


def _resampled(logs: Floats, size: int, rng: np.random.Generator) -> np.ndarray:
    edges = np.cumsum(np.exp(logs - logs.max()))
    picks = np.searchsorted(edges, (np.arange(size) + rng.random()) / size * edges[-1])
    return rng.permutation(picks.clip(max=len(logs) - 1))


def weigh_prior(
    likelihood: LogLikelihood, prior: PriorSettings, n: int, size: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Draws under the prior, and the posterior chance that the secret ignores it."""
    inside, evidence = tempered(likelihood, prior, n, size, rng)
    anywhere = tempered(likelihood, SPHERE, n, size // 4, rng)[1]
    return inside, float(expit(anywhere - evidence + np.log(OUTSIDE_SHARE / (1 - OUTSIDE_SHARE))))


def with_public_prior(
    posterior: Posterior, mask: MaskSettings, mode: str, rng: np.random.Generator
) -> Posterior:
    """The same evidence under the public prior. R-hat and ESS stay those of the first chains."""
    draws, n = posterior.samples, len(posterior.mean)
    prior = public_prior(n, mask, mode)
    if prior.kind == "sphere":
        return posterior
    inside, notes = draws[(draws >= 0).all(axis=1)], posterior.notes
    if prior.kind == "positive" and len(inside) == len(draws):
        return posterior
    if prior.kind != "positive" or len(inside) < _ENOUGH_INSIDE:
        likelihood = fitted_likelihood(draws, max(posterior.ess, 2.0))
        inside, outside = weigh_prior(likelihood, prior, n, _PARTICLES, rng)
        strays = round(outside * _PARTICLES)
        inside = np.concatenate([inside[strays:], draws[rng.integers(len(draws), size=strays)]])
        if outside > 0.5:
            notes += (OUTSIDE_NOTE,)
    return replace(posterior, notes=notes, **describe_draws(inside))
