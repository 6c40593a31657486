"""An eavesdropper with a receiver on each target, which hears the radar's dwells over the air."""

from collections.abc import Sequence
from itertools import pairwise
from math import pi, sqrt
from statistics import NormalDist

import numpy as np

from cogradar_ros.adversary.receivers.base import Receiver
from cogradar_ros.adversary.receivers.settings import InterceptSettings
from cogradar_ros.adversary.view import AdversaryView
from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import register
from cogradar_ros.radar.batches import Batch, alone
from cogradar_ros.radar.frames import Action, Beta, Dwells, Intercepts, StateAction, Targets
from cogradar_ros.radar.geometry import sight
from cogradar_ros.radar.physics import BOLTZMANN, REFERENCE_K, Radar, from_db
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.sensors.base import known_sensor
from cogradar_ros.radar.world import World

MOST_TARGETS = 500
"""Every receiver hears every dwell, so a step's intercepts grow as the square of the targets."""


def intercept_snr(
    radar: Radar, receiver: InterceptSettings, range_m: Floats, gain: Floats | float
) -> Floats:
    """The one-way equation: P G G_r λ² / ((4πR)² k T₀ B F L), per sample and as a power ratio.

    `gain` is the radar's towards the receiver.
    """
    noise = BOLTZMANN * REFERENCE_K * receiver.bandwidth_hz
    net = from_db(receiver.gain_dbi - receiver.noise_figure_db - receiver.loss_db)
    return (
        radar.peak_power_w * net / noise * (radar.wavelength_m / (4 * pi)) ** 2 * gain / range_m**2
    )


class Interceptors:
    """The receivers of a batch of replicas."""

    def __init__(self, scenario: AdversaryView, rngs: Sequence[np.random.Generator]) -> None:
        self._radar: Radar = known_sensor(scenario).radar(scenario)
        self._keys, self._origin = scenario.adversary.intercept, np.array(scenario.sensor.position)
        self._resource = resource_of(scenario)
        self._rngs, missed = rngs, self._keys.miss_probability
        self._deaf_below = (
            NormalDist().inv_cdf(missed) if 0 < missed < 1 else (missed - 0.5) * np.inf
        )

    def capture(self, position: Floats, present: Bools, dwells: Batch) -> Batch:
        """The dwells that targets at `position` (replicas, n, 3) hear, in order of time."""
        reach, towards = sight(np.ascontiguousarray(position - self._origin))
        return self._louder_than(self._keys.threshold_db, reach, towards, present, dwells)

    def own_dwells(self, position: Floats, heard: Batch) -> Floats:
        """β (replicas, n): as read from the loudest dwell that could be a main lobe's.

        It is 0 where there was none, and another's dwell if that one came in louder.
        """
        return self._loudest(self._main_lobe_db(*sight(position - self._origin)), heard)

    def listen(self, position: Floats, present: Bools, dwells: Batch) -> Floats:
        """`own_dwells` of `capture`, without working out the dwells too faint to count."""
        reach, towards = sight(np.ascontiguousarray(position - self._origin))
        peak_db = self._main_lobe_db(reach, towards)
        heard = self._louder_than(self._least_db(peak_db), reach, towards, present, dwells)
        return self._loudest(peak_db, heard)

    def _main_lobe_db(self, reach: Floats, towards: Floats) -> Floats:
        """The level of a dwell straight at each target, at the peak power."""
        gain = self._radar.gain * self._radar.scan_loss(towards)
        return 10 * np.log10(intercept_snr(self._radar, self._keys, reach, gain))

    def _least_db(self, peak_db: Floats) -> Floats:
        """The least level at which a dwell passes for the target's own."""
        return peak_db - self._keys.margin_db + self._resource.faintest_db

    def _louder_than(
        self,
        least_db: Floats | float,
        reach: Floats,
        towards: Floats,
        present: Bools,
        dwells: Batch,
    ) -> Batch:
        """What is heard, though a dwell that arrives below `least_db` may be left out."""
        from cogradar_ros.radar.sensors.kernels import illuminated

        radar, keys, beams = self._radar, self._keys, np.array(dwells.rows[:4], float)
        draws, n = self._draw(dwells.replica, reach.shape[1]), reach.shape[1]
        snr_per_gain = intercept_snr(radar, keys, reach, 1.0)
        faintest_db = least_db - keys.fading_db * draws[:, 0].max(initial=0.0)  # before fading
        least_gain = np.where(
            present, from_db(np.minimum(faintest_db, 1000)) / snr_per_gain, np.inf
        )
        dwell, receiver, gain = illuminated(
            radar.face_axes, radar.elements, dwells.replica, beams, towards, least_gain
        )
        replica = dwells.replica[dwell]
        fading, early, late, tuning = draws.take(dwell * n + receiver, axis=0).T
        snr = snr_per_gain.take(replica * n + receiver) * gain
        if np.ndim(power := dwells.rows.power):
            snr *= power[dwell]
        level = 10 * np.log10(snr + 1e-300) + keys.fading_db * fading
        start = beams[0][dwell] + keys.timing_s * early
        duration = np.maximum((beams[0] + beams[1])[dwell] + keys.timing_s * late - start, 0.0)
        heard = (level > keys.threshold_db) & (tuning > self._deaf_below)
        rows = Intercepts(receiver[heard], start[heard], duration[heard], level[heard])
        return Batch(replica[heard], rows)

    def _draw(self, replica: Ints, n: int) -> Floats:
        """Four standard normal numbers for each dwell and receiver, from its replica's stream."""
        draws = np.empty((len(replica) * n, 4))
        bounds = (n * replica.searchsorted(np.arange(len(self._rngs) + 1))).tolist()
        for rng, (first, last) in zip(self._rngs, pairwise(bounds), strict=True):
            rng.standard_normal(out=draws[first:last])
        return draws

    def _loudest(self, peak_db: Floats, heard: Batch) -> Floats:
        """β of the loudest dwell that each receiver heard, of those that could be its own."""
        rows, full_s = heard.rows, self._radar.full_dwell_s
        loudest, beta = self._least_db(peak_db).flatten(), np.zeros(peak_db.size)
        whose, dwell = heard.replica * peak_db.shape[1] + rows.receiver, rows.duration / full_s
        could_be = self._resource.could_be_own(dwell, sqrt(2) * self._keys.timing_s / full_s)
        level = np.where(could_be, rows.snr_db, -np.inf)
        np.maximum.at(loudest, whose, level)
        own = np.flatnonzero(level == loudest[whose])
        beta[whose[own]] = self._resource.read(dwell[own], level[own] - peak_db.take(whose[own]))
        return beta.reshape(peak_db.shape)


