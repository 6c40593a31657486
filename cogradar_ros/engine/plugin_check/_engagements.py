"""The engagements of the check, as a worker runs them. Each gives a digest of what it did."""

from collections.abc import Collection, Iterator
from functools import partial
from hashlib import sha256
from inspect import isfunction
from math import inf
from typing import NamedTuple

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.chosen_probes import ChosenProbes
from cogradar_ros.engine.plugin_check._generators import Generators, is_generator
from cogradar_ros.engine.plugin_check._new_process import ForkResult, in_new_process
from cogradar_ros.plugins.fingerprint import Fingerprint
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy.decision_path.base import BLOCK, Allocate
from cogradar_ros.privacy.decision_path.choose import sees_scene
from cogradar_ros.privacy.settings import UNMASKED
from cogradar_ros.radar.allocation.linear import allocate
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import sample_uniform

_WATCHED, _WATCHED_IF_SLOW = 6, 2  # engagements that run both alone and among others
_OTHERS = 100  # added to a watched engagement's number, for those that run beside it
_ACTED_STEPS, _REPLAYED_STEPS = 48, 16


class Comparison(NamedTuple):
    """The same engagements under the same noise: each alone, each alone again, and among others."""

    alone: list[str]
    alone_again: list[str]
    among_others: list[str] | None
    """None if the mask failed there."""
    changed: list[str]
    """The attributes of the mask's classes and modules that the engagements changed."""
    generator_states: frozenset[str]
    data_files: frozenset[str]
    error: str | None
    """Why the mask failed alone."""


class _Engagements:
    """Numbered engagements, each with a secret and noise of its own."""

    def __init__(self, scenario: Scenario) -> None:
        self.kind = find_part("mask", scenario.mask.mechanism)
        draws = scenario.mode == "static" and not sees_scene(self.kind, scenario.mode)
        most = _REPLAYED_STEPS if self.kind.slow else 2 * BLOCK if draws else _ACTED_STEPS
        self.watched = range(_WATCHED_IF_SLOW if self.kind.slow else _WATCHED)
        self._probes = _chosen_probes(scenario, most, _rng(0))
        self.generators = Generators()

    def alone(self, number: int, left_alone: Collection[str] = ()) -> str:
        """One engagement, with nothing before it or beside it."""
        return self._together([number], left_alone)[0]

    def among_others(self) -> tuple[list[str], list[str]]:
        """Each watched engagement between two others, and the state that they all changed."""
        before = _shared_state(self.kind)
        groups = [[one + _OTHERS, one, one + 2 * _OTHERS] for one in self.watched]
        digests = [self._together(group)[1] for group in groups]
        after = _shared_state(self.kind)
        return digests, [name for name in after if after[name] != before.get(name)]

    def _together(self, numbers: list[int], left_alone: Collection[str] = ()) -> list[str]:
        """As in a batch: all are built, then all take some steps, and then all take more."""
        runs = [self._in_stages(number) for number in numbers]
        digests = [sha256() for _ in numbers]
        for stage in range(4):
            for number, run, digest in zip(numbers, runs, digests, strict=True):
                self.generators.reseed(4 * number + stage, left_alone)
                digest.update(next(run))
        return [digest.hexdigest() for digest in digests]

    def _in_stages(self, number: int) -> Iterator[bytes]:
        probes, rng = self._probes, _rng(number)
        secret = sample_uniform(probes.scenario.n, 1, rng)[0]
        alpha = rng.uniform(0.3, 1.0, (probes.steps, probes.targets))
        probes.rng = rng
        mask = probes.mask(np.abs(secret) if number % 2 else secret)
        yield b""
        probes.rng = rng
        path = probes.start([mask], probes.steps)
        yield b""
        for half in np.array_split(alpha, 2):
            answer = path.respond(probes.perceptions(half))
            yield (
                _rounded(answer.masked) + _rounded(answer.beta) + repr(path.certificate()).encode()
            )


def _chosen_probes(scenario: Scenario, most_steps: int, rng: np.random.Generator) -> ChosenProbes:
    """With the paper's allocator. An unmasked step is taken first, so that no fork imports it."""
    steps = int(min(scenario.steps, most_steps))
    unmasked = ChosenProbes(scenario.model_copy(update={"mask": UNMASKED}), 1, _rng(), _allocators)
    path = unmasked.start([unmasked.mask(np.ones(scenario.n))], 1)
    path.respond(unmasked.perceptions(np.ones((1, unmasked.targets))))
    return ChosenProbes(scenario, steps, rng, _allocators)


