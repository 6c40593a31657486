"""The paper's tracker: one filterpy Kalman filter per target, and the scene perception α."""

from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import register
from cogradar_ros.radar.frames import Alpha, Measurements, Tracks
from cogradar_ros.radar.trackers.base import Tracker
from cogradar_ros.radar.view import RadarView

_AXES = np.eye(3)


def _invert_diagonal(innovation_covariance: Floats) -> Floats:
    """The innovation covariance is diagonal, since the axes are independent."""
    return _AXES / innovation_covariance.diagonal()


@register("tracker", "kalman")
class KalmanTracker(Tracker):
    """Tracks [x, y, z, vx, vy, vz] relative to each target's station.

    It is told whose each measurement is, and how hard each target is about to manoeuvre.
    """

    def __init__(self, scenario: RadarView) -> None:
        super().__init__(scenario)
        self._noise = np.kron(self.world.noise, _AXES)
        self._axes_alike = self.world.entries == self.world.n
        """Whether a target has one variance, one manoeuvre and one α, and not one for each axis."""
        self._filters = self._new_filters()
        self._period = -1

    def _new_filters(self) -> list[Any]:
        from filterpy.kalman import KalmanFilter

        self._unseen = np.flatnonzero(~self.world.resource.by_entry(self.world.probing)).tolist()
        filters = []
        for transition in self.world.transition:
            kalman = KalmanFilter(dim_x=6, dim_z=3)
            kalman.x, kalman.P = np.zeros(6), self.world.initial_variance * np.eye(6)
            kalman.F, kalman.H, kalman.Q = np.kron(transition, _AXES), np.eye(3, 6), self._noise
            kalman.inv = _invert_diagonal
            filters.append(kalman)
        return filters

    def step(self, look: Measurements) -> tuple[Tracks, Alpha]:
        """Update on this look, then predict to the next: α = scale · Tr(Σ⁻¹) of that prediction."""
        alpha = self.step_as_far_as_alpha(look)
        return self.tracks_of_last_step(), alpha

    def step_as_far_as_alpha(self, look: Measurements) -> Alpha:
        if look.reset:
            self._filters = self._new_filters()
        self._period += 1 + (look.skipped if self._period >= 0 else 0)
        stations = self.world.stations_at(self._period)
        relative = look.position - stations[0]
        for entry in [entry for entry in self._unseen if look.variance[entry]]:
            # An outside target may be anywhere, so its track starts at its first measurement.
            index, axis = divmod(entry, per_target := len(self.world.resource.axes))
            self._filters[index].x[axis:3:per_target] = relative[index, axis::per_target]
            self._unseen.remove(entry)
        means, covariances, predicted = [], [], []
        variances, manoeuvres = self._by_target(look.variance), self._by_target(look.manoeuvre)
        for kalman, position, variance, manoeuvre in zip(
            self._filters, relative, variances, manoeuvres, strict=True
        ):
            for _ in range(look.skipped):
                kalman.predict()
            self._update(kalman, position, variance)
            means.append(kalman.x)
            covariances.append(kalman.P)
            kalman.Q = manoeuvre * manoeuvre * self._noise
            kalman.predict()
            predicted.append(kalman.P)
        alpha = self.world.alpha_scale * self._traces(np.linalg.inv(predicted))
        self._updated = stations, means, covariances
        return Alpha(alpha, look.state)

    def tracks_of_last_step(self) -> Tracks:
        stations, means, covariances = self._updated
        covariance = np.array(covariances)
        covariance = 0.5 * (covariance + covariance.transpose(0, 2, 1))
        return Tracks(np.concatenate(stations, axis=1) + means, covariance)

    def _by_target(self, values: Floats) -> Any:
        """A number for each target or, where its axes differ, for each of its six states."""
        return values.tolist() if self._axes_alike else np.tile(values.reshape(-1, 3), 2)

    def _update(self, kalman: Any, position: Floats, variance: Any) -> None:
        """Where the axes differ, one that was not measured loses its row of H."""
        if self._axes_alike:
            if variance:
                kalman.update(position, R=variance * _AXES, H=kalman.H)
        elif (measured := variance[:3] > 0).any():
            noise = np.diag(np.where(measured, variance[:3], 1.0))
            kalman.update(position * measured, R=noise, H=kalman.H * measured[:, None])

    def _traces(self, information: Floats) -> Floats:
        """Each entry's Tr(Σ⁻¹). An axis has that of a target whose three axes were all like it."""
        if self._axes_alike:
            return information.trace(axis1=1, axis2=2)
        return 3 * information.diagonal(axis1=1, axis2=2).reshape(-1, 2, 3).sum(axis=1).ravel()
