"""An evasion study's summary and table, from its trials."""

from typing import Any

import numpy as np

from cogradar_ros.adversary.evasion import EvasionSettings
from cogradar_ros.engine.scoring import SETTLING_STEPS
from cogradar_ros.intervals import mean_of
from cogradar_ros.privacy.accounting.certificate import leakage_factor
from cogradar_ros.privacy.masks.build import describe_mask
from cogradar_ros.privacy.verdict import is_shipped_mask, verdict_for
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.batches import Arrays
from cogradar_ros.studies.evade.adversaries import EvasionTrials, exceeds_bound
from cogradar_ros.studies.evade.trials import plans_of
from cogradar_ros.studies.no_secret import is_dominated
from cogradar_ros.studies.results import Table
from cogradar_ros.studies.study import log_warnings
from cogradar_ros.studies.watching import largest_certified


def summarise(
    scenario: Scenario,
    trials: EvasionTrials,
    watched: Arrays,
    tracking: dict[str, Any],
    refutation: str | None = None,
) -> tuple[dict[str, Any], Table]:
    """The summary, and a row for each scored secret. It logs what a reader must be warned of."""
    mask, keys, scored = scenario.mask, scenario.evasion or EvasionSettings(), trials.scored
    epsilon = largest_certified(watched["certified_epsilon"])
    leakage = largest_certified(watched["certified_leakage"])
    picks = trials.picks()
    rates = trials.figures(picks, epsilon, leakage)
    if exceeds_bound(rates):
        refutation = "the adversary evades more often than the mask's guarantee allows."
    failure = _failure(trials, watched, rates)
    log_warnings([*watched["warnings"], *filter(None, [failure, _says_nothing(trials)])])

    names = np.array([plan.name for plan in plans_of(scenario)], dtype=object)
    table = Table({f"secret_{i}": one for i, one in enumerate(trials.secrets[scored].T, 1)})
    table["loss"] = loss = watched["loss"][scored]
    for adversary, plans in picks.items():
        table[adversary.replace("evasion", "plan")] = names[plans]
        table[adversary] = trials.evaded(adversary, plans)
    evades = (trials.mask_off[scored] >= trials.needed).mean(axis=0)
    times_chosen = np.bincount(picks["evasion"], minlength=len(names))
    return {
        "verdict": verdict_for(
            epsilon,
            claimed=not is_shipped_mask(mask.mechanism),
            seeded=scenario.seed is not None,
            refuted=refutation is not None,
            leakage=leakage,
        ),
        "verdict_reason": refutation,
        "mask": f"mask {mask.mechanism} with no release" if epsilon == 0 else describe_mask(mask),
        "mechanism": mask.mechanism,
        "nominal_epsilon": mask.nominal_epsilon,
        "secrets": len(loss),
        **rates,
        "exceeds_bound": exceeds_bound(rates),
        "learner_failed": failure,
        "certified_epsilon": epsilon,
        "certified_leakage": leakage_factor(epsilon, leakage),
        "flags": ["dominated"] if is_dominated(tracking) else [],
        **tracking,
        **mean_of(loss).named("loss"),
        "over_budget_share": float(watched["over_budget_share"][scored].mean()),
        "plans": [
            {"name": name, "evasion": float(rate), "chosen": int(count)}
            for name, rate, count in zip(names, evades, times_chosen, strict=True)
        ],
        "training": len(trials.secrets) - len(loss),
        "watched_steps": scenario.steps,
        "trial_steps": keys.steps,
        "untracked_share": keys.untracked_share,
        "untracked_s": round(keys.untracked_share * (keys.steps - SETTLING_STEPS) * scenario.dt, 9),
    }, table


def _failure(trials: EvasionTrials, watched: Arrays, rates: dict[str, Any]) -> str | None:
    """Why the rate after watching shows a weak adversary, and not a private radar."""
    if not watched["heard_anything"].any():
        return "The adversary heard no step that it could use, so it flew blind."
    could_gain = rates["evasion_told_low"] > max(rates["evasion_high"], rates["evasion_blind_high"])
    if trials.mask_on is None and could_gain and rates["evasion"] <= rates["evasion_blind_high"]:
        return (
            "The adversary gained nothing by watching a radar with no mask, though the secret "
            "would have helped it. Give it more steps or --training before you judge a mask."
        )
    return None


def _says_nothing(trials: EvasionTrials) -> str | None:
    evades = trials.mask_off >= trials.needed
    if evades.any() and not evades.all():
        return None
    return (
        f"{'Every' if evades.any() else 'No'} trial evaded, so these rates say nothing of the "
        "mask: change evasion.error_m or evasion.untracked_share."
    )
