"""The particle filter."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import register
from cogradar_ros.radar.trackers.associating import AssociatingTracker
from cogradar_ros.radar.trackers.options import SingleModelOptions
from cogradar_ros.settings import AtLeast, Count, Whole

if TYPE_CHECKING:
    from cogradar_ros.radar.trackers.gaussians import Gaussians


@register("tracker", "particle")
class ParticleTracker(AssociatingTracker):
    """A regularised particle filter for each confirmed track, on the exact measurement model.

    Tentative tracks, which are mostly clutter, are extended Kalman filters. Gating and
    association use each cloud's mean and covariance.
    """

    batched = False

    class Options(SingleModelOptions):
        particles: Annotated[Count, AtLeast(100)] = Field(
            1000, le=1_000_000, description="For each track."
        )
        seed: Whole = Field(0, description="Of the particles. It has no bearing on any secret.")

    def estimates(self, speed: Floats) -> "Gaussians":
        """An empty set of particle clouds."""
        from cogradar_ros.radar.trackers.clouds import Clouds

        rng = np.random.default_rng(self.options.seed)
        return Clouds(self.models(), speed, self.options.particles, rng)
