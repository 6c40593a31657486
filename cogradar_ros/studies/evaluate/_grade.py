"""Grades one mask on one task. `grade` is the whole method."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from hashlib import sha256
from importlib import import_module
from math import ceil
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cogradar_ros.adversary.learners.base import PublicKnowledge
from cogradar_ros.adversary.learners.choice import fits_paper
from cogradar_ros.adversary.learners.informed import Informed, has_likelihood
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.plugin_check.check import PluginCheck
from cogradar_ros.engine.pool import Call
from cogradar_ros.errors import InputError
from cogradar_ros.intervals import mean_of
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy.priors import public_mean
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies import watching
from cogradar_ros.studies.batches import Arrays, Batches, Work, in_batches, joined
from cogradar_ros.studies.evade.adversaries import EvasionTrials
from cogradar_ros.studies.evaluate._advantage import DIGITS, advantage_of, cosines
from cogradar_ros.studies.evaluate._efficiency import efficiency_figures
from cogradar_ros.studies.evaluate._epsilon import EpsilonAudit, audit_by_attack
from cogradar_ros.studies.evaluate._identified import identified_figures
from cogradar_ros.studies.evaluate._regressions import Heard, Regressions
from cogradar_ros.studies.evaluate._tasks import GradingTask
from cogradar_ros.studies.no_secret import PUBLIC_UTILITY, TrackingComparison
from cogradar_ros.studies.watching import largest_certified, statistics_in

_SLOW_BATCH, _LEARNING_BATCH = 10, 20  # engagements in one call
_TRIED_SHARE = 0.1  # of the choosing secrets, on which each learner is tried
_FEWEST_TRIED, _FEWEST_SCORED = 12, 60
_PRIOR_DRAWS = 50_000
_COMPARED = 100  # secrets on which radars are compared, where tracking is not the task's cost


class Candidate:
    """A mask in a task, with its secrets and its attackers. Raises `InputError` if it cannot run.

    Args:
        task: The task.
        mask: The mask's keys.
        learners: The `adversary` keys of each of the user's learners.
        check: Examines the plug-ins.

    Attributes:
        secrets: Those that the attacks are `fitted` on, use for `choosing`, and are `scored` on.
        learners: By name: the scenario with that learner.
        report: What the check found of the mask.
        behaviour: A digest of what the plug-ins did in the check, and of the data that they read.
            Empty if there are none.
    """

    def __init__(
        self,
        task: GradingTask,
        mask: dict[str, Any],
        learners: Sequence[dict[str, Any]],
        check: PluginCheck,
    ) -> None:
        self.task, self.mask, self.scenario = task, mask, task.with_mask(mask)
        scenario, self.kind = self.scenario, find_part("mask", mask["mechanism"])
        drawn = {purpose: task.draw(scenario, purpose) for purpose in task.secrets}
        self.secrets = {purpose: secrets for purpose, (secrets, _) in drawn.items()}
        self._seeds = {purpose: seeds for purpose, (_, seeds) in drawn.items()}
        self.prior_mean = public_mean(scenario.n, scenario.mask, scenario.mode)
        self.learners, self.notes = dict[str, Scenario](), list[str]()
        if has_likelihood(PublicKnowledge.of(scenario)) and fits_paper(scenario):
            self.learners["exact"] = task.with_mask(mask, {"learner": Informed.name})
        for keys in learners:
            try:
                self.learners[f"learner {keys['learner']}"] = task.with_mask(mask, keys)
            except InputError as error:
                self.notes.append(f"Learner {keys['learner']} was left out: {error}")
        self.report = check.report(scenario)
        seen = self.report.behaviour + "".join(
            check.data_files(self.learning(name, "choosing", 1)[0])
            for name, own in self.learners.items()
            if not is_own(find_part("learner", own.adversary.learner))
        )
        self.behaviour = seen and sha256(seen.encode()).hexdigest()

    def calls(
        self, work: Work, *purposes: str, count: int | None = None, size: int | None = None
    ) -> list[Call]:
        """Batches of `work` for these sets of secrets, or for the first `count` of each."""
        size = size or (_SLOW_BATCH if self.kind.slow else self.task.batch)
        return [
            call
            for one in purposes
            for call in in_batches(work, self.secrets[one][:count], self._seeds[one][:count], size)
        ]

    def learning(self, name: str, purpose: str, count: int) -> list[Call]:
        """Batches in which a learner guesses the first secrets of a set."""
        work = partial(watching.learn, self.learners[name], quick=name == "exact")
        return self.calls(work, purpose, count=count, size=_LEARNING_BATCH)

    def comparison(self, code: str) -> TrackingComparison:
        """With the unmasked radar and those with no secret. `code` is the digest of what runs."""
        task, count = self.task, None if self.task.costs_tracks else _COMPARED
        secrets, seeds = self.secrets["scored"][:count], self._seeds["scored"][:count]
        return TrackingComparison(self.scenario, secrets, seeds, task.batch, repr((code, task)))

    def two_engagements(self) -> list[Call]:
        """A mask that was written for another radar does not get through them."""
        return self.calls(partial(watching.costs, self.scenario), "fitted", count=2)


def grade(candidate: Candidate, batches: Batches, code: str) -> dict[str, Any]:
    """The task's part of the entry, but for its findings. `code` is the digest of what runs."""
    task, scenario, secrets = candidate.task, candidate.scenario, candidate.secrets
    prior = task.strangers(scenario, _PRIOR_DRAWS)

    # 1. The masked radar runs once for each secret, and the adversary overhears it.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(import_module, "sklearn.ensemble")  # for step 2, while this process waits
        heard = batches.run("engagements", {one: _overhearing(candidate, one) for one in secrets})
    audit = EpsilonAudit(task, scenario, _of_all(heard, "certified_epsilon"))
    leakage = largest_certified(_of_all(heard, "certified_leakage"))
    no_release = _without_release(candidate, charges=audit.epsilon is not None)

    # 2. Regressions learn the secret from that, while the pool runs the audit and the baselines.
    with threadpool_limits(1), ThreadPoolExecutor(2) as threads:  # alike on every machine
        regressions = partial(Regressions, secrets, heard, candidate.prior_mean)
        whole = threads.submit(regressions, halfway=False)
        from_half = threads.submit(lambda: regressions(halfway=True).guesses())
        from_whole = threads.submit(lambda: whole.result().guesses())
        shape = threads.submit(lambda: whole.result().shape(prior))
        tracking = candidate.comparison(code).figures(
            batches, heard["scored"] if task.costs_tracks else None
        )
        efficiency = efficiency_figures(scenario, candidate.calls, batches)
        results = _run_others(candidate, batches, audit, no_release, code)
        guesses = from_whole.result()
        evasion = _evasion(candidate, heard, results, audit.epsilon, leakage)

    # 3. A learner that beats the regressions on the choosing secrets takes their place.
    learner, better = _best_learner(candidate, batches, results, guesses.choosing)

    # 4. The best attack is scored on secrets that nothing has seen.
    scored = secrets["scored"]
    advantage = advantage_of(guesses.scored, scored, candidate.prior_mean, better)
    growth = cosines(guesses.scored, scored) - cosines(from_half.result().scored, scored)
    best = guesses.scored if better is None else np.vstack([better, guesses.scored[len(better) :]])
    identified = identified_figures(scenario, best, scored, prior)
    by_attack = audit_by_attack(
        (guesses.choosing, secrets["choosing"]),
        (guesses.scored, scored),
        task.strangers(scenario, len(scored)),
    )
    over_budget = _of_all(heard, "over_budget_share").mean()
    return {
        **_costs(task, heard["scored"], results["baseline"]),
        **tracking,
        "no_release": "public utility" if no_release is PUBLIC_UTILITY else "no budget",
        "over_budget_share": None if np.isnan(over_budget) else float(over_budget),
        **advantage.named("advantage"),
        "most_advantage": 1 - float(np.linalg.norm(candidate.prior_mean)),
        **identified,
        "best_attack": learner or guesses.attack,
        "attacks": ["linear", "sparse linear", "trees", *candidate.learners],
        "learner_secrets": None if better is None else len(better),
        **shape.result(),
        **mean_of(growth).rounded(DIGITS).named("growth"),
        **audit.figures(by_attack, results),
        "certified_leakage": leakage,
        **evasion,
        **efficiency,
        "notes": candidate.notes,
    }


