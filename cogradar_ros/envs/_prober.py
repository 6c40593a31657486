"""`cogradar/Prober-v0`: the agent takes the prober's place, and chooses the manoeuvres."""

from typing import Any

import numpy as np
from gymnasium import spaces

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.replicas.decisions import Decisions
from cogradar_ros.engine.runner import start_radars
from cogradar_ros.envs._estimate import RunningEstimate
from cogradar_ros.envs._game import MOST_CELLS, Arrays, Game, box
from cogradar_ros.errors import InputError
from cogradar_ros.radar.frames import Targets
from cogradar_ros.radar.geometry import dot
from cogradar_ros.radar.perception import motion_of


class ProberGame(Game):
    """One action is one probe, which holds for `scene.hold_steps` steps of the radar.

    The default reward is the gain in the cosine between a running estimate and the secret.
    """

    def _set_up(self) -> None:
        scenario, mdp, n = self.scenario, self._mdp, self._entries
        self._hold = hold = scenario.scene.hold_steps
        if scenario.steps <= hold:
            raise InputError(f"steps: must be more than the first hold, which takes {hold}")
        if hold * self.count * n > MOST_CELLS:
            raise InputError(f"scene.hold_steps × num_envs × targets may be {MOST_CELLS:,} at most")
        if not any(target.probes for target in scenario.targets):
            raise InputError("the agent needs a simulated target to fly")
        self.scenario = scenario.with_keys("adversary", prober="random")
        self.action_space = spaces.Box(-1.0, 1.0, (n,), np.float32)
        seen: dict[str, Any] = {
            "step": box(1, low=0.0),
            "motion": box(self._targets, 6),
            "manoeuvre": box(n, low=0.0),
            "estimate": box(scenario.n, low=-1.0, high=1.0),
            "heard": box(hold, low=0.0, high=1.0),
        }
        if mdp is None:
            seen |= {"alpha": box(hold, n, low=0.0), "beta": box(hold, n, low=0.0, high=self._cap)}
        else:
            seen["state"] = spaces.MultiDiscrete([mdp.n_states] * hold)
            seen["mode"] = spaces.MultiDiscrete([mdp.n_actions] * hold)
        self.observation_space = spaces.Dict(seen)

    def _start(self) -> Arrays:
        """The first hold is drawn at random, as in any run."""
        self._scenes, self._radar = start_radars(self.runs, Decisions(self.runs))
        self._estimate, self._flown = RunningEstimate(self.scenario, self.count), 0
        self._cosine = self._cosine_now()
        return self._listen(self._scenes.next(self._hold))

    def _cosine_now(self) -> Floats:
        return dot(self._estimate.mean, self._secrets)

    def _listen(self, targets: Targets) -> Arrays:
        radar, steps = self._radar, len(targets.position)
        radar.decisions.begin(steps)
        first, second = radar.run(self._flown, targets).heard
        self._flown += steps
        is_static = self._mdp is None
        heard = np.isfinite(first[..., 0] + second[..., 0] if is_static else first)
        first, second = (np.array(one) for one in (first, second))
        if not heard.all():
            first[~heard] = second[~heard] = 0
        if is_static:
            self._estimate.add_beams(first, second, heard, radar.further_heard.get("motion"))
            rows = {"alpha": first, "beta": second}
        else:
            rows = {"state": first.astype(np.int64), "mode": second.astype(np.int64)}
            self._estimate.add_modes(rows["state"], rows["mode"], heard)
        rows["heard"] = heard.astype(float)
        return {
            "step": np.full((self.count, 1), float(self._flown)),
            "motion": motion_of(Targets(*(column[-1] for column in targets[:4]))),
            "manoeuvre": targets.manoeuvre[-1].copy(),
            "estimate": self._estimate.mean.clip(-1.0, 1.0),
            **{name: self._whole_hold(column) for name, column in rows.items()},
        }

    def _whole_hold(self, column: np.ndarray) -> np.ndarray:
        """(environments, hold, ...), with zeros after the run's end."""
        if missing := self._hold - len(column):
            column = np.concatenate([column, np.zeros((missing, *column.shape[1:]), column.dtype)])
        return column.swapaxes(0, 1)

    def _play(self, actions: Any) -> tuple[Arrays, Floats, bool, Arrays]:
        (low, high), total = self.scenario.scene.manoeuvre, self.scenario.steps
        manoeuvre = (low * (high / low) ** ((actions.clip(-1.0, 1.0) + 1) / 2)).clip(low, high)
        steps = int(min(self._hold, total - self._flown))
        observation = self._listen(self._scenes.obeying(steps, manoeuvre))
        before, self._cosine = self._cosine, self._cosine_now()
        info = {
            "manoeuvre": observation["manoeuvre"].copy(),
            "clipped": (np.abs(actions) > 1).any(axis=1),
            "cosine": self._cosine.copy(),
        }
        return observation, self._cosine - before, self._flown >= total, info
