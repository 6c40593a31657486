"""The scene: targets in 3-D, and the adversary's probing manoeuvres."""

import logging
from collections.abc import Mapping
from functools import partial

import numpy as np

from cogradar_ros.arrays import Bools, Floats
from cogradar_ros.errors import RunError
from cogradar_ros.plugins.loading import attributed_to, checked_array
from cogradar_ros.plugins.parts import find_part, known_part
from cogradar_ros.radar.draws import BlockRows
from cogradar_ros.radar.frames import Probes, Targets
from cogradar_ros.radar.routes import raid_routes
from cogradar_ros.radar.targets.base import FARTHEST_M, PositionVelocity, Source
from cogradar_ros.radar.trackers.too_fast import SpeedWatch
from cogradar_ros.radar.view import RadarView
from cogradar_ros.radar.world import World

_BLOCK = 256
"""Random numbers are drawn this many steps at a time. A seed's run depends on it."""
_GENTLEST, _HARDEST = 0.01, 1e4
"""The range of a reported manoeuvre, m/s^1.5. Without process noise, α would grow without bound."""


def _reports_manoeuvre(source: type[Source]) -> bool:
    return source.manoeuvre_strength is not Source.manoeuvre_strength


class Scene:
    """Moves the targets one step at a time.

    The adversary probes by choosing how hard each of its targets manoeuvres, which changes how
    well the radar can predict it. `flights` holds the resampled recordings by target index,
    and `live_sources` the connected sources, which are asked only for their manoeuvres.
    """

    def __init__(
        self,
        scenario: RadarView,
        flights: Mapping[int, PositionVelocity] | None = None,
        live_sources: Mapping[int, Source] | None = None,
    ) -> None:
        self._world = world = World(scenario)
        self._settings, self._targets = scenario.scene, scenario.targets
        self._flights = flights or {}
        self._outside = [i for i, one in enumerate(self._targets) if not one.is_simulated]
        self._dt, self._sources = scenario.dt, dict[int, Source]()
        for index in self._outside:
            target = self._targets[index]
            is_needed = index not in self._flights or _reports_manoeuvre(target.part)
            if is_needed and not target.is_live:
                source = find_part("source", target.source)
                with attributed_to(source):
                    self._sources[index] = source(scenario, index)
        sources = {**self._sources, **(live_sources or {})}
        self._reporting = {i: one for i, one in sources.items() if _reports_manoeuvre(type(one))}
        tracker = known_part("tracker", scenario.tracker.filter) if self._outside else None
        limit = tracker.fastest_range_rate(scenario) if tracker else np.inf
        self._speed_watch = SpeedWatch(scenario, limit) if limit < np.inf else None
        probe_rng, kick_rng, raid_rng = np.random.default_rng(scenario.seed_of("scene")).spawn(3)
        self._raid = raid_routes(scenario, [raid_rng])
        self._random_probes = BlockRows(partial(self._draw_probes, probe_rng))
        self._kicks = BlockRows(partial(self._draw_unit_kicks, kick_rng))
        self._steps = 0
        self._state = np.zeros((world.n, 2, 3))  # offset from station, and velocity
        self._everyone = np.ones(world.n, dtype=bool)
        self._last: Targets | None = None
        self._probe: Floats = np.zeros(world.entries)
        self._is_probed = world.resource.by_entry(world.probing)
        self._ordered: Floats | None = None
        self._has_clipped = False
        self._period = 0

    def _draw_probes(self, rng: np.random.Generator) -> Floats:
        low, high = np.log(self._settings.manoeuvre)
        drawn = np.exp(rng.uniform(low, high, (_BLOCK, self._world.entries)))
        return np.where(self._is_probed, drawn, self._world.usual_manoeuvre)

    def obey(self, probes: Probes | None) -> None:
        """From the next hold on, fly this probe within `scene.manoeuvre`, and draw none at random.

        None keeps the last probe. A target that the adversary does not fly takes no notice.
        """
        if probes is None:
            self._ordered = self._probe if self._ordered is None else self._ordered
            return
        world, (low, high) = self._world, self._settings.manoeuvre
        asked = np.where(self._is_probed, probes.manoeuvre, world.usual_manoeuvre)
        self._ordered = asked.clip(low, high)
        if not self._has_clipped and (np.abs(asked - self._ordered) > 1e-6 * high).any():
            self._has_clipped = True
            logging.getLogger(__name__).warning(
                "a probe was held to scene.manoeuvre, which is from %g to %g", low, high
            )

    def _draw_unit_kicks(self, rng: np.random.Generator) -> Floats:
        root = np.linalg.cholesky(self._world.noise)
        return root @ rng.standard_normal((_BLOCK, self._world.n, 2, 3))

    def setpoint(self, index: int) -> PositionVelocity:
        """Where the probing manoeuvre wants a target to be now."""
        station, drift = self._world.stations_at(self._period)
        return station[index] + self._state[index, 0], drift[index] + self._state[index, 1]

    def step(
        self,
        live: Mapping[int, PositionVelocity | None] | None = None,
        skipped: int = 0,
        reset: bool = False,
    ) -> Targets:
        """The next step. `live` has each live source's motion, or None while it is absent."""
        world, last = self._world, self._last
        if last is not None:
            strength = self._probe.reshape(world.n, 1, -1)  # alike on each axis, or its own
            for _ in range(1 + skipped):
                self._state = world.transition @ self._state + strength * next(self._kicks)
            self._period += 1 + skipped
        station, drift = world.stations_at(self._period)
        present = self._everyone
        if self._outside or world.routes or self._raid:
            station, drift, present = station.copy(), drift.copy(), present.copy()
        for routes in filter(None, (world.routes, self._raid)):
            flying = routes.index
            station[flying], drift[flying], present[flying] = routes.at(self._period * self._dt)
        position, velocity = station + self._state[:, 0], drift + self._state[:, 1]
        for index in self._outside:
            motion = self._motion(index, live or {})
            if motion is None:
                position[index] = world.stations[index] if last is None else last.position[index]
                velocity[index], present[index] = 0.0, False
            else:
                position[index] = motion[0] + (self._targets[index].offset or 0.0)
                velocity[index] = motion[1]
        if self._steps % self._settings.hold_steps == 0:
            drawn = next(self._random_probes)
            self._probe = drawn if self._ordered is None else self._ordered
        self._steps += 1
        manoeuvre = self._reported_manoeuvres(present) if self._reporting else self._probe
        self._last = Targets(position, velocity, manoeuvre, present, skipped, reset)
        if self._speed_watch:
            self._speed_watch.add(self._last)
        return self._last

    def _reported_manoeuvres(self, present: Bools) -> Floats:
        """The probes' strengths, with what a present target's source reports in place of its."""
        strengths = self._world.resource.by_axis(self._probe.copy())
        for index, source in self._reporting.items():
            with attributed_to(source):
                time = self._period * self._dt
                reported = source.manoeuvre_strength(time) if present[index] else None
            if reported is None:
                continue
            strength = float(checked_array(source, "a manoeuvre strength", reported, ()))
            if not 0 <= strength <= _HARDEST:
                raise RunError(
                    f"source {source.name} returned a manoeuvre strength of {strength:g}, "
                    f"which is not from 0 to {_HARDEST:g}"
                )
            strengths[index] = max(strength, _GENTLEST)
        return strengths.ravel()

    def _motion(
        self, index: int, live: Mapping[int, PositionVelocity | None]
    ) -> PositionVelocity | None:
        if index in self._flights:
            return self._recorded(index)
        if index in self._sources:
            return self._source_motion(self._sources[index])
        return live.get(index)

    def _source_motion(self, source: Source) -> PositionVelocity | None:
        with attributed_to(source):
            motion = source.motion(self._period * self._dt)
        if motion is None:
            return None
        position, velocity = checked_array(source, "a position and velocity", motion, (2, 3))
        if max(np.abs(position).max(), np.abs(velocity).max()) > FARTHEST_M:
            raise RunError(f"source {source.name} returned a number above {FARTHEST_M:g}")
        return position, velocity

    def _recorded(self, index: int) -> PositionVelocity | None:
        position, velocity = self._flights[index]
        end = len(position) - 1
        if self._period > end and self._targets[index].at_end == "vanish":
            return None
        along = self._period % max(2 * end, 1)  # out and back
        row, direction = (along, 1.0) if along <= end else (2 * end - along, -1.0)
        return None if np.isnan(position[row, 0]) else (position[row], direction * velocity[row])