def _allocators(replicas: int) -> Allocate:
    return _allocate_row_by_row


def _allocate_row_by_row(utility: Floats, alpha: Floats) -> Floats:
    """The compiled form for a batch would take longer to load than the whole check does."""
    utility, alpha = np.broadcast_arrays(utility, alpha)
    rows = (one.reshape(-1, alpha.shape[-1]) for one in (utility, alpha))
    return np.reshape(list(map(allocate, *rows)), alpha.shape)


def _rng(*numbers: int) -> np.random.Generator:
    return np.random.default_rng([17, *numbers])


def _rounded(values: np.ndarray) -> bytes:
    """To single precision, since a sum's last digits may depend on where its array lies."""
    with np.errstate(over="ignore"):
        return (np.asarray(values, dtype=np.float32) + 0.0).tobytes()


def _shared_state(kind: type) -> dict[str, str]:
    """A digest of each attribute of the mask's own classes, and of each global beside them."""
    values: dict[str, object] = {}
    subclasses: list[type] = kind.__subclasses__()
    guarded = [one for one in subclasses if one.__name__ == kind.__name__]  # its `type(self)`
    for own in (one for one in (*kind.__mro__[:-1], *guarded) if not is_own(one)):
        for name, value in vars(own).items():
            values[f"{own.__name__}.{name}"] = value
            if isfunction(value):
                values |= {f"the global {key}": one for key, one in value.__globals__.items()}
    digests = {}
    for name, value in values.items():
        if not (name.endswith("__") or callable(value) or is_generator(value)):
            first, second = Fingerprint(), Fingerprint()
            first.add(value)
            second.add(value)
            if first.hexdigest() == second.hexdigest():  # they differ if it cannot be read
                digests[name] = first.hexdigest()
    return digests


def compare(scenario: Scenario) -> Comparison:
    """Run the watched engagements alone and among others."""
    engagements = _Engagements(scenario)
    calls = [partial(engagements.alone, one) for one in engagements.watched]
    alone = [in_new_process(call, digests_data=True) for call in calls]
    error = next((one.error for one in alone if one.error), None)
    again, together = list[ForkResult](), None
    if error is None:
        again = [in_new_process(call) for call in calls]
        together = in_new_process(engagements.among_others).value
    return Comparison(
        alone=[one.value for one in alone],
        alone_again=[one.value for one in again],
        among_others=together and together[0],
        changed=together[1] if together else [],
        generator_states=engagements.generators.states,
        data_files=frozenset().union(*(one.data_files for one in alone)),
        error=error,
    )


def alone_with_generators(scenario: Scenario, states: Collection[str]) -> list[str]:
    """`Comparison.alone` again, but the generators with these first states run on untouched."""
    engagements = _Engagements(scenario)
    calls = (partial(engagements.alone, number, states) for number in engagements.watched)
    return [in_new_process(call).value for call in calls]


class ReplayedEngagements(NamedTuple):
    """Engagements one after another, each on its own noise and with no scatter about its secret."""

    actions: list[str]
    """A digest of each one's actions. The even ones have a secret each, the odd ones share one."""
    epsilon: float | None
    """The most that any of them certified. None if one certified nothing."""


def replay(
    scenario: Scenario, count: int, secrets_seed: int, noise_seed: int
) -> ReplayedEngagements | None:
    """So many engagements in a new process. None if the mask fails in them."""
    exact = scenario.with_keys("utility", kappa=inf)
    probes = _chosen_probes(exact, _REPLAYED_STEPS, _rng(noise_seed))
    shown = probes.perceptions(_rng().uniform(0.3, 1.0, (probes.steps, probes.targets)))
    secrets = sample_uniform(scenario.n, count, _rng(secrets_seed, 1))
    secrets[1::2] = secrets[1]

    def run() -> ReplayedEngagements:
        actions, claims = [], []
        for secret in secrets:
            path = probes.start([probes.mask(secret)], probes.steps)
            actions.append(sha256(_rounded(path.respond(shown).beta)).hexdigest())
            claims.append(path.certificate().total)
        stated = [claim for claim in claims if claim is not None]
        return ReplayedEngagements(actions, max(stated) if len(stated) == count else None)

    result: ReplayedEngagements | None = in_new_process(run).value
    return result
