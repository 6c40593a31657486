"""The informed adversary against the masks that make one release through the channel.

It rebuilds the public channel, works out from the radar's actions which output was released,
and weighs the public prior by that output's probability. There is nothing else to learn.
"""

from collections.abc import Callable
from math import log
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.likelihoods.cones import read_cones
from cogradar_ros.adversary.likelihoods.plan_estimate import estimate_plan
from cogradar_ros.adversary.posterior import WARNING, Posterior, posterior_of_draws
from cogradar_ros.arrays import Bools, Floats
from cogradar_ros.privacy.accounting.ledger import Ledger
from cogradar_ros.privacy.channel.design import design_channel, posterior_agreement
from cogradar_ros.privacy.channel.problem import DesignProblem
from cogradar_ros.privacy.masks.rotation import RotationMask, expected_utility
from cogradar_ros.privacy.settings import MaskSettings
from cogradar_ros.radar.allocation.linear import allocate
from cogradar_ros.radar.mdp.model import Mdp, solve_plan
from cogradar_ros.sphere import rotate, sample_vmf

Misses = Callable[[Floats, int], Bools]
"""For a utility and a stride: which of every stride-th step the utility fails to explain."""

_STRICTNESS = 30.0  # log odds against an output that misses twice as many steps as the best
_FIRST_LOOK, _MOST_CELLS = 1000, 20_000_000
_BATCH, _MOST_BATCHES, _WANTED_ESS, _SAMPLES = 4096, 96, 1000, 4000
_NO_RELEASE = "The budget allowed no release, so this is the prior."


def static_posterior(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    kappa: float,
    mask: MaskSettings,
    rng: np.random.Generator | None = None,
    quick: bool = False,
) -> Posterior:
    """The posterior over μ from (observations, n) tables of α and β."""
    cones, impossible = read_cones(alpha, beta, alpha_is_exact=False)
    problem, steps = DesignProblem(mask, cones.n, kappa), len(cones)

    def misses(utility: Floats, stride: int) -> Bools:
        return ~cones[::stride].contains(utility)

    likelihood, notes = _output_likelihood(problem, misses, steps)
    set_aside = int(impossible.sum())
    return _weighed(problem, likelihood, steps, rng, quick, notes=notes, impossible=set_aside)


def dynamic_posterior(
    states: ArrayLike,
    actions: ArrayLike,
    mdp: Mdp,
    *,
    n: int,
    kappa: float,
    mask: MaskSettings,
    rng: np.random.Generator | None = None,
    quick: bool = False,
) -> Posterior:
    """The posterior over μ from the states and actions seen, in order."""
    plan = estimate_plan(states, actions, mdp)
    rows, columns = np.asarray(states, dtype=int), np.asarray(actions, dtype=int)
    problem, steps = DesignProblem(mask, n, kappa, mdp), len(rows)

    def misses(utility: Floats, stride: int) -> Bools:
        return solve_plan(mdp, utility).policy[rows[::stride], columns[::stride]] == 0

    likelihood, notes = _output_likelihood(problem, misses, steps)
    return _weighed(problem, likelihood, steps, rng, quick, notes=notes, plan=plan)


