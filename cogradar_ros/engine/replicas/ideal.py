"""The batched form of the paper's radar: ideal sensor, Kalman tracker and exact receiver."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cogradar_ros.adversary.receivers.exact import ExactReceiver
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.replicas.batch import SENSOR_BLOCK, BatchedRadar, Stretch
from cogradar_ros.engine.replicas.decisions import Decisions
from cogradar_ros.engine.scoring import Window
from cogradar_ros.radar.frames import Targets, Tracks
from cogradar_ros.radar.perception import Perception, motion_of
from cogradar_ros.radar.sensors.ideal import IdealSensor
from cogradar_ros.radar.trackers.kalman import KalmanTracker
from cogradar_ros.radar.world import World
from cogradar_ros.scenario.schema import Scenario


class IdealRadar(BatchedRadar):
    """Both modes, with any mask and allocator."""

    @classmethod
    def covers(cls, scenario: Scenario) -> bool:
        chosen = scenario.sensor.model, scenario.tracker.filter, scenario.adversary.receiver
        still = not any(target.circuit or target.route for target in scenario.targets)
        return still and chosen == (IdealSensor.name, KalmanTracker.name, ExactReceiver.name)

    def __init__(self, scenarios: Sequence[Scenario], decisions: Decisions) -> None:
        super().__init__(scenarios, decisions)
        self._world = world = World(self.scenario)
        keys, shape = self.scenario.sensor, (len(scenarios), world.n)
        by_entry = len(scenarios), world.entries
        numbers = (
            keys.sigma_m**2,
            keys.reference_range_m**2,
            keys.detection_probability,
            world.alpha_scale,
        )
        self._model = (
            world.transition,
            world.noise,
            world.stations,
            np.array(keys.position),
            np.array(numbers),
        )
        start = world.initial_variance, 0.0, world.initial_variance**2
        self._filters = np.zeros((*shape, 2, 3)), np.tile(start, (2, *by_entry, 1))
        self._scenarios = scenarios
        self._dwell = np.ones(by_entry)
        self._chances: list[Floats] = []
        self._posterior = np.empty((*shape, 3, 4)) if self._shows_tracks else None
        if world.mdp is not None and self.scenario.mdp is not None:
            self._last = np.tile([self.scenario.mdp.initial_state, -1], (len(scenarios), 1))
            self._moves = world.mdp.transitions.cumsum(axis=2)
            self._worth = np.outer(world.state_gain, world.mode_dwell)

    @cached_property
    def _sensors(self) -> list[np.random.Generator]:
        return [np.random.default_rng(one.seed_of("sensor")) for one in self._scenarios]

    def _needs_tracks(self) -> bool:
        """Their positions, that is. α follows from the looks alone, whatever they measured."""
        return self.is_scored or self._shows_tracks

    def _chance(self, steps: int) -> list[Floats]:
        """Each replica's errors, draws of detection and draws of the state, as its sensor's."""
        is_certain = self.scenario.sensor.detection_probability == 1 and self._world.mdp is None
        if is_certain and not self._needs_tracks():
            shape = len(self._scenarios), steps, self._world.n
            return [np.broadcast_to(0.0, one) for one in ((*shape, 3), shape, shape[:2])]
        held = self._chances[0].shape[1] if self._chances else 0
        if held < steps:
            fresh = -((held - steps) // SENSOR_BLOCK) * SENSOR_BLOCK
            shape = len(self._sensors), held + fresh, self._world.n
            errors, chances, states = drawn = [
                np.empty(one) for one in ((*shape, 3), shape, shape[:2])
            ]
            for new, old in zip(drawn, self._chances, strict=False):
                new[:, :held] = old
            for replica, rng in enumerate(self._sensors):
                for start in range(held, held + fresh, SENSOR_BLOCK):
                    block = replica, slice(start, start + SENSOR_BLOCK)
                    rng.standard_normal(out=errors[block])
                    rng.random(out=chances[block])
                    rng.random(out=states[block])
            self._chances = drawn
        taken = [np.ascontiguousarray(one[:, :steps]) for one in self._chances]
        self._chances = [one[:, steps:] for one in self._chances]
        return taken

    def begin(self, first: int, targets: Targets) -> None:
        from cogradar_ros.engine.replicas import kernels

        self._kernels, self._first, self._targets = kernels, first, targets
        shape = targets.manoeuvre.shape
        errors, chances, self._for_state = self._chance(shape[0])
        self._truth = targets.position, targets.manoeuvre, errors, chances
        self._found = np.empty(targets.position.shape), np.empty(shape), np.empty(shape)
        static = self._world.mdp is None
        self._action = np.empty(shape) if static else np.empty((*shape[:2], 2), np.int64)

    def perceive(self, t: int) -> Perception:
        kernels = self._kernels
        state: Any = 0
        if self._world.mdp is not None:
            last, state = self._last, self._action[t, :, 0]
            kernels.enter_states(t, last, self._moves, self._for_state, self._worth, self._dwell)
            state[:] = last[:, 0]
        posterior, arrays = self._posterior, (self._model, self._truth, self._filters, self._found)
        kernels.look(t, self._dwell, *arrays, posterior, self._needs_tracks())
        tracks = None if posterior is None else _tracks(self._found[0][t], posterior)
        return Perception(self._found[1][t], state, tracks)

    def apply(self, t: int, action: Any) -> None:
        if self._world.mdp is None:
            self._action[t] = action
            self._dwell = self._action[t]
        else:
            self._action[t, :, 1] = self._last[:, 1] = action

    def end(self) -> Stretch:
        (track, alpha, recovered), action, targets = self._found, self._action, self._targets
        if self._world.mdp is None:
            dwell = self._world.resource.by_target(action)
            looked, used, heard = dwell != 0, np.einsum("trn->tr", dwell), (recovered, action)
        else:
            looked, used = targets.present, self._world.mode_dwell[action[..., 1]]
            heard = action[..., 0], action[..., 1]
        if self._shows_tracks:
            self.further_heard = {"motion": motion_of(targets)}
            if self._world.mdp is not None:
                self.further_heard["alpha"] = recovered
        steps, periods = self._first + np.arange(len(alpha)), np.ones(len(alpha), np.int64)
        window = Window(
            steps, periods, targets.position, targets.present, track, looked, used, None
        )
        return Stretch(window, alpha, action, heard)


def _tracks(position: Floats, posterior: Floats) -> Tracks:
    """The Kalman tracker's, whose three axes are independent."""
    covariance = np.zeros((*position.shape[:-1], 6, 6))
    for axis in range(3):
        covariance[..., axis::3, axis::3] = posterior[..., axis, [[1, 2], [2, 3]]]
    return Tracks(np.concatenate([position, posterior[..., 0]], axis=-1), covariance)
