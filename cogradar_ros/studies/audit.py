"""`audit`: a lower bound on a mask's ε, measured from what an eavesdropper can see."""

import logging
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cogradar_ros.engine.loop import check_local
from cogradar_ros.engine.plugin_check.check import MaskReport, check_plugin_mask
from cogradar_ros.errors import InputError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.code import warn_of_edited_modules
from cogradar_ros.plugins.loading import is_own, reload_plugins
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy import audit as statistics
from cogradar_ros.privacy.accounting.certificate import Certificate
from cogradar_ros.privacy.accounting.ledger import Ledger
from cogradar_ros.privacy.decision_path.base import BLOCK
from cogradar_ros.privacy.decision_path.choose import sees_scene
from cogradar_ros.privacy.masks.base import Mask
from cogradar_ros.privacy.verdict import IN_DOUBT, verdict_for, verdict_keys
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies._audit_trials import Trials
from cogradar_ros.studies.audit_result import AuditResult

_MEMORYLESS_STEPS = 200_000
_ENGAGEMENTS = {"static": 1500, "dynamic": 500}  # each about a few seconds' worth
_SLOW_ENGAGEMENTS, _ACTING_ENGAGEMENTS = 24, 200
_WATCHED_STEPS, _SLOW_STEPS = 250, 50  # of a mask that may leak later than its first step
_DRAWN_STEPS = 4 * BLOCK  # several calls of `draw`, each of which may be a new release
_LONGEST_ACTED_RUN = 100_000
_MOST_CELLS = 50_000_000
_SEARCHED_SECRETS, _SEARCHED_IF_SLOW = 256, 6  # beyond which the search takes some at random


def audit(
    scenario: str | Path | Scenario,
    overrides: Overrides = None,
    *,
    steps: int | None = None,
    samples: int | None = None,
    confidence: float = 0.95,
) -> AuditResult:
    """Try to refute the ε of a scenario's mask, by finding two secrets that it tells apart.

    It runs the scenario's own mask and allocator, and uses neither its secret nor its ledger.
    A plug-in whose engagements change each other is refused, since they are not how it runs.

    Args:
        scenario: A shipped name, a path or a loaded scenario.
        overrides: Values by dotted key, as for `load_scenario`.
        steps: The steps in one observation. Default: 250 for a mask that sees the scene, 1,024
            for a plug-in that draws and pays once, and otherwise 1. A dynamic mask without `act`
            shows its whole policy instead.
        samples: Observations for each secret. Default: what takes a few seconds, and up to eight
            times that if it would refute a plug-in.
        confidence: The chance that the bound is below the true ε.

    Examples:
        >>> import cogradar_ros as cr
        >>> found = cr.audit("static", {"mask.epsilon": 1}, samples=20_000).summary
        >>> found["exceeds_nominal"], found["exceeds_certified"]
        (True, False)
    """
    reload_plugins()
    scenario = load_scenario(scenario, overrides)
    with collected_warnings(origin_of(scenario).warnings) as warnings:
        warn_of_edited_modules()
        _check(scenario, steps, samples, confidence)
        report = check_plugin_mask(scenario)
        if not report.refutation:
            report.require_fit_for_study()
        summary = measure(scenario, steps, samples, confidence, may_take_more=samples is None)
    return AuditResult(
        {**_verdict(scenario, summary, report), **summary, "warnings": warnings}, scenario
    )


def _verdict(scenario: Scenario, summary: dict[str, Any], report: MaskReport) -> dict[str, Any]:
    certified, reason = summary["certified_epsilon"], report.refutation
    if summary["exceeds_certified"]:
        reason = (
            f"the mask states ε = {certified:,.4g}, but its ε is at least "
            f"{summary['epsilon_lower_bound']:.3g}."
        )
    verdict = verdict_for(
        None if summary["in_doubt"] else certified,
        claimed=not is_own(find_part("mask", scenario.mask.mechanism)),
        seeded=scenario.seed is not None,
        refuted=reason is not None,
        leakage=summary["certified_leakage"],
    )
    if verdict == "none" and summary["in_doubt"]:
        reason = IN_DOUBT
    return verdict_keys(verdict, reason)


