"""What every learner returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.arrays import Floats
from cogradar_ros.sphere import unit

WARNING = "Warning: "
CREDIBLE_MASS = 0.9
KEPT_SAMPLES = 4000
MAX_R_HAT, MIN_ESS = 1.01, 400


@dataclass(frozen=True)
class Posterior:
    """A belief about the secret direction μ. A learner of your own can use `from_samples`."""

    learner: str
    mean: Floats
    """The posterior mean, scaled to length one."""
    samples: Floats
    """Draws of μ, one per row."""
    credible_angle: float
    """Half-angle, in radians, of the cap around `mean` that holds 90% of the posterior."""
    observations: int
    """Observations used."""
    impossible: int = 0
    """Observations set aside because no utility could have produced them."""
    r_hat: float = nan
    """Largest split R-hat over the coordinates; NaN where there are no Markov chains."""
    ess: float = 0.0
    """Smallest effective sample size over the coordinates."""
    kappa: float | None = None
    """Posterior median of κ, when it was inferred."""
    plan: Floats | None = None
    """Dynamic mode: the maximum-likelihood policy (states, actions); NaN where never seen."""
    notes: tuple[str, ...] = ()
    """Caveats for the user, one plain sentence each. Those that start with `WARNING` are grave."""

    @classmethod
    def from_samples(cls, samples: ArrayLike, observations: int = 0) -> "Posterior":
        """The posterior that independent draws of μ, shape (draws, n), stand for."""
        return posterior_of_draws("", unit(np.atleast_2d(samples)), observations)

    @property
    def warnings(self) -> list[str]:
        """The reasons not to believe this estimate."""
        return warnings_among(self.notes)

    @property
    def failure(self) -> str | None:
        """Why the learner failed, if it did. A poor estimate is then no sign of privacy."""
        return failure_among(self.notes)

    @property
    def converged(self) -> bool:
        """Whether ESS ≥ 400 and any chains have R-hat ≤ 1.01, and nothing was warned of."""
        mixed = isnan(self.r_hat) or self.r_hat <= MAX_R_HAT
        return bool(mixed and self.ess >= MIN_ESS and not self.warnings)


def describe_draws(draws: Floats) -> dict[str, Any]:
    """The mean, the samples and the credible cap of draws, (draws, n), of any length."""
    centre = draws.mean(axis=0)
    mean = unit(centre if centre.any() else np.ones(len(centre)))
    along = draws @ mean
    angles = np.arctan2(np.linalg.norm(draws - np.outer(along, mean), axis=1), along)
    return {
        "mean": mean,
        "samples": draws[:: -(-len(draws) // KEPT_SAMPLES)],
        "credible_angle": float(np.quantile(angles, CREDIBLE_MASS)),
    }


def posterior_of_draws(learner: str, draws: Floats, observations: int, **fields: Any) -> Posterior:
    """The posterior of independent draws, which have no R-hat. `fields` add to it."""
    computed = describe_draws(draws) | {"ess": float(len(draws))}
    return Posterior(learner=learner, observations=observations, **(computed | fields))


def warnings_among(notes: Iterable[str]) -> list[str]:
    """The notes that are warnings, without their mark."""
    return [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]


def failure_among(notes: Iterable[str]) -> str | None:
    """Why the learner that left these notes failed, or None if it gave no warning."""
    return " ".join(warnings_among(notes)) or None


def is_point_estimate(credible_angle: float | None) -> bool:
    """Whether the learner gave a direction alone. Its cap is then NaN, or null in JSON."""
    return credible_angle is None or isnan(credible_angle)
