"""What every sensor is."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import Part, known_part
from cogradar_ros.radar.frames import (
    Action,
    Detections,
    Dwells,
    Measurements,
    StateAction,
    Targets,
    TrackTable,
)
from cogradar_ros.radar.geometry import angles, dot
from cogradar_ros.radar.physics import DRONE_RCS_M2, Radar
from cogradar_ros.radar.view import RadarView
from cogradar_ros.radar.world import World

Information = Callable[[Floats, Floats, float], Floats]
"""From positions (..., n, 3), dwells (..., n) and the SINR state's gain, to the expected 1 / σ²
of a look along and across the beam, (..., n, 2) in 1/m²."""


class Sensor(Part):
    """Looks at the targets as the radar's last action says.

    A sensor that knows which target it measures overrides `measure`. One whose detections carry
    no identity sets `output = "detections"` and overrides `scan`.

    Attributes:
        scenario: The public keys.
        options: The sensor's own `Options`.
        world: The public physics.
        rng: The sensor's random numbers, from the run's seed.
        state: The SINR state of dynamic mode; 0 in static mode.
    """

    output: ClassVar[str] = "measurements"
    """The topic of its looks: `measurements` or `detections`."""

    def __init__(self, scenario: RadarView) -> None:
        keys = scenario.sensor
        self.scenario, self.world = scenario, World(scenario)
        self.options: Any = self.read_options(keys.options if keys.model == self.name else None)
        self.rng = np.random.default_rng(scenario.seed_of("sensor"))
        self.state = scenario.mdp.initial_state if scenario.mdp else 0
        if self.world.mdp is not None:
            self._cumulative = self.world.mdp.transitions.cumsum(axis=2)

    @classmethod
    def track_dwells(cls, scenario: RadarView) -> float:
        """The time that a step has for tracking, in full dwells."""
        return 1.0

    @classmethod
    def radar(cls, scenario: RadarView) -> Radar:
        """The transmitter that an intercept receiver hears."""
        return Radar()

    @classmethod
    def information(cls, scenario: RadarView) -> Information:
        """What anyone may expect of a look. Unless overridden, it is the ideal sensor's."""
        keys = scenario.sensor

        def expected(position: Floats, dwell: Floats, gain: float) -> Floats:
            offset = (position - keys.position) / keys.reference_range_m
            variance = keys.sigma_m**2 * (1 + dot(offset, offset) ** 2)
            return (keys.detection_probability * gain * dwell / variance)[..., None].repeat(2, -1)

        return expected

    @classmethod
    def out_of_reach(cls, scenario: RadarView, positions: Floats) -> str | None:
        """Why some of these positions (k, 3) cannot be seen, if so: words to follow a name."""
        return None

    def measure(self, targets: Targets, dwell: Floats) -> tuple[Floats, Floats]:
        """One look.

        Args:
            targets: The true motion.
            dwell: (n,): each target's share of a full dwell. With `sensor.resource: waveform`
                it is each axis's precision, (3n,), and the variances are (3n,) too.

        Returns:
            Positions (n, 3) in m, and variances per axis (n,) in m². A variance of 0 means that
            the target was not detected.
        """
        raise NotImplementedError("a sensor needs a method measure(targets, dwell)")

    def step(self, targets: Targets, last_action: Action | None) -> Measurements:
        """Look at the targets as the previous step's action says. Step 0 has no such action."""
        self.move_state(last_action, self.rng.random())
        dwell = np.array(self.world.dwell(last_action, self.state))
        position, variance = self.measure(targets, dwell)
        return Measurements(
            position, variance, targets.manoeuvre, self.state, targets.skipped, targets.reset
        )

    def scan(
        self, targets: Targets, last_action: Action | None, table: TrackTable | None
    ) -> tuple[Detections, Dwells]:
        """One step's detections and time line. Step 0 has no action and no track table yet."""
        raise NotImplementedError("a sensor of detections needs scan(targets, last_action, table)")

    def emitted(self, targets: Targets, last_action: Action | None, full_s: float) -> Dwells:
        """The dwells behind `step`: one straight at each lit target, `full_s` long at β = 1."""
        share = self.world.asked_dwells(last_action)
        lit = share.nonzero()[0]
        duration = full_s * share[lit]
        offset = targets.position[lit] - self.scenario.sensor.position
        return Dwells(np.cumsum(duration) - duration, duration, *angles(offset), lit)

    def move_state(self, last_action: Action | None, draw: float) -> None:
        """In dynamic mode, move the SINR state by the last action and a uniform draw."""
        if isinstance(last_action, StateAction):
            row = self._cumulative[last_action.action, self.state]
            self.state = bisect_right(row, draw * row[-1])


def cross_sections(scenario: RadarView) -> Floats:
    """Each target's mean cross-section, m²."""
    return np.array([target.rcs_m2 or DRONE_RCS_M2 for target in scenario.targets])


def known_sensor(scenario: RadarView) -> Any:
    """The chosen sensor's class; this base if a dataset names a plug-in that is not loaded."""
    return known_part("sensor", scenario.sensor.model) or Sensor
