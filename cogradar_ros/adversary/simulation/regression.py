"""From simulated pairs of secret and statistics to draws of the secret, given observed statistics.

A ridge regression condenses the statistics to one guess of the secret (Fearnhead and Prangle's
semi-automatic summary). Among the simulations whose guess is nearest the observed one, a second
regression corrects it (Beaumont et al.'s adjustment). Every error is that of a simulation left out
of its own fit, so the spread of the errors is honest.
"""

from typing import NamedTuple

import numpy as np

from cogradar_ros.adversary.attack.ridge import RidgePath
from cogradar_ros.arrays import Floats
from cogradar_ros.sphere import unit

_PENALTIES = np.geomspace(1e-7, 1e3, 21)
_ROUNDING = 1e-5  # a statistic that varies less than this is constant
_FARTHEST = 6.0  # standard deviations; a statistic that the simulations never came near is capped


class Regression(NamedTuple):
    """Of the targets on some statistics, at the one penalty that suits all targets best."""

    prediction: Floats
    """At the observed statistics."""
    fitted: Floats
    errors: Floats
    """Each row's, under the fit that leaves it out."""


def regress(statistics: Floats, targets: Floats, observed: Floats) -> Regression:
    """Fit (count, n) targets to (count, k) statistics, and predict at the k `observed` ones."""
    centre, level = statistics.mean(axis=0), targets.mean(axis=0)
    scale = np.maximum(statistics.std(axis=0), _ROUNDING)
    left, values, right = np.linalg.svd((statistics - centre) / scale, full_matrices=False)
    path = RidgePath(left * values, targets - level)
    errors = {one: path.held_out_errors(np.array([one]))[0] for one in _PENALTIES}
    penalty = min(errors, key=lambda one: float(np.linalg.norm(errors[one], axis=1).mean()))
    # Rounding in `fitted` ranks simulations with equal statistics, as dynamic mode has many. The
    # same sums in another order would choose other neighbours, and change what a seed gives.
    gains, projected = values / (values**2 + penalty * len(targets)), left.T @ (targets - level)
    fitted = level + left @ ((values * gains)[:, None] * projected)
    point = ((observed - centre) / scale).clip(-_FARTHEST, _FARTHEST)
    return Regression(level + (right @ point * gains) @ projected, fitted, errors[penalty])


def adjusted_draws(secrets: Floats, statistics: Floats, observed: Floats) -> Floats:
    """Draws of the secret, (draws, n), from (count, n) secrets and their (count, k) statistics."""
    # Neighbours are found by the full fit. Among equal statistics, a guess that left its own
    # secret out would give that secret away.
    guess, guesses, errors = regress(statistics, secrets, observed)
    count, n = secrets.shape
    distances = np.linalg.norm(guesses - guess, axis=1)
    near = np.argsort(distances, kind="stable")[: max(count // 3, 30 * n)]
    shift, _, errors = regress(guesses[near], errors[near], guess)
    draws = guess + shift + errors
    return unit(np.where(draws.any(axis=1, keepdims=True), draws, secrets[near]))
