"""What both environments share: a batch of episodes, each a run with its own secret and seed."""

import io
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.loop import check_local
from cogradar_ros.engine.runner import with_seed
from cogradar_ros.errors import InputError
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import unit

MOST_ENVS = 4096
MOST_CELLS = 2_000_000  # steps × environments × targets that are simulated at a time
UNBOUNDED = 1e30  # Gymnasium's checker objects to infinite bounds

Arrays = dict[str, Any]
"""By name, each with a first axis for the environments."""


class Outcome(NamedTuple):
    """One step, as a reward of your own is shown it.

    Every array has a first axis for the environments, of length one in a single environment.

    Attributes:
        reward: The default reward.
        secret: The episode's secret μ.
        observation: What the agent saw before it acted.
        info: The step's `info`, which holds what was flown.
        step: The number of actions before this one, in this episode.
        last: Whether the episode ends here.
    """

    reward: Floats
    secret: Floats
    observation: Arrays
    info: Arrays
    step: int
    last: bool


Reward = Callable[[Outcome], ArrayLike]


class _StatePickler(cloudpickle.Pickler):
    """Takes the lambdas and the locks that parts hold. No lock is held between two steps."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _LOCK_TYPE:
            return _new_lock, ()
        return super().reducer_override(value)


def _new_lock() -> Any:
    return Lock()


_LOCK_TYPE = type(Lock())


class Game:
    """Episodes that start and end together. All arrays have a first axis for them.

    Attributes:
        scenario: What every episode runs, but for its secret and its seed.
        runs: The scenario of each episode under way.
        observation: The latest.
        steps_taken: The actions since the reset.
    """

    observation_space: spaces.Dict
    action_space: Any
    """Both spaces are one episode's."""

    def __init__(
        self,
        count: int,
        scenario: str | Path | Scenario,
        overrides: Overrides,
        reward: Reward | None,
    ) -> None:
        if not (isinstance(count, int | np.integer) and 1 <= count <= MOST_ENVS):
            raise InputError(f"num_envs: must be from 1 to {MOST_ENVS:,}")
        if not (reward is None or callable(reward)):
            raise InputError("reward: must be a function of an Outcome")
        self.scenario = _as_episode(load_scenario(scenario, overrides))
        self.count, self.runs, self._reward = int(count), list[Scenario](), reward
        self._mdp, self._targets = self.scenario.build_mdp(), len(self.scenario.targets)
        self._entries = self.scenario.entries
        self._cap = min(self.scenario.controller.cap, UNBOUNDED)
        self.is_over = True
        self._set_up()

    def __getstate__(self) -> tuple[bytes, Reward | None]:
        """The reward is the user's, and may refer to the environment, so it is copied as usual."""
        file = io.BytesIO()
        _StatePickler(file).dump(vars(self) | {"_reward": None})
        return file.getvalue(), self._reward

    def __setstate__(self, state: tuple[bytes, Reward | None]) -> None:
        vars(self).update(pickle.loads(state[0]), _reward=state[1])

    def _set_up(self) -> None:
        """Adapt the scenario to the agent's role, and declare the spaces."""
        raise NotImplementedError

    def _start(self) -> Arrays:
        """The first observation of `runs`."""
        raise NotImplementedError

    def _play(self, actions: Any) -> tuple[Arrays, Floats, bool, Arrays]:
        """The next observation, the default reward, whether the episodes end, and the info."""
        raise NotImplementedError

    def reset(self, rngs: Sequence[np.random.Generator], given: Floats | None) -> Arrays:
        """Start an episode from each generator, with the `given` secrets or drawn ones."""
        scenario, self.is_over = self.scenario, True
        seeds = [int(rng.integers(2**63)) for rng in rngs]
        drawn = [sample_prior(scenario.n, scenario.mask, scenario.mode, 1, rng)[0] for rng in rngs]
        self._secrets = unit(drawn if given is None else given)
        self._secrets.flags.writeable = False
        self.runs = [with_seed(scenario, *pair) for pair in zip(seeds, self._secrets, strict=True)]
        self.steps_taken, self.observation = 0, self._start()
        self.is_over = False
        return self.observation

    def given_secrets(self, options: dict[str, Any]) -> Floats | None:
        """The secret of each episode, if the options of a reset have any."""
        if unknown := set(options) - {"secret"}:
            raise InputError(f"options: has only `secret`, not `{min(map(str, unknown))}`")
        if "secret" not in options:
            return None
        shape = self.count, self.scenario.n
        secrets = _numbers("options: the secret", options["secret"])
        if secrets.shape not in (shape, shape[1:]):
            raise InputError(
                f"options: the secret needs the shape {shape[1:]}, or a row for each environment"
            )
        return np.broadcast_to(secrets, shape)

    def step(self, actions: Any) -> tuple[Arrays, Floats, Arrays]:
        """The observations, the rewards and the info, after actions that were `checked`."""
        before, step = self.observation, self.steps_taken
        self.observation, reward, self.is_over, info = self._play(actions)
        self.steps_taken += 1
        if self._reward is not None:
            outcome = Outcome(reward, self._secrets, before, info, step, self.is_over)
            reward = _numbers("the reward", self._reward(outcome))
            if reward.shape not in ((), (self.count,)):
                raise InputError(f"the reward has the shape {reward.shape}, not ({self.count},)")
            reward = np.full(self.count, reward)
        return self.observation, reward, info

    def checked(self, actions: Any, is_single: bool = False) -> Any:
        """The actions as an array with a row for each episode. Raises `InputError`."""
        space, values = self.action_space, _numbers("an action", actions)
        shape = space.shape if is_single else (self.count, *space.shape)
        if values.shape != shape:
            raise InputError(f"an action has the shape {values.shape}, not {shape}")
        values = values[None] if is_single else values
        if isinstance(space, spaces.Box):
            return values
        modes = values.clip(0, space.n - 1).astype(np.int64)
        if (modes != values).any():
            raise InputError(f"an action must be a mode's number, from 0 to {space.n - 1}")
        return modes


def box(*shape: int, low: float = -UNBOUNDED, high: float = UNBOUNDED) -> spaces.Box:
    """The space of an observed array."""
    return spaces.Box(low, high, shape, np.float64)


def _numbers(what: str, value: Any) -> Floats:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} holds NaN or infinity")
    return numbers


def _as_episode(scenario: Scenario) -> Scenario:
    """No learner runs, and no ledger on disk is charged, since the secrets are drawn."""
    check_local(
        scenario,
        refusal="an environment simulates everything, so it takes no live targets, use_sim_time or "
        "external nodes",
    )
    if scenario.utility.schedule:
        raise InputError("utility.schedule fixes the secrets, but each episode draws its own")
    listening = scenario.with_keys("adversary", learner="none", options=None)
    return listening.with_keys("mask", ledger=None)
