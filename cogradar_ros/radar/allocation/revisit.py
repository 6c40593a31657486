"""Adaptive revisits, with the time shared out as Q-RAM does."""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import known_part, register
from cogradar_ros.radar.allocation.base import TrackAllocator
from cogradar_ros.radar.allocation.watch import TrackWatch
from cogradar_ros.radar.geometry import sight
from cogradar_ros.radar.perception import WatchedTracks
from cogradar_ros.radar.physics import from_db
from cogradar_ros.radar.raid_settings import PRECISE_M
from cogradar_ros.radar.sensors.base import known_sensor
from cogradar_ros.radar.view import RadarView
from cogradar_ros.settings import NonNegative, Number, Positive, Settings

_LADDER = 2.0 ** (-np.arange(15) / 2)  # the intervals on offer, as shares of the longest
_NEARLY_DUE = 0.8  # of a track's goal, which it would pass before the next step but one
_LEAST_WORTH = 1e-9  # of the largest, so that spare time still goes to the tracks of no priority


class _Looks(NamedTuple):
    """One look at each track, (..., n)."""

    dwell: Floats
    """In full dwells. 0 where there is no track."""
    information: Floats
    """Pd / σ² across the beam, in 1/m²."""
    predicted: Floats
    """The variance across the beam, for each axis, that the track will have at that look."""