def measure(
    scenario: Scenario,
    steps: int | None,
    samples: int | None,
    confidence: float,
    *,
    may_take_more: bool,
    searches: bool = True,
) -> dict[str, Any]:
    """An audit's figures, without the check of a plug-in and the verdict.

    Args:
        scenario: As for `audit`, and so are `steps`, `samples` and `confidence`.
        may_take_more: Whether to count more samples, if that would refute a plug-in's claim.
        searches: Whether to search for secrets, beyond a few fixed pairs.
    """
    kind, n = find_part("mask", scenario.mask.mechanism), scenario.n
    sees, rng = sees_scene(kind, scenario.mode), np.random.default_rng(scenario.seed_of("audit"))
    quiet = scenario.with_keys("mask", ledger=None).with_keys("adversary", learner="none")
    quiet = quiet.with_keys("utility", schedule=None)
    steps = int(steps or _default_steps(Trials(quiet, 1, rng), scenario))
    trials = Trials(quiet, steps, rng)
    certificate = _certificate(trials, trials.mask(np.ones(n)), steps)
    memoryless = (
        scenario.mode == "static"
        and kind.memoryless
        and not sees
        and is_own(find_part("allocator", scenario.controller.allocator))
        and (certificate.total is None or certificate.releases == steps)
    )
    if memoryless:  # the budget does not bind, so one long engagement stands for many
        trials = Trials(quiet.with_keys("mask", total_epsilon=None), steps, rng)
        usual = max(_MEMORYLESS_STEPS // max(steps, n // 8), 500)
    else:
        usual = _ACTING_ENGAGEMENTS if sees else _ENGAGEMENTS[scenario.mode]
    samples = int(samples or (_SLOW_ENGAGEMENTS if kind.slow else usual))
    if samples * n > _MOST_CELLS or (sees and samples * steps * n > _MOST_CELLS):
        raise InputError(f"--samples is too large: an audit holds at most {_MOST_CELLS:,} numbers")

    closes_loop = sees
    if sees:
        try:
            check_local(scenario)
        except InputError:
            closes_loop = False
            logging.getLogger(__name__).warning(
                "The scenario needs ROS, so the mask was audited on chosen probes alone."
            )
    search = None
    if searches:
        search = trials.search(samples, _SEARCHED_IF_SLOW if kind.slow else _SEARCHED_SECRETS)
    with tqdm(desc="audit", unit=" observations", disable=None, leave=False) as bar:
        trials.progress = bar.update
        if sees:
            contrasts = trials.seeing_scene(closes_loop, search)
        else:
            contrasts = trials.blind_to_scene(memoryless, not is_own(kind), search)
        if not bar.disable:
            bar.total = bar.n + 2 * samples + 4 * len(contrasts) * max(samples // 4, 2)
        pursued = may_take_more and not is_own(kind) and not kind.slow
        finding = statistics.audit(
            contrasts, samples, confidence, certificate.total if pursued else None
        )

    claims = trials.certified | {certificate.total}  # a mask that sees the scene may charge by it
    certified = None if None in claims else max(claim or 0.0 for claim in claims)
    nominal = None if certified is None else scenario.mask.nominal_epsilon
    whole_run = None
    if certified is not None and not (sees and scenario.steps > _LONGEST_ACTED_RUN):
        whole_run = _whole_run(Trials(quiet, steps, rng), scenario)
    refuted = certified is not None and finding.epsilon > certified
    reach = statistics.reach(finding.samples, confidence)
    # An event that one secret never gave may have no bound at all, and only a proof says otherwise.
    unbounded = finding.epsilon > 0 and not finding.hits[1] and not is_own(kind)
    return {
        "mechanism": scenario.mask.mechanism,
        "mode": scenario.mode,
        "observation": _observation(scenario.mode, steps, sees),
        "epsilon_lower_bound": finding.epsilon,
        "certified_epsilon": certified,
        "certified_leakage": certificate.leakage,
        "nominal_epsilon": nominal,
        "certified_epsilon_whole_run": whole_run,
        "exceeds_nominal": nominal is not None and finding.epsilon > nominal,
        "exceeds_certified": refuted,
        "in_doubt": unbounded and certified is not None and certified >= reach,
        "audit_reach": reach,
        "confidence": confidence,
        "samples": finding.samples,
        "secrets_searched": len(search.candidates) if search else 0,
        "secrets": finding.contrast,
        "hits": list(finding.hits),
        "closed_loop": closes_loop,
    }


def _check(scenario: Scenario, steps: Any, samples: Any, confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"--confidence must lie between 0 and 1, not {confidence:g}")
    if scenario.steps == inf or "controller" in scenario.external:
        raise InputError(
            "an audit needs a finite number of steps, and a mask of the scenario's own"
        )
    most = _MOST_CELLS // scenario.n
    for name, count in (("steps", steps), ("samples", samples)):
        if count is not None and not (isinstance(count, int | np.integer) and 1 <= count <= most):
            raise InputError(f"--{name} must be a whole number from 1 to {most:,}, not {count}")
    kind = find_part("mask", scenario.mask.mechanism)
    if steps and scenario.mode == "dynamic" and not sees_scene(kind, scenario.mode):
        raise InputError("--steps is for static mode: a dynamic audit sees the whole policy")


def _default_steps(trials: Trials, scenario: Scenario) -> int:
    """One step tests a mask of ours, or one that pays by the step. Any other claims more."""
    kind = find_part("mask", scenario.mask.mechanism)
    many = int(min(scenario.steps, _SLOW_STEPS if kind.slow else _WATCHED_STEPS))
    if sees_scene(kind, scenario.mode):
        return many
    if is_own(kind) or scenario.mode == "dynamic":
        return 1
    first, later = (
        _certificate(trials, trials.mask(np.ones(scenario.n)), count).total for count in (1, many)
    )
    if first is None or first != later:
        return 1
    return many if kind.slow else int(min(scenario.steps, _DRAWN_STEPS))


def _whole_run(trials: Trials, scenario: Scenario) -> float | None:
    """The certified ε of all the scenario's steps, if each secret of its schedule is a new one."""
    starts = [
        0,
        *(one.step for one in scenario.utility.schedule or () if one.step < scenario.steps),
    ]
    ledger, total = Ledger(), None
    for index, (start, end) in enumerate(pairwise([*starts, int(scenario.steps)])):
        mask = trials.mask([1.0 + index, *np.ones(scenario.n - 1)], ledger)
        total = _certificate(trials, mask, end - start).total
        if end < scenario.steps and is_own(mask) and mask.mdp is None:
            for done in range(start, end, BLOCK):  # so that the next mask finds it in the ledger
                mask.draw(min(BLOCK, end - done))
        mask.settle(end - start)
    return total


def _certificate(trials: Trials, mask: Mask, steps: int) -> Certificate:
    """What the mask certifies for so many steps. A plug-in pays as it goes, so it must run."""
    if is_own(mask):
        return mask.certificate(steps)
    path = trials.start([mask], steps)
    if mask.mdp is None or sees_scene(mask, mask.mode):
        for done in range(0, steps, BLOCK):
            path.respond(trials.perceptions(np.ones((min(BLOCK, steps - done), trials.targets))))
    return path.certificate()


def _observation(mode: str, steps: int, sees: bool) -> str:
    if mode == "dynamic" and not sees:
        return "the policy of one engagement"
    what = "beams" if mode == "static" else "modes"
    return f"the {what} of " + ("one step" if steps == 1 else f"the first {steps:,} steps")