def rotated_posterior(
    alpha: Floats,
    beta: Floats,
    *,
    kappa: float,
    mask: MaskSettings,
    rng: np.random.Generator,
    quick: bool = False,
) -> Posterior:
    """Against the rotation mask, whose beams scatter around the released direction.

    Each output answers the same probes once. Its mean difference from the observed beams is
    normal if it is the released one, which gives its likelihood.
    """
    problem, (steps, n) = DesignProblem(mask, alpha.shape[1]), alpha.shape
    outputs = design_channel(problem).utilities
    assert mask.epsilon is not None
    if steps < 2 or not Ledger().affordable(mask.epsilon, mask.total_epsilon):
        notes = (_NO_RELEASE,) if steps > 1 else ()
        return _weighed(problem, np.ones(len(outputs)), steps, rng, quick, notes=notes)
    rows = min(steps, _MOST_CELLS // (50 if quick else 5) // (len(outputs) * n) + 4 * n)
    alpha, beta, pole = alpha[:rows], beta[:rows], np.eye(n)[0]
    around = sample_vmf(pole, kappa, rows, rng)
    shrinks = RotationMask.read_options(mask.options).act_on != "rotated"
    logs = np.empty(len(outputs))
    for y, agreement in enumerate(posterior_agreement(problem)):
        masked = rotate(around, pole, outputs[y])
        masked = expected_utility(masked, outputs[y], agreement) if shrinks else masked
        apart = allocate(masked, alpha) - beta
        mean = apart.mean(axis=0)
        spread = np.cov(apart.T) + np.eye(n) / rows  # so that a few lucky rows prove nothing
        logs[y] = -rows / 2 * np.log1p(mean @ np.linalg.solve(spread, mean))
    return _weighed(problem, np.exp(logs - logs.max()), steps, rng, quick)


def _weighed(
    problem: DesignProblem,
    likelihood: Floats,
    steps: int,
    rng: np.random.Generator | None,
    quick: bool,
    **fields: Any,
) -> Posterior:
    """The public prior, weighed by the chance of the outputs that fit the data."""
    rng = rng or np.random.default_rng(0)
    channel = design_channel(problem).channel
    secrets, chances = [], []
    for _ in range(_MOST_BATCHES // (10 if quick else 1)):  # importance sampling from the prior
        drawn, inputs = problem.draw(_BATCH, rng)
        secrets.append(drawn)
        chances.append(channel.expected(inputs, likelihood))
        weights = np.concatenate(chances)
        ess = float(weights.sum() ** 2 / (weights @ weights))
        if ess >= _WANTED_ESS:
            break
    edges = np.cumsum(weights / weights.sum())
    picks = np.searchsorted(edges, (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    samples = rng.permutation(np.concatenate(secrets)[picks])
    ess = min(ess, _SAMPLES)
    return posterior_of_draws("informed", samples, steps, ess=ess, **fields)


def _output_likelihood(
    problem: DesignProblem, misses: Misses, steps: int
) -> tuple[Floats, tuple[str, ...]]:
    """How well each output explains the steps, up to a constant, and any caveats.

    With exact data the released output misses no step. With α slightly wrong it misses a few,
    so outputs are compared with the best one. Any output may give way to the public utility
    part of the way through, as it does when a restarted radar finds its budget spent.
    """
    utilities, mask = design_channel(problem).utilities, problem.mask
    assert mask.epsilon is not None
    if steps == 0:
        return np.ones(len(utilities)), ()
    if not Ledger().affordable(mask.epsilon, mask.total_epsilon):
        return np.ones(len(utilities)), (_NO_RELEASE,)
    log_odds = np.array([0.0, log(1e-6 if mask.total_epsilon is None else 1e-2)])
    live, stride = np.arange(len(utilities)), max(steps // _FIRST_LOOK, 1)
    while True:  # a thinned record rules out most outputs, and the rest see more of it
        public = misses(problem.fallback, stride)
        counts = np.array([_count_misses(misses(utilities[y], stride), public) for y in live])
        fewest = counts.min()
        kept = counts.min(axis=1) <= 2 * fewest + 3
        finer = -(-steps * int(kept.sum()) * problem.n // _MOST_CELLS)
        if 2 * finer > stride:
            break
        live, stride = live[kept], finer
    chances = np.exp(log_odds - _STRICTNESS * (counts - fewest) / (1 + fewest))
    likelihood = np.zeros(len(utilities))
    likelihood[live] = chances.sum(axis=1)
    notes = []
    if chances[:, 1].sum() > chances[:, 0].sum():
        notes.append("The radar seems to have ended on public information only.")
    if fewest > 0.2 * len(public):
        notes.append(
            f"{WARNING}No release explains {fewest / len(public):.0%} of the steps. Check the "
            "mask's ε and prior, and that the data hold one engagement. The `simulated` learner "
            "takes errors in what was heard."
        )
    return likelihood / likelihood.max(), tuple(notes)


def _count_misses(own: Bools, public: Bools) -> tuple[int, int]:
    """Steps missed by an output throughout, and with the best switch to the public utility."""
    lead = np.cumsum(own.astype(int) - public)
    return int(own.sum()), int(public.sum() + lead.min(initial=0))
