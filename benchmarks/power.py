"""How much longer an eavesdropper needs against a radar's power than against its dwells.

`counter_uav` and `power` have the same scene, secrets and mean energy, and are unmasked.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import cross_val_predict

from benchmarks.row import Row, quick
from cogradar_ros import load_scenario
from cogradar_ros.adversary.inverse_filter import ACQUISITION_STEPS
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.runner import engage
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.sphere import unit

SECRETS, BATCH = (128 if quick() else 512), 64
WATCHED = np.array([10, 20, 40, 80, 160, 320, 640])  # steps, once the tracks are confirmed
WITHIN_DEG = 5.0
_QUALITY_POWER = 4 / 7  # `quality` gives β ∝ (u / α) to this power


def log_beta_statistics(alpha: Floats, beta: Floats) -> Floats:
    """Powers of each target's typical β, with and without α taken out: (engagements, k)."""
    columns, log_beta = [], np.log(np.where(beta > 0, beta, np.nan))
    for worth in (log_beta, log_beta + _QUALITY_POWER * np.log(alpha)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a target that was never heard
            levels = np.nanmedian(worth, axis=1), np.nanmean(worth, axis=1)
        for level in levels:
            centred = np.nan_to_num(level - np.nanmean(level, axis=0))
            columns += [unit(np.exp(power * centred)) for power in (1, 1.75, 2.5)]
    return np.hstack(columns)


def _errors(name: str, secrets: Floats, **intercept: Any) -> Floats:
    """In degrees, (secrets, WATCHED), of a ridge regression that is fitted on other secrets."""
    first = ACQUISITION_STEPS + 1
    keys = {"steps": first + int(WATCHED[-1]), "adversary.learner": "none"}
    scenario = load_scenario(name, keys | {"adversary.intercept": intercept})
    heard = [
        engage(scenario, secrets[at : at + BATCH], range(at, at + BATCH), scores_tracks=False).heard
        for at in range(0, len(secrets), BATCH)
    ]
    alpha, beta = (np.concatenate([one[key] for one in heard]) for key in ("alpha", "beta"))
    errors = []
    for steps in WATCHED:
        statistics = log_beta_statistics(
            alpha[:, first : first + steps], beta[:, first : first + steps]
        )
        guesses = cross_val_predict(RidgeCV(np.logspace(-4, 2, 13)), statistics, secrets)
        errors.append(np.degrees(np.arccos((unit(guesses) * secrets).sum(axis=1).clip(-1, 1))))
    return np.column_stack(errors)


def _steps_needed(errors: Floats) -> float:
    """For the median error to fall to `WITHIN_DEG`. It is infinite if the run is too short."""
    falling = -np.log(np.minimum.accumulate(np.median(errors, axis=0)))
    return float(np.exp(np.interp(-np.log(WITHIN_DEG), falling, np.log(WATCHED), right=np.inf)))


def measure() -> Iterator[Row]:
    """The intervals are the bootstrap's, over the secrets."""
    rng = np.random.default_rng(0)
    secrets = sample_prior(6, None, "static", SECRETS, rng)
    resamples = rng.integers(SECRETS, size=(200, SECRETS))
    for fading_db in (2.0,) if quick() else (0.0, 2.0, 4.0):
        dwell, power = (
            _errors(name, secrets, fading_db=fading_db) for name in ("counter_uav", "power")
        )
        ratios = [_steps_needed(power[rows]) / _steps_needed(dwell[rows]) for rows in resamples]
        low, high = np.quantile(ratios, [0.025, 0.975], method="nearest")
        by_power, by_dwell = _steps_needed(power), _steps_needed(dwell)
        yield Row(
            f"time to learn μ within {WITHIN_DEG:g}°, power over dwell, fading {fading_db:g} dB",
            by_power / by_dwell,
            None,
            True,
            f"{by_power:.0f} steps against {by_dwell:.0f}; 95%: {low:.1f} to {high:.1f}×",
        )