@register("allocator", "revisit")
class RevisitAllocator(TrackAllocator):
    """Sizes each dwell for a wanted SNR, and returns to a track when its error calls for it.

    1. A track's dwell is the one that gives `snr_db`, by its measured echo.
    2. A track that is looked at every τ seconds settles at the variance P = √2 q^¼ (τ σ² / Pd)^¾
       on each axis across the beam, where q is the tracker's process noise. Its quality is the
       chance 1 − exp(−e² / 2P) of an error within e = `error_m`.
    3. Q-RAM gives every track the longest interval, and then buys shorter ones in order of
       priority × quality gained ÷ time spent, until the time is gone. That sets each track's P.
       An interval shorter than a step stands for a longer dwell at every step.
    4. The tracks whose predicted variance is reaching their P are served, the most overdue first.

    The time that is left goes to search.
    """

    batched, budget = True, "time"

    class Options(Settings):
        snr_db: Number = Field(16.0, ge=0, le=100, description="What each dwell is sized for.")
        error_m: Positive | None = Field(
            None, description="The error of a precise track. Default: `raid.precise_m`, or 20."
        )
        longest_s: Positive = Field(
            1.5, description="The longest revisit interval. At most half of `coast_s` is used."
        )
        search_worth: NonNegative = Field(
            0.3,
            description="Time goes to search if it would add less to a track's quality than this "
            "for each full dwell a step.",
        )

    @classmethod
    def check(cls, scenario: RadarView) -> None:
        """Refuse a radar that has no SNR to size a dwell by."""
        super().check(scenario)
        if known_sensor(scenario).output != "detections":
            raise InputError("controller.allocator: revisit sizes dwells by SNR, so it needs aesa")
        if scenario.controller.cap != 1:
            raise InputError("controller.cap: revisit gives at most a full dwell; leave it out")

    def __init__(self, scenario: RadarView) -> None:
        super().__init__(scenario)
        self._radar, self._watch = known_sensor(scenario).radar(scenario), TrackWatch(scenario)
        self._dt = scenario.dt
        self._error_m = self.options.error_m or getattr(scenario.raid, "precise_m", PRECISE_M)
        tracker = known_part("tracker", scenario.tracker.filter)
        manoeuvres, longest_s = scenario.scene.manoeuvre, self.options.longest_s
        if hasattr(tracker, "manoeuvre_range"):
            manoeuvres = tracker.manoeuvre_range(scenario)
            longest_s = min(longest_s, tracker.read_options(scenario.tracker.options).coast_s / 2)
        self._process_noise = manoeuvres[0] * manoeuvres[1]
        self._intervals_s = max(longest_s, scenario.dt) * _LADDER

    def allocate(
        self, utility: Floats, alpha: Floats, tracks: WatchedTracks | None = None
    ) -> Floats:
        """β for shape (n,) or (..., n)."""
        seen = tracks or self._watch.implied_by(alpha)
        looks = self._looks(alpha, seen)
        interval_s = self._intervals(_worth(utility, alpha), looks)
        goal = self._settled_variance(looks.information, interval_s)
        dwell = np.minimum(looks.dwell * np.maximum(self._dt / interval_s, 1.0), 1.0)
        overdue = np.maximum(
            looks.predicted / goal, (seen.since_look_s + self._dt) / self._intervals_s[0]
        )
        is_due = (overdue >= _NEARLY_DUE) | (interval_s <= self._dt)
        return _while_time_lasts(np.where(is_due, dwell, 0.0), overdue, self.dwells)

    def loss(
        self, utility: Floats, alpha: Floats, beta: Floats, tracks: WatchedTracks | None = None
    ) -> Any:
        """The share of the time that went to other tracks than the true priorities would choose."""
        best = self.allocate(utility, alpha, tracks)
        return np.maximum(best - beta, 0.0).sum(axis=-1) / self.dwells

    def _looks(self, alpha: Floats, tracks: WatchedTracks) -> _Looks:
        radar, dt = self._radar, self._dt
        reach, towards = sight(tracks.state[..., :3] - self.scenario.sensor.position)
        full_snr = from_db(tracks.snr_db)
        pulses = np.ceil(radar.pulses * from_db(self.options.snr_db) / full_snr)
        dwell = (pulses / radar.pulses).clip(max=min(1.0, self.dwells))
        snr = full_snr * dwell
        scan = radar.scan_loss(towards)
        _, angle, _ = radar.accuracy(1 + snr + radar.threshold, scan_cosine=scan)
        information = radar.detection_probability(snr) / (angle * reach) ** 2

        covariance = tracks.covariance
        position, cross, velocity = (
            np.trace(block, axis1=-2, axis2=-1)
            for block in (covariance[..., :3, :3], covariance[..., :3, 3:], covariance[..., 3:, 3:])
        )
        predicted = (position + 2 * dt * cross + dt * dt * velocity) / 2  # range errs far less
        return _Looks(dwell * (alpha > 0), np.maximum(information, 1e-30), predicted)

    def _settled_variance(self, information: Floats, interval_s: Floats) -> Floats:
        return sqrt(2) * self._process_noise**0.25 * information**-0.75 * interval_s**0.75

    def _intervals(self, worth: Floats, looks: _Looks) -> Floats:
        """The revisit interval that Q-RAM buys for each track."""
        variance = self._settled_variance(looks.information[..., None], self._intervals_s)
        quality = -np.expm1(-(self._error_m**2) / (2 * variance))
        time = looks.dwell[..., None] * (self._dt / self._intervals_s)
        gain, cost = np.diff(quality), np.diff(time)
        cost = np.where((gain > self.options.search_worth * cost) & (time[..., 1:] <= 1), cost, 0.0)
        slope = np.where(cost > 0, worth[..., None] * gain / np.maximum(cost, 1e-30), 0.0)
        flat = *slope.shape[:-2], -1  # every track's offers compete in one list
        left = np.maximum(self.dwells - time[..., 0].sum(axis=-1, keepdims=True), 0.0)
        cost = np.broadcast_to(cost, slope.shape)
        bought = _while_time_lasts(cost.reshape(flat), slope.reshape(flat), left)
        setting = (bought.reshape(slope.shape) > 0).sum(axis=-1)
        return self._intervals_s[setting]


def _worth(utility: Floats, alpha: Floats) -> Floats:
    """The priorities of the tracks, scaled so that the largest is 1."""
    worth = np.maximum(utility, 0.0) * (alpha > 0)
    largest = worth.max(axis=-1, keepdims=True)
    return np.maximum(worth / (largest + (largest == 0)), _LEAST_WORTH)


def _while_time_lasts(asked: Floats, rank: Floats, time: Floats | float) -> Floats:
    """Grant what is asked from the highest rank down. The last one served gets what is left."""
    order = np.argsort(-rank, axis=-1, kind="stable")
    in_turn = np.take_along_axis(asked, order, axis=-1)
    left = time - (in_turn.cumsum(axis=-1) - in_turn)
    granted = np.empty(asked.shape)
    np.put_along_axis(granted, order, np.minimum(in_turn, left).clip(0.0), axis=-1)
    return granted
