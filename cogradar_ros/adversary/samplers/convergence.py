"""From Markov chains to a `Posterior`: the mean, its credible cap, split R-hat and ESS.

The diagnostics are those of Gelman et al., "Bayesian Data Analysis", third edition, section 11.4
and 11.5, on rank-normalised draws.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from cogradar_ros.adversary.posterior import CREDIBLE_MASS as CREDIBLE_MASS
from cogradar_ros.adversary.posterior import (
    KEPT_SAMPLES,
    MAX_R_HAT,
    MIN_ESS,
    Posterior,
    posterior_of_draws,
)
from cogradar_ros.arrays import Floats
from cogradar_ros.sphere import sample_uniform

_STUCK_R_HAT = 1e3  # stands for infinity, which JSON cannot hold
_FIRST_CHECK = 200


def _normal_scores(draws: Floats) -> Floats:
    """Replace each draw by the normal quantile of its rank; equal draws share one."""
    ordered = np.sort(draws, axis=None)
    ranks = np.searchsorted(ordered, draws, "left") + np.searchsorted(ordered, draws, "right")
    return ndtri(ranks / (2 * draws.size))


def diagnose(chains: Floats) -> tuple[float, float]:
    """The largest split R-hat and smallest ESS over the last axis of (chains, draws, n)."""
    length = chains.shape[1] // 2
    if length < 2:
        return _STUCK_R_HAT, float(len(chains))
    halves = np.concatenate([chains[:, :length], chains[:, -length:]])
    total = len(halves) * length
    r_hat, ess = 1.0, float(total)
    for draws in np.moveaxis(halves, 2, 0):
        if np.ptp(draws) == 0:
            continue
        scores = _normal_scores(draws)
        means = scores.mean(axis=1, keepdims=True)
        power = np.abs(np.fft.rfft(scores - means, 2 * length)) ** 2
        covariance = np.fft.irfft(power.mean(axis=0))[:length] / length
        within = covariance[0] * length / (length - 1)
        pooled = covariance[0] + means.var(ddof=1)
        r_hat = max(r_hat, np.sqrt(pooled / max(within, pooled / _STUCK_R_HAT**2)))
        correlation = 1 - (within - covariance) / pooled
        pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
        time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1  # Geyer's monotone sequence
        ess = min(ess, total / max(time, 1.0))
    return float(r_hat), float(ess)


def run_until_converged(extend: Callable[[int], Floats], limit: int) -> Floats:
    """Lengthen chains until they converge or hold `limit` draws each.

    `extend(count)` gives their next draws, shaped (chains, count, n).
    """
    chains = extend(min(_FIRST_CHECK, limit))
    while (done := chains.shape[1]) < limit:
        r_hat, ess = diagnose(chains)
        if r_hat <= MAX_R_HAT and ess >= MIN_ESS:
            break
        chains = np.concatenate([chains, extend(min(done // 6, limit - done))], axis=1)
    return chains


def summarise(learner: str, chains: Floats, observations: int, **fields: Any) -> Posterior:
    """Summarise draws shaped (chains, draws, n). `fields` add to or replace what is computed.

    The draws need not have length one: the credible cap is that of their directions.
    """
    r_hat, ess = diagnose(chains)
    draws, figures = chains.reshape(-1, chains.shape[-1]), {"r_hat": r_hat, "ess": ess}
    return posterior_of_draws(learner, draws, observations, **(figures | fields))


def summarise_with_kappa(
    learner: str, chains: Floats, observations: int, **fields: Any
) -> Posterior:
    """Like `summarise`, for draws whose last coordinate is log κ."""
    r_hat, ess = diagnose(chains)
    kappa = float(np.exp(np.median(chains[..., -1])))
    draws = chains[..., :-1].reshape(-1, chains.shape[-1] - 1)
    figures = {"r_hat": r_hat, "ess": ess, "kappa": kappa}
    return posterior_of_draws(learner, draws, observations, **(figures | fields))


def uniform_posterior(
    learner: str, n: int, observations: int, rng: np.random.Generator, **fields: Any
) -> Posterior:
    """The uniform prior, for data that say nothing. Its `mean` is an arbitrary direction."""
    return posterior_of_draws(learner, sample_uniform(n, KEPT_SAMPLES, rng), observations, **fields)
