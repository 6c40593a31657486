"""How often an attack names the secret's largest entry, such as the main site."""

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.intervals import rate_of
from cogradar_ros.privacy.priors import doctrine_weights, public_prior
from cogradar_ros.scenario.schema import Scenario

_REFUTING_CONFIDENCE = 0.9999  # the best cover attains its bound, and must not be refuted by chance


def identified_figures(
    scenario: Scenario, guesses: Floats, secrets: Floats, prior_draws: Floats
) -> dict[str, float]:
    """The rate of the guesses with its interval, and that of the best blind guess."""
    is_right = is_largest(secrets)[np.arange(len(secrets)), guesses.argmax(axis=1)]
    return {
        **rate_of(is_right).named("identified"),
        "identified_at_least": rate_of(is_right, _REFUTING_CONFIDENCE).low,
        "identified_blind": _blind_rate(scenario, prior_draws),
    }


def is_largest(secrets: Floats) -> np.ndarray:
    """Marks the largest entry of each secret, and any that tie with it."""
    return secrets == secrets.max(axis=1, keepdims=True)


def _blind_rate(scenario: Scenario, prior_draws: Floats) -> float:
    prior = public_prior(scenario.n, scenario.mask, scenario.mode)
    if not prior.centres:  # no entry is special
        return 1 / scenario.n
    if prior.kappa is None:
        return float((doctrine_weights(prior) @ is_largest(np.array(prior.centres))).max())
    return float(is_largest(prior_draws).mean(axis=0).max())
