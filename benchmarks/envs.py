"""The native vector environments against a single one, in steps a second on one core."""

from collections.abc import Iterator
from time import process_time
from typing import Any

import gymnasium

from benchmarks.row import Row, quick
from cogradar_ros import envs

ENVS = 256


def _episode_s(env: Any) -> float:
    """A whole episode with its reset. The action is fixed, so the agent takes no time."""
    env.action_space.seed(0)
    action, began = env.action_space.sample(), process_time()
    env.reset(seed=0)
    is_over = False
    while not is_over:
        truncated = env.step(action)[3]
        is_over = truncated if isinstance(truncated, bool) else truncated[0]
    return process_time() - began


def measure() -> Iterator[Row]:
    """Both sides run `static` without Gymnasium's wrappers, for the same number of steps.

    The prober's target is lower because a single one already takes a hold's ten steps in a call.
    What is left is mostly each episode's own seeded draws and filters, which a batch cannot share.
    """
    keys = {"steps": 2000} if quick() else {}
    for name, single, target in (("Radar", envs.RadarEnv, 30), ("Prober", envs.ProberEnv, 20)):
        many = gymnasium.make_vec(f"cogradar/{name}-v0", ENVS, overrides=keys)
        one = single(overrides=keys)
        _episode_s(single(overrides={"steps": 20}))  # compiles
        alone, together = (min(_episode_s(env) for _ in range(2)) for env in (one, many))
        steps = one.runs[0].steps
        detail = f"{ENVS * steps / together:,.0f} radar steps a second against {steps / alone:,.0f}"
        yield Row(f"{ENVS} of {name}-v0 against one", ENVS * alone / together, target, True, detail)
