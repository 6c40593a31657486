"""The estimates of many tracks, each a mixture of Gaussians with one for each motion model."""

from typing import NamedTuple

import numpy as np

from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.radar.geometry import dot
from cogradar_ros.radar.trackers import kernels
from cogradar_ros.radar.trackers.models import Models
from cogradar_ros.radar.trackers.plots import Plots

_PAIRS_EXPECTED = 8  # for each track or detection; a scan with more runs the coarse gate twice


class Pairs(NamedTuple):
    """The pairs of a track and a detection that pass the gate, and what each would lead to.

    Attributes:
        track: (k,).
        detection: (k,).
        distance: (k,): the squared Mahalanobis distance under the model that fits best.
        likelihood: (k,): under the mixture.
        prob: (k, models): the models' probabilities if the pair is right.
        mean: (k, models, 6): and their means.
        cov: (k, models, 6, 6): and their covariances.
    """

    track: Ints
    detection: Ints
    distance: Floats
    likelihood: Floats
    prob: Floats
    mean: Floats
    cov: Floats


class Gaussians:
    """Extended Kalman filters, which interact if there are several models.

    Positions are relative to the radar.

    Args:
        models: The motion models.
        speed: (3,): the standard deviation of a new track's velocity along each axis, m/s.
    """

    def __init__(self, models: Models, speed: Floats) -> None:
        self.models, self._speed_variance = models, np.square(speed, dtype=float)
        count = len(models.switch)
        self.mean, self.cov = np.empty((0, count, 6)), np.empty((0, count, 6, 6))
        self.prob = np.empty((0, count))

    def predict(self) -> None:
        """Move every track on by one step."""
        kernels.predict(self.mean, self.cov, self.prob, *self.models)

    def moments(self, size: int = 6, tracks: Ints | None = None) -> tuple[Floats, Floats]:
        """The mean (t, size) and covariance (t, size, size) of these tracks, or of all."""
        tracks = np.arange(len(self.prob)) if tracks is None else tracks
        mean, cov, prob = (one.take(tracks, axis=0) for one in (self.mean, self.cov, self.prob))
        return kernels.moments(mean, cov, prob, size)

    def centres(self) -> tuple[Floats, Floats]:
        """Each track's mean (t, 6), and the trace of its covariance of position."""
        return kernels.centres(self.mean, self.cov, self.prob)

    def gate(self, replica: Ints, replicas: int, plots: Plots, gate: Floats) -> Pairs:
        """The pairs within `gate`, each detection's limit on the squared Mahalanobis distance."""
        first = plots.replica.searchsorted(np.arange(replicas + 1))
        where = replica, first, plots.place, plots.reach, dot(plots.extent, plots.extent)
        count, room = _PAIRS_EXPECTED * (len(replica) + len(gate)), -1
        while count > room:
            near, room = np.empty((2, count), np.int64), count
            count = kernels.neighbours(self.mean, self.cov, *where, gate.max(initial=0.0), near)
        track, detection = near[0, :count], near[1, :count]
        mean, cov, distance, fit = kernels.condition(
            self.mean, self.cov, track, detection, plots.place, plots.rate, plots.sigma, plots.polar
        )
        distance, likelihood, prob = kernels.weigh(self.prob, track, distance, fit)
        pairs = track, detection, distance, likelihood, prob, mean, cov
        inside = distance < gate[detection]
        return Pairs(*(pairs if inside.all() else (one.compress(inside, 0) for one in pairs)))

    def update(self, plots: Plots, pairs: Pairs, weight: Floats, confirmed: Bools) -> None:
        """Take in the detections, given the probability that each pair is right."""
        joint = weight[:, None] * pairs.prob
        kernels.merge(self.mean, self.cov, self.prob, pairs.track, pairs.mean, pairs.cov, joint)

    def renew(self, kept: Bools, plots: Plots, new: Ints) -> None:
        """Drop the tracks that are not `kept`, and add one at each of the `new` detections."""
        columns = plots.place, plots.axes, plots.extent, plots.rate, plots.sigma[:, 3]
        place, axes, extent, rate, rate_sigma = (one.take(new, axis=0) for one in columns)
        mean, cov = kernels.start(place, axes, extent, rate, rate_sigma, self._speed_variance)
        self.mean = renewed_rows(self.mean, kept, mean[:, None])
        self.cov = renewed_rows(self.cov, kept, cov[:, None])
        self.prob = renewed_rows(self.prob, kept, np.full((len(new), 1), 1 / self.prob.shape[1]))


def renewed_rows(rows: np.ndarray, kept: Bools, added: np.ndarray) -> np.ndarray:
    """The rows that are `kept`, and then those `added`."""
    index = kept.nonzero()[0]
    renewed = np.empty((len(index) + len(added), *rows.shape[1:]), rows.dtype)
    rows.take(index, axis=0, out=renewed[: len(index)], mode="clip")  # clip skips a buffer
    renewed[len(index) :] = added
    return renewed