def _of_all(heard: Heard, figure: str) -> Floats:
    return np.concatenate([one[figure] for one in heard.values()])


def _overhearing(candidate: Candidate, purpose: str) -> list[Call]:
    work = partial(
        watching.overhear,
        candidate.scenario,
        scores_tracks=candidate.task.costs_tracks and purpose == "scored",
        halfway_too=True,
        meets_plans=candidate.scenario.evasion is not None,
    )
    return candidate.calls(work, purpose)


def _without_release(candidate: Candidate, charges: bool) -> dict[str, Any]:
    """The mask with no budget. One that charges nothing is set beside the prior's mean instead."""
    if not charges:
        return PUBLIC_UTILITY
    any_strength = {"epsilon": 1.0} if is_own(candidate.kind) else {}
    return candidate.mask | any_strength | {"total_epsilon": 0}


def _tried(task: GradingTask) -> int:
    return max(int(_TRIED_SHARE * task.secrets["choosing"]), _FEWEST_TRIED)


def _run_others(
    candidate: Candidate,
    batches: Batches,
    audit: EpsilonAudit,
    no_release: dict[str, Any],
    code: str,
) -> dict[str, Arrays]:
    """The audit, each learner's try, the `baseline`'s costs, and any `trials` without the mask."""
    task = candidate.task
    groups = audit.calls()
    groups |= {one: candidate.learning(one, "choosing", _tried(task)) for one in candidate.learners}
    costs = partial(watching.costs, task.with_mask(no_release), scores_tracks=task.costs_tracks)
    groups["baseline"] = candidate.calls(costs, "scored")
    same_work = code, task, candidate.kind.slow
    keys = {"baseline": repr((same_work, no_release, candidate.report.behaviour))}
    if candidate.scenario.evasion:
        trials = partial(watching.meet_plans_unmasked, candidate.scenario)
        groups["trials"], keys["trials"] = candidate.calls(trials, *task.secrets), repr(same_work)
    return batches.run("attacks and baselines", groups, remember_as=keys)


