"""A phased-array radar with one time line, whose detections carry no identity."""

import logging
from math import dist

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import register
from cogradar_ros.radar.batches import alone
from cogradar_ros.radar.frames import (
    VACANT,
    Action,
    Detections,
    Dwells,
    StateAction,
    Targets,
    TrackTable,
)
from cogradar_ros.radar.geometry import sight
from cogradar_ros.radar.physics import DRONE_RCS_M2
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.sensors.aesa_options import AesaOptions
from cogradar_ros.radar.sensors.base import Information, Sensor, cross_sections
from cogradar_ros.radar.sensors.settings import SensorSettings
from cogradar_ros.radar.sensors.timeline import Timeline, search_raster
from cogradar_ros.radar.view import RadarView
from cogradar_ros.radar.world import World

MOST_FALSE_DETECTIONS = 1000
"""Clutter and false alarms expected in a step. With more, no real track could be confirmed."""
_FAINT = 0.1  # a detection probability in a search beam below which acquisition is unlikely


def designations(stations: Floats) -> TrackTable:
    """The table before the first look: every place is vacant, at its target's station."""
    n = len(stations)
    state = np.concatenate([stations, np.zeros((n, 3))], axis=1)
    return TrackTable(np.full(n, -1), np.arange(n), np.full(n, VACANT), state)


@register("sensor", "aesa")
class AesaSensor(Sensor):
    """An active electronically scanned array.

    In each step it points a dwell of β · `pulses` at each designated track's predicted position,
    and spends the rest of the step on cued looks and search. An echo's SNR follows the radar
    equation with the array's two-way gain towards the true position, which holds the scan loss
    and the pointing loss. It is detected if echo plus noise crosses the threshold.
    """

    output = "detections"
    Options = AesaOptions  # type: ignore[assignment]

    def __init__(self, scenario: RadarView) -> None:
        from cogradar_ros.radar.sensors.echoes import Echoes

        super().__init__(scenario)
        self._timeline = Timeline(scenario, self.options, 1)
        self._echoes = Echoes(scenario, self.options, [np.random.default_rng(0)])
        stations, n = self.world.stations, self.world.n
        rehearsal = Targets(stations, stations, np.ones(n), np.ones(n, bool))
        AesaSensor.scan(self, rehearsal, None, None)  # compiles now, and not in mid-run
        self._timeline = Timeline(scenario, self.options, 1)
        self._echoes = Echoes(scenario, self.options, [self.rng])

    def scan(
        self, targets: Targets, last_action: Action | None, table: TrackTable | None
    ) -> tuple[Detections, Dwells]:
        """One step's detections and time line."""
        world, pattern, gain = self.world, -1, 1.0
        beta = world.asked_dwells(last_action)
        if isinstance(last_action, StateAction):
            self.move_state(last_action, self.rng.random())
            pattern = last_action.action
        if world.mdp is not None:
            gain = world.state_gain[self.state]
        if table is None or targets.reset:
            table = designations(world.cues)
        ahead_s = world.dt * (1 + targets.skipped)
        dwells = self._timeline.plan(beta[None], np.array([pattern]), alone(table), ahead_s)
        motion = targets.position[None], targets.velocity[None], targets.present[None]
        found = self._echoes.detect(*motion, dwells, np.array([gain])).rows
        found = found._replace(state=self.state, skipped=targets.skipped, reset=targets.reset)
        return found, dwells.rows

    @classmethod
    def radar(cls, scenario: RadarView) -> AesaOptions:
        """The hardware and its use."""
        return cls.read_options(scenario.sensor.options)

    @classmethod
    def track_dwells(cls, scenario: RadarView) -> float:
        """The step less the search's share, in full dwells."""
        radar = cls.radar(scenario)
        return radar.step_pulses(scenario.dt)[1] / radar.pulses

    @classmethod
    def information(cls, scenario: RadarView) -> Information:
        """Pd / σ² along and across the beam, at the mean power of an echo that is detected."""
        radar, origin = cls.radar(scenario), np.array(scenario.sensor.position)
        rcs, most = cross_sections(scenario), cls.track_dwells(scenario)
        transmit = resource_of(scenario).transmit

        def expected(position: Floats, beta: Floats, gain: float) -> Floats:
            reach, towards = sight(position - origin)
            scan = radar.scan_loss(towards)
            dwell, share_of_peak = transmit(beta)
            dwell = dwell * most / np.maximum(dwell.sum(axis=-1, keepdims=True), most)
            if share_of_peak is not None:
                dwell = dwell * share_of_peak
            snr = gain * radar.echo_snr(reach, rcs, dwell, radar.gain * scan)
            steady = np.maximum(snr, radar.threshold)
            power = 1 + (snr + radar.threshold if radar.swerling else steady)
            along, angle, _ = radar.accuracy(power, scan_cosine=scan)
            sigma = np.stack([along, angle * reach], axis=-1)
            return radar.detection_probability(snr)[..., None] / sigma**2

        return expected

    @classmethod
    def out_of_reach(cls, scenario: RadarView, positions: Floats) -> str | None:
        """Why some of these positions (k, 3) cannot be seen, if so."""
        radar = cls.radar(scenario)
        reach, towards = sight(positions - scenario.sensor.position)
        if reach.max() >= radar.unambiguous_range_m:
            return (
                f"gets {reach.max():,.0f} m from the radar, beyond the unambiguous range of "
                f"{radar.unambiguous_range_m:,.0f} m: lower sensor.options.prf_hz, or move it"
            )
        if (radar.scan_cosine(towards) < radar.least_scan_cosine).any():
            return (
                "leaves the radar's field of view: move it, or change `faces`, `facing_deg`, "
                "`tilt_deg` or `max_scan_deg` in sensor.options"
            )
        return None

    @classmethod
    def check(cls, scenario: RadarView) -> None:
        """Refuse dwells that cannot fit a step, too much clutter, and targets out of reach."""
        for key in ("sigma_m", "detection_probability"):
            if getattr(scenario.sensor, key) != SensorSettings.model_fields[key].default:
                raise InputError(
                    f"sensor.{key}: is the ideal sensor's; aesa works it out from sensor.options"
                )
        radar = cls.radar(scenario)
        _check_timeline(scenario, radar)
        false = (radar.clutter_per_s + radar.false_alarms_per_s) * scenario.dt
        if false > MOST_FALSE_DETECTIONS:
            raise InputError(
                f"sensor.options: `clutter_per_s` and `false_alarm_probability` give {false:,.0f} "
                f"false detections a step, and the limit is {MOST_FALSE_DETECTIONS:,}"
            )
        if scenario.raid and scenario.raid.range_m[1] >= radar.unambiguous_range_m:
            raise InputError(
                f"raid.range_m: is beyond the unambiguous range of "
                f"{radar.unambiguous_range_m:,.0f} m: shorten it, or lower sensor.options.prf_hz"
            )
        cls._check_targets(scenario, radar)

    @classmethod
    def _check_targets(cls, scenario: RadarView, radar: AesaOptions) -> None:
        warn, world = logging.getLogger(__name__).warning, World(scenario)
        for index, target in enumerate(scenario.targets):
            if not target.probes:  # its own motion may take it anywhere
                continue
            if cause := cls.out_of_reach(scenario, world.route(index)):
                raise InputError(f"targets.{index}: {target.name} {cause}")
            reach = dist(world.stations[index], scenario.sensor.position)
            snr = radar.echo_snr(reach, target.rcs_m2 or DRONE_RCS_M2, radar.search.dwell)
            approaches = target.route or target.site  # it grows louder on its way
            if radar.detection_probability(snr) < _FAINT and not approaches:
                warn(
                    f"{target.name} gives {10 * np.log10(snr):.1f} dB in a search beam, "
                    "so it may never be acquired"
                )


