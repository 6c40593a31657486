"""Tests a static dataset for cognition. `detect` is the whole method."""

from math import inf, isqrt
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.cognition.efficiency import (
    efficiency_index,
    p_noise,
    p_random,
    random_shares,
)
from cogradar_ros.adversary.cognition.families import best_family, fit_families
from cogradar_ros.adversary.inverse_filter import alpha_is_exact
from cogradar_ros.adversary.likelihoods.cones import as_tables
from cogradar_ros.arrays import Floats
from cogradar_ros.data.datasets.dataset import Dataset
from cogradar_ros.data.datasets.reader import read_dataset
from cogradar_ros.errors import InputError
from cogradar_ros.studies.detect.result import CAVEAT, finding_of
from cogradar_ros.studies.detect.result import DetectionResult as DetectionResult

MOST_STEPS = 10_000
"""With more, a random sample of this many is tested. Above ten entries the sample is smaller."""
_MOST_PRODUCTS = 10 * MOST_STEPS**2  # pairs of steps times entries
_RANDOM_RADARS = 21  # whose median index is reported
_MOST_FITTED_STEPS, _MOST_FITTED_ENTRIES = 2000, 50
_FITTED_PRODUCTS = 300_000  # steps times entries squared
_LARGEST = 1e100
_NOISE_BELOW_ZERO = 6  # standard deviations by which a heard β may be negative


