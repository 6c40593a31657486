"""What each mask of the demo costs, beside the same mask with no release."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from cogradar_ros.adversary.learners.infer import blind_guess
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.pool import Workers, usable_cores
from cogradar_ros.engine.replicas.run import Replica, run_batch
from cogradar_ros.engine.runner import with_seed
from cogradar_ros.errors import RunError
from cogradar_ros.intervals import mean_of
from cogradar_ros.report.demo import Costs
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import cosine
from cogradar_ros.studies.simulated import without_learner

SEEDS = range(1, 17)
ATTACKED = 4
"""The adversary learns from this many of the seeds, since a posterior costs more than a run."""
SIMULATIONS = 400
"""For each posterior of the `simulated` learner: a sixth of its default, to keep the demo short."""
_AVERAGED = ("weighted_error_m", "gospa_m", "tracks_lost", "untracked_share", "acquisition_s")


def _without_release(scenario: Scenario) -> Scenario:
    """The same mask with no budget, and no learner."""
    return without_learner(scenario).with_keys("mask", total_epsilon=0)


def _baselines(scenarios: Mapping[str, Scenario]) -> dict[str, Scenario]:
    masked = {name: one for name, one in scenarios.items() if one.mask.mechanism != "none"}
    return {name: _without_release(one) for name, one in masked.items()}


def _baseline_figures(name: str, batch: list[Replica], key: str) -> Floats:
    if any(one.figures["certified_epsilon"] != 0 for one in batch):
        raise RunError(f"mask {name} made a release that its budget could not pay for")
    return np.array([one.figures[key] for one in batch], float)


def losses_without_release(scenarios: Mapping[str, Scenario]) -> dict[str, float]:
    """Each mask's mean loss when it makes no release, with the scenario's own seed."""
    return {
        name: float(_baseline_figures(name, run_batch([one]), "mean_loss")[0])
        for name, one in _baselines(scenarios).items()
    }


def measure_costs(scenarios: Mapping[str, Scenario]) -> Costs:
    """Each scenario's means over `SEEDS`, with the half-width of each 95% interval.

    `extra_error_m` is the weighted error less that of `none` with the same seed, and `advantage`
    the adversary's cosine less a blind guess's, on the first `ATTACKED` seeds. A mask also has
    `no_release_error_m`, its weighted error when it makes no release, and `over_no_release_m`,
    its own less that with the same seed.
    """
    baselines = _baselines(scenarios)
    jobs = [(scenario, SEEDS[:ATTACKED]) for scenario in scenarios.values()]
    jobs += [(without_learner(scenario), SEEDS) for scenario in scenarios.values()]
    jobs += [(scenario, SEEDS) for scenario in baselines.values()]
    calls = [partial(run_batch, [with_seed(one, seed) for seed in seeds]) for one, seeds in jobs]
    with Workers(min(usable_cores(), len(scenarios))) as workers:
        results = iter(workers.run(calls, lambda _: None))
    cosines = {name: [_cosine(one.figures) for one in next(results)] for name in scenarios}
    batches = {name: next(results) for name in scenarios}
    columns = {
        name: {key: np.array([one.figures[key] for one in batch], float) for key in _AVERAGED}
        for name, batch in batches.items()
    }
    for name in baselines:
        error = _baseline_figures(name, next(results), "weighted_error_m")
        columns[name]["no_release_error_m"] = error
        columns[name]["over_no_release_m"] = columns[name]["weighted_error_m"] - error
    costs: Costs = {}
    for name, scenario in scenarios.items():
        own, guess = columns[name], blind_guess(scenario.n, scenario.mask, scenario.mode)
        blind = 0.0 if guess is None else cosine(guess, scenario.secret())
        own["extra_error_m"] = own["weighted_error_m"] - columns["none"]["weighted_error_m"]
        own["advantage"] = np.array(cosines[name], float) - blind
        costs[name] = {key: _interval(values) for key, values in own.items()}
        costs[name]["certified_epsilon"] = batches[name][0].figures["certified_epsilon"]
    return costs


def _cosine(figures: dict[str, Any]) -> float | None:
    """None if the learner failed, since its low cosine would read as privacy."""
    return None if figures.get("learner_failed") else figures["cosine"]


def _interval(values: Floats) -> dict[str, float] | None:
    if not np.isfinite(values).all():
        return None
    mean = mean_of(values)
    return {"mean": mean.value, "ci95": mean.high - mean.value}
