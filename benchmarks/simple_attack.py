"""How far the fitted attacks fall short of a small regression that is made for one allocator.

Both learn from the secrets of `counter-uav-v1`, and are scored on the same further engagements.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.linear_model import RidgeCV

from benchmarks.power import log_beta_statistics
from benchmarks.row import Row, quick
from cogradar_ros.adversary.attack.fit import fit_attack
from cogradar_ros.adversary.attack.statistics import Statistics, statistics_of
from cogradar_ros.adversary.inverse_filter import ACQUISITION_STEPS
from cogradar_ros.adversary.learners.base import PublicKnowledge
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.runner import engage
from cogradar_ros.intervals import Estimate
from cogradar_ros.privacy.priors import public_mean
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.evaluate._advantage import advantage_of, cosines
from cogradar_ros.studies.evaluate._tasks import load_task

SCORED, BATCH = (200 if quick() else 3000), 125
MASKS: dict[str, dict[str, Any]] = {
    "none": {"mechanism": "none"},
    "wdpch, ε = 0.1": {"mechanism": "wdpch", "epsilon": 0.1},
    "rotation, ε = 0.5": {"mechanism": "rotation", "epsilon": 0.5},
    "rotation, ε = 2": {"mechanism": "rotation", "epsilon": 2.0},
    "rotation, ε = 1e-9": {"mechanism": "rotation", "epsilon": 1e-9},  # a control: nothing to find
}


def _overheard(
    scenario: Scenario, secrets: Floats, seeds: Sequence[int]
) -> tuple[Statistics, Floats]:
    """The statistics of the fitted attacks, and those of the small regression."""
    known, general, alphas, betas = PublicKnowledge.of(scenario), [], [], []
    for at in range(0, len(secrets), BATCH):
        batch = slice(at, at + BATCH)
        heard = engage(scenario, secrets[batch], seeds[batch], scores_tracks=False).heard
        general.append(statistics_of(known, heard))
        alphas.append(heard["alpha"][:, ACQUISITION_STEPS + 1 :])
        betas.append(heard["beta"][:, ACQUISITION_STEPS + 1 :])
    return Statistics.joined(general), log_beta_statistics(np.vstack(alphas), np.vstack(betas))


def _described(advantage: Estimate, guesses: Floats, secrets: Floats) -> str:
    error_deg = np.degrees(np.median(np.arccos(cosines(guesses, secrets).clip(-1, 1))))
    return f"{advantage.text('.4f')}, {error_deg:.1f}°"


def measure() -> Iterator[Row]:
    """Each attack's advantage with its 95% interval, and its median error."""
    task = load_task("counter-uav-v1")
    task = task.reduced(5) if quick() else task
    task = task._replace(secrets=task.secrets | {"scored": SCORED})
    for name, mask in list(MASKS.items())[: 1 if quick() else None]:
        scenario = task.with_mask(mask)
        drawn = [task.draw(scenario, purpose) for purpose in ("fitted", "choosing", "scored")]
        secrets = np.vstack([one for one, _ in drawn])
        general, few = _overheard(scenario, secrets, [seed for _, one in drawn for seed in one])
        known, scored = slice(-SCORED), slice(-SCORED, None)
        mean = public_mean(scenario.n, scenario.mask, scenario.mode)
        attack = fit_attack(general.rows(known), secrets[known], task.secrets["choosing"], mean)
        by_fitted = attack(general.rows(scored))
        ridge = RidgeCV(np.logspace(-4, 4, 17)).fit(few[known], secrets[known])
        by_small = ridge.predict(few[scored])
        fitted, small = (advantage_of(one, secrets[scored], mean) for one in (by_fitted, by_small))
        yield Row(
            f"advantage of a regression on log β beyond the fitted attacks', {name}",
            small.value - fitted.value,
            None,
            False,
            f"{_described(small, by_small, secrets[scored])} against "
            f"{_described(fitted, by_fitted, secrets[scored])}",
            unit="",
        )