@register("receiver", "intercept")
class InterceptReceiver(Receiver):
    """Hears main lobes and sidelobes, and must tell its own target's dwell from the others.

    In dynamic mode it takes the mode whose track dwell is nearest to the median of those heard.
    """

    over_the_air = True

    def __init__(self, scenario: AdversaryView) -> None:
        super().__init__(scenario)
        self._interceptors = Interceptors(scenario, [self.rng])
        self._mdp = scenario.build_mdp()
        self._modes = _flown_modes(scenario) if self._mdp else np.empty(0)
        nobody, nothing = np.empty((1, 0, 3)), alone(Dwells(*np.empty((5, 0))))
        self._interceptors.capture(nobody, np.empty((1, 0), bool), nothing)  # compiles now

    @classmethod
    def check(cls, scenario: AdversaryView) -> None:
        """Refuse modes that sound alike, and more targets than can be simulated."""
        if len(scenario.targets) > MOST_TARGETS:
            raise InputError(f"adversary.receiver: intercept takes at most {MOST_TARGETS} targets")
        if scenario.mode == "dynamic" and len(set(modes := _flown_modes(scenario))) < len(modes):
            raise InputError(
                "adversary.receiver: intercept tells modes apart by their dwells, and two are "
                f"flown alike ({', '.join(f'{one:.3g}' for one in modes)}): set sensor.mode_dwell"
            )

    def capture(self, targets: Targets, dwells: Dwells, state: int) -> Intercepts:
        """What the targets hear of this step's dwells."""
        heard = self._interceptors.capture(
            targets.position[None], targets.present[None], alone(dwells)
        )
        return heard.rows._replace(state=state)

    def estimate(self, targets: Targets, heard: Intercepts) -> Action | None:
        """The action that was flown in this step, or None if no dwell was a target's own."""
        beta = self._interceptors.own_dwells(targets.position[None], alone(heard))[0]
        if not beta.any():
            return None
        if self._mdp is None:
            return Beta(np.minimum(beta, self.scenario.controller.cap))
        mode = int(np.abs(self._modes - np.median(beta[beta > 0])).argmin())
        return StateAction(heard.state, mode, float(self._mdp.sinr_db[heard.state]))


def _flown_modes(scenario: AdversaryView) -> Floats:
    """Each mode's track dwell, once it is fitted into the time line if the sensor has one."""
    world, sensor = World(scenario), known_sensor(scenario)
    if sensor.output == "measurements":
        return world.mode_dwell
    return np.minimum(world.mode_dwell, sensor.track_dwells(scenario) / world.n)
