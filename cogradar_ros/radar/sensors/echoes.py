"""What the dwells of one step detect: targets' echoes, false alarms and clutter."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from scipy.special import ndtri

from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.radar.batches import Batch, order_by
from cogradar_ros.radar.draws import Draws
from cogradar_ros.radar.frames import Detections
from cogradar_ros.radar.geometry import sight
from cogradar_ros.radar.sensors.aesa_options import AesaOptions
from cogradar_ros.radar.sensors.base import cross_sections
from cogradar_ros.radar.view import RadarView

_CLUTTER_EXCESS = 10.0  # clutter's mean power above the threshold, over noise; noise's own is 1


class Echoes:
    """Turns dwells into detections, for a batch of replicas."""

    def __init__(
        self, scenario: RadarView, radar: AesaOptions, rngs: Sequence[np.random.Generator]
    ) -> None:
        self._radar, self._origin = radar, np.array(scenario.sensor.position)
        self._rcs, self._dt = cross_sections(scenario), scenario.dt
        self._false_per_s = radar.false_alarms_per_s + radar.clutter_per_s
        self._fastest = radar.wavelength_m * radar.prf_hz / 4  # the unambiguous range rate
        n, expected = len(self._rcs), self._false_per_s * self._dt
        fading, counts, false, errors = zip(*(rng.spawn(4) for rng in rngs), strict=True)
        self._fading = Draws(fading, lambda rng, rows: rng.standard_normal((rows, n, 4)))
        self._counts = Draws(counts, lambda rng, rows: rng.poisson(expected, rows))
        self._false = Draws(false, lambda rng, rows: rng.random((rows, 7)))
        self._errors = Draws(errors, lambda rng, rows: rng.standard_normal((rows, 4)))
        self._faces, self._everyone = radar.face_axes, np.arange(len(rngs))

    def detect(
        self, position: Floats, velocity: Floats, present: Bools, dwells: Batch, gain: Floats
    ) -> Batch:
        """The detections of one step, in order of range.

        Args:
            position: (replicas, n, 3).
            velocity: (replicas, n, 3).
            present: (replicas, n).
            dwells: The time lines.
            gain: (replicas,): what interference multiplies each SNR by.
        """
        from cogradar_ros.radar.sensors import kernels

        radar, beams = self._radar, np.array(dwells.rows[:4], float)
        reach, towards = sight(np.ascontiguousarray(position - self._origin))
        by_energy = beams.copy()
        by_energy[1] *= dwells.rows.power  # the duration that would carry as much at the peak
        best, exposure, aims = kernels.best_dwells(
            self._faces, radar.elements, radar.beamwidth, dwells.replica, by_energy, towards
        )  # a target in several beams gives one detection, as plots are merged
        best[~(present & (reach < radar.unambiguous_range_m))] = -1
        snr = radar.echo_snr(reach, self._rcs, exposure * (gain[:, None] / radar.full_dwell_s), 1.0)
        echoes = best, self._faded(snr), reach, towards, np.array(velocity, float, order="C")
        dwell, truth = kernels.crossings(
            radar.threshold, *echoes, dwells.replica, beams, aims, *self._false_alarms()
        )

        replica, duration, scan = dwells.replica[dwell], beams[1][dwell], aims[:, 3][dwell]
        power, sigma = truth[:, 0], np.empty((len(dwell), 4))
        along, angle, rate = radar.accuracy(power, duration / radar.full_dwell_s, scan)
        sigma[:, 0], sigma[:, 1], sigma[:, 2], sigma[:, 3] = along, angle, angle, rate
        measured = kernels.measure(truth, sigma * self._errors.take(replica))
        found = measured, sigma, 10 * np.log10(power), self._density(measured[:, 3], duration, scan)
        order = order_by(replica, measured[:, 0])
        measured, sigma, snr_db, density = (column.take(order, axis=0) for column in found)
        return Batch(replica, Detections(measured, sigma, snr_db, density))

    def _faded(self, snr: Floats) -> Floats:
        """The power of echo plus noise, over that of noise, for echoes of this mean SNR."""
        draws = self._fading.each().view(complex) * sqrt(0.5)  # of unit mean power
        echo = np.sqrt(snr) * (draws[..., 0] if self._radar.swerling else 1.0) + draws[..., 1]
        return echo.real**2 + echo.imag**2

    def _false_alarms(self) -> tuple[Ints, Floats]:
        """A Poisson process in time: each replica's count, and the events as `crossings` takes."""
        radar, counts = self._radar, self._counts.each()
        draws = self._false.take(self._everyone.repeat(counts))
        time, kind, excess, reach, rate, *aside = draws.T.copy()
        clutter = kind * self._false_per_s < radar.clutter_per_s
        power = radar.threshold - np.log1p(-excess) * np.where(clutter, _CLUTTER_EXCESS, 1.0)
        slow = radar.clutter_speed_mps * ndtri(np.maximum(rate[clutter], 1e-300))
        rate = self._fastest * (2 * rate - 1)
        rate[clutter] = slow
        across, up = ((share - 0.5) * radar.beamwidth for share in aside)
        reach = reach * radar.unambiguous_range_m
        return counts, np.array([time * self._dt, power, reach, rate, across, up])

    def _density(self, rate: Floats, duration: Floats, scan: Floats) -> Floats:
        """False detections in a dwell for each m of range, sr of beam and m/s of range rate."""
        radar, spread = self._radar, self._radar.clutter_speed_mps
        slow = np.exp(-0.5 * (rate / spread) ** 2) / (spread * sqrt(2 * pi))
        per_s = radar.false_alarms_per_s / (2 * self._fastest) + radar.clutter_per_s * slow
        return per_s * duration * (scan / radar.beamwidth) ** 2 / radar.unambiguous_range_m