def _evasion(
    candidate: Candidate,
    heard: Heard,
    results: dict[str, Arrays],
    epsilon: float | None,
    leakage: float | None = None,
) -> dict[str, Any]:
    """By the trials and the rules of `evade`."""
    if candidate.scenario.evasion is None:
        return {}
    scored, everything = candidate.task.secrets["scored"], joined(list(heard.values()))
    trials = EvasionTrials(
        np.concatenate(list(candidate.secrets.values())),
        statistics_in(everything),
        mask_off=results["trials"]["mask_off"],
        mask_on=everything.get("mask_on"),
        training=slice(-scored),
        scored=slice(-scored, None),
        needed=candidate.scenario.evasion.untracked_share,
    )
    return trials.figures(trials.picks(), epsilon, leakage)


def _best_learner(
    candidate: Candidate, batches: Batches, results: dict[str, Arrays], regression: Floats
) -> tuple[str | None, Floats | None]:
    """The learner that leads the regression most clearly, if any does, with its guesses.

    A learner is slow, so it guesses only as many scored secrets as its lead needs.
    """
    secrets = candidate.secrets["choosing"][: _tried(candidate.task)]
    own = cosines(regression[: len(secrets)], secrets)
    leads = {name: cosines(results[name]["guesses"], secrets) - own for name in candidate.learners}
    sure = {name: one.mean() - one.std() / len(one) ** 0.5 for name, one in leads.items()}
    if not sure or max(sure.values()) <= 0:
        return None, None
    name = max(sure, key=sure.__getitem__)
    count = max(ceil((4 * leads[name].std() / candidate.task.precision) ** 2), _FEWEST_SCORED)
    calls = {f"{name} scored": candidate.learning(name, "scored", count)}
    return name, batches.run(name, calls)[f"{name} scored"]["guesses"]


def _costs(task: GradingTask, own: Arrays, baseline: Arrays) -> dict[str, float]:
    figures: dict[str, float] = {}
    for cost in task.costs:
        figures |= mean_of(own[cost]).rounded(DIGITS).named(cost)
        figures |= mean_of(baseline[cost]).rounded(DIGITS).named(f"no_release_{cost}")
        figures |= mean_of(baseline[cost] - own[cost]).rounded(DIGITS).named(f"saved_{cost}")
    return figures
