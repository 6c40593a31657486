"""A pulse-Doppler phased array: its pattern, the radar equation, detection and accuracy."""

from functools import cached_property
from math import cos, log, pi, radians, sqrt
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from cogradar_ros.arrays import Floats
from cogradar_ros.radar.geometry import beam_axes, dot
from cogradar_ros.settings import AtLeast, Count, NonNegative, Number, Positive, Settings

LIGHT_MPS = 299_792_458.0
BOLTZMANN = 1.380649e-23  # J/K
REFERENCE_K = 290.0
"""The temperature to which noise figures refer."""
DRONE_RCS_M2 = 0.01
"""The cross-section of a target that states none: a small quadrotor at X band."""
MONOPULSE_SLOPE = 1.6


def from_db(decibels: Any) -> Any:
    """A power ratio."""
    return 10 ** (decibels / 10)


class Radar(Settings):
    """The hardware. The defaults are a small X-band counter-UAV radar.

    Each face is a uniform square array at half a wavelength. One beam is on the air at a time.
    All methods broadcast, and take and give SNRs as power ratios.
    """

    frequency_hz: Positive = Field(default=9.5e9, ge=1e6, le=1e12, description="Carrier.")
    elements: Annotated[Count, AtLeast(4)] = Field(
        default=16, le=256, description="Along each side of a face."
    )
    peak_power_w: Positive = Field(default=100.0, le=1e9, description="Transmitted in a pulse.")
    pulse_s: Positive = Field(default=5e-6, description="Length of a pulse.")
    bandwidth_hz: Positive = Field(default=20e6, ge=1e3, le=1e11, description="Of the chirp.")
    prf_hz: Positive = Field(default=20e3, le=1e6, description="Pulses a second.")
    pulses: Count = Field(default=400, le=10**9, description="Coherent pulses in a full dwell.")
    noise_figure_db: NonNegative = Field(default=4.0, le=100, description="Of the receiver.")
    loss_db: NonNegative = Field(default=6.0, le=100, description="All two-way system losses.")
    faces: Count = Field(default=4, le=16, description="Arrays, evenly spread in azimuth.")
    facing_deg: Number = Field(default=0.0, description="The first's azimuth, north of east.")
    tilt_deg: Number = Field(default=30.0, ge=-90, le=90, description="Elevation of boresight.")
    max_scan_deg: Positive = Field(
        default=65.0, le=85, description="Field of view of a face, as an angle from boresight."
    )
    swerling: Literal[0, 1] = Field(
        default=1, description="0: a steady echo. 1: one that fades anew in each step."
    )
    false_alarm_probability: Positive = Field(
        default=1e-6, lt=1, description="For each cell of range and Doppler."
    )
    range_floor_m: NonNegative = Field(default=0.25, le=1e6, description="Least σ of range.")
    angle_floor_deg: NonNegative = Field(default=0.03, le=10, description="Least σ of an angle.")
    rate_floor_mps: NonNegative = Field(default=0.2, le=1e6, description="Least σ of range rate.")

    @model_validator(mode="after")
    def _listens_between_pulses(self) -> "Radar":
        if self.pulse_s * self.prf_hz >= 1:
            raise ValueError("`pulse_s` must be shorter than the interval 1 / `prf_hz`")
        return self

    @property
    def wavelength_m(self) -> float:
        """λ."""
        return LIGHT_MPS / self.frequency_hz

    @property
    def gain(self) -> float:
        """G₀ = π N² on boresight."""
        return pi * self.elements**2

    @property
    def beamwidth(self) -> float:
        """The half-power width on boresight, 0.886 · 2 / N rad."""
        return 0.886 * 2 / self.elements

    @property
    def full_dwell_s(self) -> float:
        """The time that β = 1 stands for."""
        return self.pulses / self.prf_hz

    @property
    def unambiguous_range_m(self) -> float:
        """c / (2 PRF). Nothing beyond it is detected."""
        return LIGHT_MPS / (2 * self.prf_hz)

    @property
    def threshold(self) -> float:
        """The power over noise that noise alone exceeds with the false-alarm probability."""
        return -log(self.false_alarm_probability)

    @property
    def least_scan_cosine(self) -> float:
        """The cosine of the scan angle at the edge of the field of view."""
        return cos(radians(self.max_scan_deg))

    @cached_property
    def _face_axes(self) -> list[Any]:  # a list, since settings are compared with ==
        azimuth = radians(self.facing_deg) + 2 * pi * np.arange(self.faces) / self.faces
        return beam_axes(azimuth, np.full(self.faces, radians(self.tilt_deg))).tolist()

    @property
    def face_axes(self) -> Floats:
        """(faces, 3, 3): each one's boresight, and the two axes in its plane."""
        return np.array(self._face_axes)

    def scan_cosine(self, beam: Floats) -> Floats:
        """For unit beams (..., 3): the cosine of the angle from the nearest face's boresight."""
        cosines = self.face_axes[:, 0] @ beam.reshape(-1, 3).T
        return cosines.max(axis=0).reshape(beam.shape[:-1])

    def scan_loss(self, beam: Floats) -> Floats:
        """G / G₀ of unit beams (..., 3): `scan_cosine`, but at least `least_scan_cosine`."""
        return np.maximum(self.scan_cosine(beam), self.least_scan_cosine)

    def face(self, beam: Floats) -> tuple[Floats, Floats]:
        """For unit beams (..., 3): the nearest face's axes (..., 3, 3), and the scan's cosine."""
        faces = self.face_axes
        axes = faces[np.einsum("...i,fi->...f", beam, faces[:, 0]).argmax(axis=-1)]
        return axes, dot(beam, axes[..., 0, :])

    def gain_towards(self, beam: Floats, target: Floats) -> Floats:
        """The one-way gain G₀ cos θ · A(Δu)² A(Δv)², sidelobes included.

        θ is the target's angle from boresight. A(Δ) = sin(NπΔ/2) / (N sin(πΔ/2)) is the array
        factor, and Δu and Δv are the target's direction cosines less the beam's.

        Args:
            beam: Unit vectors (..., 3) along which beams point.
            target: Unit vectors (..., k, 3) towards k targets for each beam.
        """
        from cogradar_ros.radar.sensors.kernels import gains

        beam, target = np.broadcast_arrays(beam[..., None, :], target)
        pairs = (np.array(one.reshape(-1, 3).T, float, order="C") for one in (beam, target))
        return gains(self.face_axes, self.elements, *pairs).reshape(target.shape[:-1])

    def echo_snr(
        self, range_m: Any, rcs_m2: Any = DRONE_RCS_M2, dwell: Any = 1.0, gain: Any = None
    ) -> Any:
        """The radar equation: P τ n G² λ² σ / ((4π)³ R⁴ k T₀ F L), for n = dwell · `pulses`.

        `gain` is the one-way gain towards the target; by default that of boresight.
        """
        energy = self.peak_power_w * self.pulse_s * self.pulses
        noise = BOLTZMANN * REFERENCE_K * from_db(self.noise_figure_db + self.loss_db)
        constant = energy * self.wavelength_m**2 / ((4 * pi) ** 3 * noise)
        gain = self.gain if gain is None else gain
        return constant * rcs_m2 * dwell * (gain / (range_m * range_m)) ** 2

    def detection_probability(self, snr: Any) -> Any:
        """The chance that an echo of this mean SNR crosses the threshold."""
        if self.swerling == 1:
            return np.exp(-self.threshold / (1 + snr))
        from scipy.special import chndtr

        certain = 100 * (1 + self.threshold)  # beyond it the series is slow, and the answer is 1
        return 1 - chndtr(2 * self.threshold, 2, 2 * np.minimum(snr, certain))

    def accuracy(self, snr: Any, dwell: Any = 1.0, scan_cosine: Any = 1.0) -> tuple[Any, Any, Any]:
        """σ of range (m), of each angle (rad) and of range rate (m/s), none below its floor.

        They are √3 c / (2πB), beamwidth / (1.6 cos θ) and √3 λ / (2πT), each over √(2 SNR),
        for a dwell of T seconds.
        """
        noise, spread = 1 / np.sqrt(2 * snr), sqrt(3) / (2 * pi)
        along = spread * LIGHT_MPS / self.bandwidth_hz * noise
        angle = self.beamwidth / MONOPULSE_SLOPE * noise / scan_cosine
        rate = spread * self.wavelength_m / self.full_dwell_s * noise / dwell
        return (
            np.maximum(along, self.range_floor_m),
            np.maximum(angle, radians(self.angle_floor_deg)),
            np.maximum(rate, self.rate_floor_mps),
        )