def detect(
    dataset: str | Path | Dataset | None = None,
    *,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    noise: float | None = None,
    seed: int = 0,
) -> DetectionResult:
    """Test whether a static radar maximises a utility under a budget whose prices are α.

    Args:
        dataset: A bag, a run's folder, a CSV, NPZ or MATLAB file, or what `read_dataset` gave.
        alpha: In place of a dataset: the probes, (steps, n).
        beta: With `alpha`: the responses, (steps, n).
        noise: The standard deviation of the error in each entry of β, for the test with noise.
        seed: Of the random shares, and of any sample of the steps.

    Examples:
        A Cobb-Douglas radar spends fixed shares of its budget:

        >>> alpha = np.random.default_rng(1).uniform(1, 4, (100, 3))
        >>> found = detect(alpha=alpha, beta=[0.5, 0.3, 0.2] / alpha)
        >>> found.efficiency, found.p_random, found.best_family
        (1.0, 0.005, 'cobb_douglas')
    """
    if noise is not None and not (isinstance(noise, Real) and 0 < noise < inf):
        raise InputError(f"noise must be a finite number above 0, not {noise}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, zero or more, not {seed}")
    rng = np.random.default_rng([seed, 0xAF21A7])  # apart from any stream that drew the data
    alpha, beta, notes = _observations(dataset, alpha, beta)
    alpha, beta = _usable(alpha, beta, noise, notes)
    offered, n = alpha.shape
    alpha, beta = _sample(alpha, beta, min(MOST_STEPS, isqrt(_MOST_PRODUCTS // n)), rng)
    if len(alpha) < offered:
        notes.append(
            f"A random sample of {len(alpha):,} of the {offered:,} steps was tested. The index of "
            "them all can only be lower."
        )

    heard, beta = beta, beta.clip(0)
    efficiency = efficiency_index(alpha, beta)
    by_chance = [
        efficiency_index(alpha, random_shares(alpha, beta, rng)) for _ in range(_RANDOM_RADARS)
    ]
    summary = {
        "efficiency": efficiency,
        "random_efficiency": float(np.median(by_chance)),
        "p_random": p_random(alpha, beta, efficiency, rng),
        "noise": noise,
        "p_noise": None if noise is None else p_noise(alpha, heard, noise),
        **_families(alpha, beta, rng, notes),
        "observations": offered,
        "tested": len(alpha),
        "sampled": len(alpha) < offered,
        "notes": notes,
        "warnings": _budget_warnings(alpha, beta),
    }
    return DetectionResult({"finding": finding_of(summary), **summary, "caveat": CAVEAT})


def _observations(
    dataset: str | Path | Dataset | None, alpha: ArrayLike | None, beta: ArrayLike | None
) -> tuple[Floats, Floats, list[str]]:
    if dataset is None and alpha is not None and beta is not None:
        return *as_tables(alpha, beta), []
    if not isinstance(dataset, str | Path | Dataset) or alpha is not None or beta is not None:
        raise InputError("detect takes either a dataset, or both alpha= and beta=")
    if not isinstance(dataset, Dataset):
        dataset = read_dataset(dataset)
    if dataset.mode != "static":
        raise InputError(
            f"{dataset.path}: is a dynamic dataset, which has no budget to test: `infer` takes it"
        )
    notes = list(dataset.notes)
    if dataset.scenario is not None and not alpha_is_exact(dataset.scenario):
        notes.append("α or β was estimated here. Its errors lower the index, as a mask would.")
    return dataset.columns["alpha"], dataset.columns["beta"], notes


def _usable(
    alpha: Floats, beta: Floats, noise: float | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """Without the steps that hold impossible numbers."""
    if alpha.shape[1] < 2:
        raise InputError("one entry leaves the radar no choice: the test needs two or more")
    least_beta = -_NOISE_BELOW_ZERO * noise if noise else -1e-9
    sound = ((alpha >= 0) & (alpha < _LARGEST) & (beta >= least_beta) & (beta < _LARGEST)).all(1)
    advice = "" if noise or not (beta < least_beta).any() else " If β has errors, state the noise."
    if sound.sum() < 2:
        raise InputError(
            f"the test needs two steps whose α and β are finite and not negative, and there are "
            f"{sound.sum()}.{advice}"
        )
    if not sound.all():
        notes.append(
            f"{np.count_nonzero(~sound):,} of {len(alpha):,} steps were set aside, as α or β is "
            f"negative or not finite.{advice}"
        )
    return alpha[sound], beta[sound]


def _sample(
    alpha: Floats, beta: Floats, most: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    if len(alpha) <= most:
        return alpha, beta
    rows = np.sort(rng.choice(len(alpha), most, replace=False))
    return alpha[rows], beta[rows]


def _families(
    alpha: Floats, beta: Floats, rng: np.random.Generator, notes: list[str]
) -> dict[str, Any]:
    n, spent = alpha.shape[1], (alpha * beta).sum(axis=1) > 1 / _LARGEST
    obstacles = {
        "α·β is always 0": not spent.any(),
        "β never changes: this may well be a fixed rule": _is_constant(beta),
        f"β has over {_MOST_FITTED_ENTRIES} entries": n > _MOST_FITTED_ENTRIES,
    }
    if causes := [cause for cause, applies in obstacles.items() if applies]:
        notes.append(f"No utility was fitted, as {causes[0]}.")
        return {"best_family": None, "families": {}, "fitted": 0}
    most = min(_MOST_FITTED_STEPS, _FITTED_PRODUCTS // n**2)
    alpha, beta = _sample(alpha[spent], beta[spent], most, rng)
    fits = fit_families(alpha, beta)
    families = {
        name: fit._asdict() | {"utility": fit.utility.tolist()} for name, fit in fits.items()
    }
    return {"best_family": best_family(fits), "families": families, "fitted": len(alpha)}


def _is_constant(beta: Floats) -> bool:
    return bool(np.ptp(beta, axis=0).max() <= 1e-9 * beta.max())


def _budget_warnings(alpha: Floats, beta: Floats) -> list[str]:
    """The test takes α for the prices, which is wrong for a radar that shares out its time."""
    spent, total = (alpha * beta).sum(axis=1), beta.sum(axis=1)
    steadier = total.std() * spent.mean() < 0.5 * spent.std() * total.mean()
    if not steadier or _is_constant(beta):
        return []
    return [
        "Σβ is steadier than α·β, so this radar may share out time or power, and not pay α for β. "
        "The test takes α for the prices, so neither a pass nor a failure then says much."
    ]
