"""The check itself: what two new processes are asked, and what their answers mean.

A study runs many engagements in one process, and a radar runs one. So a study says nothing of the
radar if the mask keeps state on its class or module, or draws from a generator with a fixed seed.
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from hashlib import sha256
from math import exp, lgamma, log, log1p
from typing import Any, NamedTuple

from cogradar_ros.engine.plugin_check import _engagements
from cogradar_ros.engine.plugin_check._engagements import Comparison
from cogradar_ros.engine.plugin_check._new_process import in_new_process, load
from cogradar_ros.engine.pool import Failure, Workers
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.code import Code
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.scenario.schema import Scenario

_FALSE_REFUTATION = 1e-6
_REPLAYS, _REPLAYS_IF_SLOW = (8, 96, 1024), (4, 32)  # engagements, until the answer is clear


class MaskReport(NamedTuple):
    """What the check found. Each finding is a sentence that names the mask, or None."""

    shared_state: str | None = None
    """One engagement changes what another does."""
    fixed_seed: str | None = None
    """It draws from a generator that starts alike in every process."""
    refutation: str | None = None
    """It states an ε, and its actions follow from its secret with no fresh noise."""
    unchecked: str | None = None
    """Why the check could not be made."""
    behaviour: str = ""
    """A digest of what the mask did, and of the data files that it read. Empty for our own."""

    @property
    def objection(self) -> str | None:
        """Why many engagements in one process would say nothing of a real run."""
        return self.shared_state or self.fixed_seed

    def require_fit_for_study(self) -> None:
        """Raise `InputError` with the objection, if there is one."""
        if self.objection:
            raise InputError(self.objection)
        if self.unchecked:
            logging.getLogger(__name__).warning("%s", self.unchecked)


_reports: dict[str, MaskReport] = {}


class PluginCheck:
    """Checks masks in two new processes, which start when first needed. For a `with` block."""

    def __init__(self, code: Code | None = None) -> None:
        self._code, self._cleanup = code, ExitStack()
        self._workers: Workers | None = None

    def __enter__(self) -> "PluginCheck":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def report(self, scenario: Scenario, test_claim: bool = True) -> MaskReport:
        """The findings on the scenario's mask. Ours are not run, and have none."""
        kind = find_part("mask", scenario.mask.mechanism)
        if is_own(kind):
            return MaskReport()
        scenario, name = _without_secret(scenario), kind.name
        try:
            first, second = self._in_both(partial(_engagements.compare, scenario))
        except (InputError, RunError) as error:
            return MaskReport(unchecked=_unchecked(name, error))
        if first.error or second.error:
            return MaskReport(unchecked=_unchecked(name, first.error or second.error))
        report = _judge_sharing(name, first, second)
        if report.shared_state:
            return report
        fixed = first.generator_states & second.generator_states
        if fixed and not report.unchecked:
            [untouched] = self._run([partial(_engagements.alone_with_generators, scenario, fixed)])
            if untouched != first.alone:
                report = report._replace(
                    fixed_seed=f"mask {name} draws from a generator with a fixed seed, so every "
                    "real run gets the same noise: draw from self.rng"
                )
        if test_claim:
            report = report._replace(refutation=self._refutation(scenario, kind.slow))
        return report

    def data_files(self, call: Callable[[], object]) -> str:
        """A digest of the data files that a call reads, such as a learner's weights."""
        try:
            [result] = self._run([partial(in_new_process, call, digests_data=True)])
        except (InputError, RunError):  # the study will meet that fault too, and name it
            return ""
        return _digest(sorted(result.data_files))

    def _refutation(self, scenario: Scenario, is_slow: bool) -> str | None:
        """No ε holds if two processes with different noise act alike, as the secret decides."""
        for count in _REPLAYS_IF_SLOW if is_slow else _REPLAYS:
            replay = partial(_engagements.replay, scenario, count)
            first, second = self._run([partial(replay, 0, 1), partial(replay, 0, 2)])
            if first is None or first.epsilon is None or first != second:
                return None
            if log_chance_of_repeating(first.actions, first.epsilon) < log(_FALSE_REFUTATION):
                [other_secrets] = self._run([partial(replay, 1, 1)])
                if other_secrets is None or other_secrets.actions == first.actions:
                    return None
                return (
                    f"mask {scenario.mask.mechanism} states ε = {first.epsilon:,.4g}, but its "
                    f"actions depend on the secret and on no fresh noise: {count:,} engagements "
                    "came out alike in two new processes."
                )
        return None

    def _in_both(self, call: Callable[[], Any]) -> list[Any]:
        return self._run([call, call])

    def _run(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        """Two calls go to the two processes, one each."""
        if self._workers is None:
            code = self._code or Code.current()
            ours_alone = code._replace(plugins=[], sources={}, parts={})
            self._workers = self._cleanup.enter_context(Workers(2, ours_alone))
            self._in_both(partial(load, code))
        results = dict(self._workers.as_ended(calls))
        for result in results.values():
            if isinstance(result, Failure):
                raise result.error
        return [results[index] for index in range(len(calls))]


def check_plugin_mask(scenario: Scenario) -> MaskReport:
    """The findings on one scenario's mask. It takes about two seconds, and none for ours."""
    with PluginCheck() as check:
        return check.report(scenario)


def require_fit_for_study(scenario: Scenario) -> None:
    """Refuse a mask that a study would not show as it runs. The same code is checked only once."""
    if not is_own(find_part("mask", scenario.mask.mechanism)):
        code = Code.current()
        key = _digest([code.digest(), scenario.mask, scenario.mode, scenario.n])
        if key not in _reports:
            with PluginCheck(code) as check:
                _reports[key] = check.report(scenario, test_claim=False)
        _reports[key].require_fit_for_study()


def _without_secret(scenario: Scenario) -> Scenario:
    return scenario.with_keys("utility", mean=[1.0] * scenario.n, schedule=None)


def _judge_sharing(name: str, first: Comparison, second: Comparison) -> MaskReport:
    """From the comparisons of two processes."""
    behaviour = _digest([first.alone, sorted(first.data_files)])
    repeats, unaffected = first.alone == first.alone_again, first.alone == first.among_others
    is_controlled = repeats and first.alone == second.alone
    if is_controlled and unaffected:
        return MaskReport(behaviour=behaviour)
    if repeats and unaffected:
        return MaskReport(
            f"mask {name} acts on something that each process draws once, as it loads, so the "
            "engagements of a study would share it: draw from self.rng, inside the mask"
        )
    if is_controlled or first.changed:
        where = f"in {', '.join(first.changed[:3])}" if first.changed else "outside its instance"
        return MaskReport(
            f"mask {name} keeps state {where}, so engagements in one process change each other "
            "and a study would not show how it really runs: keep that state on self"
        )
    cause = "its noise comes from a generator that cannot be replayed; self.rng can be"
    return MaskReport(unchecked=_unchecked(name, cause), behaviour=behaviour)


def _unchecked(name: str, cause: object) -> str:
    return f"It could not be checked that mask {name} acts in a batch as it does alone: {cause}"


def _digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()


def log_chance_of_repeating(actions: Sequence[str], epsilon: float) -> float:
    """The log of the most often that an ε-private mask with fresh noise repeats these `actions`.

    The odd engagements share a secret, so every order of their outcomes is as likely as this one.
    Among the even ones, take k with different outcomes. Each secret gives each of the others'
    outcomes at least e^-ε times as often as their own secrets do, so on average it gives its own
    with probability 1 / (1 + (k - 1) e^-ε) at most.
    """
    shared = Counter(actions[1::2]).values()
    log_orders = lgamma(sum(shared) + 1) - sum(lgamma(count + 1) for count in shared)
    counts = Counter(actions[::2]).values()
    sizes = (sum(count > used for count in counts) for used in range(max(counts)))
    return -log_orders - sum(k * log1p((k - 1) * exp(-epsilon)) for k in sizes)
