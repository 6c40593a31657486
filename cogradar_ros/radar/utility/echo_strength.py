"""Each track's echo strength, from the detections that fall on it and the dwells that made them."""

from math import log

import numpy as np

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.radar.allocation.base import allocator_sees_tracks
from cogradar_ros.radar.batches import Batch
from cogradar_ros.radar.geometry import direction, dot, ranks, sight
from cogradar_ros.radar.physics import from_db
from cogradar_ros.radar.sensors.base import known_sensor
from cogradar_ros.radar.view import RadarView

_MEMORY = 20  # echoes in the running mean
_RANGE_GATE_M = 15.0
_FADING_DB = 2.5  # a Swerling 1 echo's mean power lies this far above its mean in dB
_LEAST_SNR = 4.0  # a fainter echo is hardly ever detected, so a lower estimate is chance
_LEAST_PATTERN = 0.1  # of the two-way gain; the edge of a beam says too little of the target


class EchoStrength:
    """The SNR that each designated track would give in a full dwell, for a batch of replicas.

    A detection's SNR is divided by its dwell's length, and by a Gaussian model of the two-way
    beam, exp(−8 ln 2 · (angle / beamwidth)²). The result is a running mean in dB.

    Only the echoes that cross the threshold are seen, so that mean is too high for a faint one.
    An allocator that sizes its dwells by it would starve such tracks. For one that sees the tracks,
    the estimate is therefore the mean power above the threshold: a fading echo's power is
    exponential, so what is left above any level has the mean of the whole.
    """

    def __init__(self, scenario: RadarView, replicas: int) -> None:
        self._radar = known_sensor(scenario).radar(scenario)
        self._origin = np.array(scenario.sensor.position)
        self._snr_db, self._echoes = np.zeros((2, replicas, len(scenario.targets)))
        self._is_unbiased = allocator_sees_tracks(scenario)
        self._energy, self._exposure = np.zeros((2, *self._snr_db.shape))
        self._is_spare = np.array([not target.is_cued for target in scenario.targets])

    def update(self, detections: Batch, dwells: Batch, position: Floats, alpha: Floats) -> Floats:
        """Take in one step, with the tracks' positions (R, n, 3) after it. Returns dB, (R, n)."""
        radar, found, replica = self._radar, detections.rows, detections.replica
        is_unused = self._is_spare & (alpha == 0)  # its next track may be another target's
        self._snr_db[is_unused] = self._echoes[is_unused] = 0.0
        if not (len(replica) and len(dwells.replica)):
            return self._snr_db.copy()
        reach, towards = sight(position - self._origin)
        beyond = np.where(alpha > 0, reach, np.inf).take(replica, axis=0)
        beyond -= found.measurement[:, :1]
        in_gate = np.flatnonzero((beyond < _RANGE_GATE_M) & (beyond > -_RANGE_GATE_M))
        detection, place = np.divmod(in_gate, alpha.shape[1])
        seen = direction(*found.measurement.take(detection, axis=0).T[1:3])
        aside = _squared_angle(towards[replica[detection], place], seen)
        misfit = (beyond.take(in_gate) / _RANGE_GATE_M) ** 2 + aside / (radar.beamwidth / 2) ** 2
        best = np.ones(len(replica))
        np.minimum.at(best, detection, misfit)
        kept = np.flatnonzero((misfit == best[detection]) & (misfit < 1))
        kept = kept[np.diff(detection[kept], prepend=-1) > 0]  # a tie goes to the first track
        kept = kept[np.argsort(-misfit[kept])]  # a track with two detections keeps the nearer
        order, place = detection[kept], place[kept]
        replica = replica[order]

        slot, beams = ranks(dwells.replica), dwells.rows
        share = np.zeros((len(reach), slot.max() + 1))
        aim = np.zeros((*share.shape, 3))
        aim[dwells.replica, slot] = direction(beams.azimuth, beams.elevation)
        share[dwells.replica, slot] = beams.duration / radar.full_dwell_s
        target = towards[replica, place]
        width = radar.beamwidth / radar.scan_loss(target)
        cosine = (aim.take(replica, axis=0) @ target[:, :, None])[..., 0]
        loss = 8 * log(2) * (2 - 2 * cosine) / width[:, None] ** 2
        echo, beam = np.divmod(np.flatnonzero(loss < -log(_LEAST_PATTERN)), share.shape[1])
        lit = np.zeros(len(replica))
        np.maximum.at(lit, echo, share[replica[echo], beam] * np.exp(-loss[echo, beam]))

        spot = replica[lit > 0], place[lit > 0]
        self._add_echoes(spot, found.snr_db[order][lit > 0], lit[lit > 0])
        return self._snr_db.copy()

    def _add_echoes(self, spot: tuple[Ints, Ints], snr_db: Floats, lit: Floats) -> None:
        """One echo for each of these tracks, which got `lit` of a full dwell's energy."""
        radar = self._radar
        self._echoes[spot] = count = np.minimum(self._echoes[spot] + 1, _MEMORY)
        if self._is_unbiased:
            excess = from_db(snr_db) - 1 - radar.threshold * radar.swerling
            self._energy[spot] += (excess - self._energy[spot]) / count
            self._exposure[spot] += (lit - self._exposure[spot]) / count
            snr = np.maximum(self._energy[spot], _LEAST_SNR) / self._exposure[spot]
            self._snr_db[spot] = 10 * np.log10(snr)
        else:
            level = snr_db - 10 * np.log10(lit) + _FADING_DB * radar.swerling
            self._snr_db[spot] += (level - self._snr_db[spot]) / count


def _squared_angle(one: Floats, other: Floats) -> Floats:
    return 2 - 2 * dot(one, other)
