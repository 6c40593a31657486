"""A converged posterior against one iteration of the appendix's sampler, and its scaling."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.row import Row, best_time, quick
from cogradar_ros import make_mask
from cogradar_ros.adversary.learners.infer import infer_static, warm_up
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.samplers.metropolis import sampled_likelihood
from cogradar_ros.adversary.settings import AdversarySettings, Learner
from cogradar_ros.arrays import Floats
from cogradar_ros.privacy.settings import MaskSettings
from cogradar_ros.sphere import unit

MEAN, KAPPA, STEPS, DRAWS = unit([0.57, 0.47, 0.67]), 60.0, 10_000, 1000
SEEDS = 1 if quick() else 3  # the time to converge is itself random, so it is averaged
CASES: tuple[tuple[Learner, MaskSettings, float, float], ...] = (
    ("naive", MaskSettings(mechanism="none"), 2, 11),
    ("informed", MaskSettings(mechanism="wdpch", epsilon=0.1), 5, 15),
)
"""With the targets for the time and for its growth. A pass of `informed` over the observations
grows in proportion to them, and it takes about 1.4 times as many passes at the larger size."""


def numpy_allocate(utility: Floats, alpha: Floats) -> Floats:
    """The allocation LP over a batch, in vectorised NumPy."""
    alpha = np.broadcast_to(alpha, utility.shape)
    order = np.argsort(-utility / alpha, axis=-1)
    costs = np.take_along_axis(alpha, order, -1)
    beta = np.empty(utility.shape)
    np.put_along_axis(beta, order, ((1 - costs.cumsum(axis=-1)) / costs + 1).clip(0, 1), -1)
    return beta * (utility > 0)


def _observe(mask: MaskSettings, steps: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(1)
    alpha = rng.uniform(0.1, 1.1, (steps, len(MEAN)))
    radar = make_mask(mask.mechanism, mean=MEAN, kappa=KAPPA, epsilon=mask.epsilon, rng=rng)
    return alpha, radar.respond(alpha).beta


def _time_to_converge(learner: Learner, mask: MaskSettings, steps: int) -> tuple[float, str]:
    settings, found = AdversarySettings(learner=learner), list[Posterior]()
    infer = partial(infer_static, *_observe(mask, steps), kappa=KAPPA, mask=mask, settings=settings)
    warm_up("static", settings, mask)
    seconds = best_time(
        lambda: found.extend(infer(rng=np.random.default_rng(seed)) for seed in range(SEEDS)), 1
    )
    r_hat, ess = max(p.r_hat for p in found), min(p.ess for p in found)
    if not all(posterior.converged for posterior in found):
        seconds = np.inf
    return seconds / SEEDS, f"R-hat ≤ {r_hat:.3f}, ESS ≥ {ess:.0f}"


def measure() -> Iterator[Row]:
    """Time both learners at N = 10,000 and 100,000."""
    alpha, beta = _observe(CASES[0][1], STEPS)
    rng = np.random.default_rng(2)
    iteration = best_time(
        lambda: sampled_likelihood(alpha, beta, MEAN, KAPPA, DRAWS, 1e-3, rng, numpy_allocate), 2
    )
    for learner, mask, target, growth in CASES:
        usual, quality = _time_to_converge(learner, mask, STEPS)
        large, _ = _time_to_converge(learner, mask, 10 * STEPS)
        yield from [
            Row(
                f"converged {learner} posterior, in iterations of Algorithm A",
                usual / iteration,
                target,
                at_least=False,
                detail=f"{usual:.2f} s ({quality}) against {iteration:.2f} s; N = {STEPS:,}",
            ),
            Row(
                f"{learner} posterior, ten times the observations",
                large / usual,
                growth,
                at_least=False,
                detail=f"{large:.2f} s against {usual:.2f} s",
            ),
        ]
