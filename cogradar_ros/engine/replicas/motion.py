"""The scenes of many replicas, a stretch of steps at a time, from `Scene`'s own random streams."""

from collections.abc import Sequence
from math import prod

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.radar.frames import Targets
from cogradar_ros.radar.routes import raid_routes
from cogradar_ros.radar.world import World
from cogradar_ros.scenario.schema import Scenario

_KICKS_AHEAD = 2048  # for each replica: enough to hide a generator's call


class Scenes:
    """Simulated targets only. With random probes they can run ahead of the radar."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self._scenario, self._world = scenarios[0], World(scenarios[0])
        seeds = [np.random.SeedSequence(one.seed_of("scene")).spawn(3) for one in scenarios]
        self._streams = [list(map(np.random.default_rng, own[:2])) for own in seeds]
        for_raids = [np.random.default_rng(own[2]) for own in seeds if self._scenario.raid]
        self._raid = raid_routes(self._scenario, for_raids)
        self._circling = any(target.circuit for target in self._scenario.targets)
        self._state = np.zeros((len(scenarios), self._world.n, 2, 3))
        self._held = np.empty((0, len(scenarios), self._world.entries))
        self._root, self._period = np.linalg.cholesky(self._world.noise), 0
        self._kicks: Floats = np.empty(0)
        self._holds = 0

    def next(self, steps: int) -> Targets:
        """The next steps' motion, in arrays with the leading axes (steps, replicas)."""
        from cogradar_ros.engine.replicas.kernels import move

        world, keys, count = self._world, self._scenario.scene, len(self._streams)
        low, high = np.log(keys.manoeuvre)
        probes = max(-((len(self._held) - steps) // keys.hold_steps), 0)
        shape = probes, world.entries
        drawn = np.stack([rng.uniform(low, high, shape) for rng, _ in self._streams], 1)
        held = np.concatenate([self._held, np.exp(drawn).repeat(keys.hold_steps, axis=0)])
        manoeuvre, self._held = held[:steps], held[steps:]

        stations = self._stations(steps)
        position, velocity = np.empty((2, steps, count, world.n, 3))
        for replica, (_, rng) in enumerate(self._streams):
            kicks = rng.standard_normal((steps, world.n, 2, 3))
            move(
                replica,
                self._state,
                world.transition,
                self._root,
                kicks,
                manoeuvre,
                stations,
                position,
                velocity,
            )
        return self._along_routes(position, velocity, manoeuvre)

    def obeying(self, steps: int, probes: Floats) -> Targets:
        """The next hold, or its start, with these strengths (replicas, n). `next` cannot follow."""
        from cogradar_ros.engine.replicas.kernels import move_all

        world, shape = self._world, (self._scenario.scene.hold_steps, self._world.n, 2, 3)
        ahead = max(_KICKS_AHEAD // prod(shape), 1)
        if not self._holds:
            self._kicks = np.empty((len(self._streams), ahead, *shape))
        if not (hold := self._holds % ahead):
            for own, (_, rng) in zip(self._kicks, self._streams, strict=True):
                rng.standard_normal(out=own)
        self._holds += 1
        manoeuvre = np.repeat(probes[None], steps, axis=0)
        position, velocity = np.empty((2, steps, len(probes), world.n, 3))
        model = self._state, world.transition, self._root
        move_all(*model, self._kicks, hold, manoeuvre, self._stations(steps), position, velocity)
        return self._along_routes(position, velocity, manoeuvre)

    def _stations(self, steps: int) -> Floats:
        """They are zero for the targets on routes, which `_along_routes` moves."""
        periods = range(self._period, self._period + (steps if self._circling else 1))
        stations = np.array([self._world.stations_at(period) for period in periods])
        for routes in filter(None, (self._world.routes, self._raid)):
            stations[:, :, routes.index] = 0.0
        return stations

    def _along_routes(self, position: Floats, velocity: Floats, manoeuvre: Floats) -> Targets:
        """Finish these steps, and move on past them."""
        present = np.ones(position.shape[:-1], dtype=bool)
        for routes in filter(None, (self._world.routes, self._raid)):
            for t in range(len(position)):
                station, drift, is_flying = routes.at((self._period + t) * self._world.dt)
                position[t][:, routes.index] += station
                velocity[t][:, routes.index] += drift
                present[t][:, routes.index] = is_flying
        self._period += len(position)
        return Targets(position, velocity, manoeuvre, present)