def _check_timeline(scenario: RadarView, radar: AesaOptions) -> None:
    step_ms, mdp = 1e3 * scenario.dt, scenario.build_mdp()
    if radar.full_dwell_s > scenario.dt * (1 + 1e-9):
        raise InputError(
            f"sensor.options.pulses: a full dwell of {1e3 * radar.full_dwell_s:g} ms is longer "
            f"than a step of {step_ms:g} ms: use fewer pulses, or a longer scene.dt_s"
        )
    modes = tuple(mdp.actions) if mdp else ()
    if radar.mode_search is not None and len(radar.mode_search) != len(modes):
        raise InputError(
            f"sensor.options.mode_search: has {len(radar.mode_search)} entries for "
            f"{len(modes)} actions of dynamic mode"
        )
    pulses, tracking = radar.step_pulses(scenario.dt)
    if tracking < len(scenario.targets):
        raise InputError(
            f"sensor.options.search_share: leaves {tracking} pulses a step to track "
            f"{len(scenario.targets)} targets"
        )
    for pattern in radar.patterns(modes):
        if (each := radar.search_pulses(pattern)) > pulses - tracking:
            raise InputError(
                f"sensor.options.search_share: leaves {radar.search_share * step_ms:g} ms a step, "
                f"less than one search dwell of {1e3 * each / radar.prf_hz:g} ms"
            )
        if not len(search_raster(radar, pattern)):
            raise InputError("sensor.options.search_elevation_deg: no face can see that sector")
