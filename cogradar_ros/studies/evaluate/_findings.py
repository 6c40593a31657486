"""What a task's figures mean: its flags, and the sentences that go with them."""

from collections.abc import Iterable
from typing import Any

from cogradar_ros.privacy.accounting.certificate import leakage_factor
from cogradar_ros.privacy.verdict import (
    IN_DOUBT,
    Verdict,
    is_shipped_mask,
    verdict_for,
    verdict_keys,
)
from cogradar_ros.studies.evade.adversaries import exceeds_bound
from cogradar_ros.studies.no_secret import dominated_note, is_dominated

EVIDENCE = "That is evidence, and not a guarantee."
NO_GUESS = "No attack guessed the secret better than blind, but"
FLAGS = {
    "epsilon_refuted": "ε refuted",
    "secret_recovered": "secret recovered",
    "epsilon_untested": "ε untested",
    "budget_broken": "budget broken",
    "dominated": "dominated",
    "still_growing": "still growing",
    "few_secrets": "few secrets",
    "does_not_apply": "does not apply",
    "refused": "refused",
    "failed": "failed",
}
"""Each flag, and its words in a table."""
_GROWTH = 0.05  # of the advantage; two fits to the same leak differ by less
_RECOVERED = 0.85  # of the advantage that the unmasked radar gives away
_WEAKEST_FIRST: tuple[Verdict, ...] = "refuted", "none", "claimed", "proved"


def with_findings(
    figures: dict[str, Any],
    mechanism: str,
    *,
    is_slow: bool,
    unmasked_advantage: float,
    refutation: str | None = None,
) -> dict[str, Any]:
    """A graded task's figures, with its `verdict`, `leak_found`, `finding`, `flags` and `notes`.

    Args:
        figures: From `grade`.
        mechanism: The mask's name.
        is_slow: Whether it met fewer secrets than others do.
        unmasked_advantage: What the same attacks gain against no mask.
        refutation: From the check of a plug-in.
    """
    steps, leaks, notes = figures["steps"], figures["advantage_low"] > 0, {}
    if refutation:
        notes["epsilon_refuted"] = _capitalised(refutation)
    names_it = names_largest_entry(figures)
    evades = "evasion" in figures and figures["evasion_low"] > figures["evasion_blind_high"]
    for claim, span in (figures, f"{steps:,} steps"), (figures["first_step"], "the first step"):
        certified = claim and claim["certified_epsilon"]
        if certified is not None and claim["audited_epsilon"] > certified:
            notes["epsilon_refuted"] = (
                f"The mask states ε = {certified:,.4g} for {span}, but its ε is at least "
                f"{claim['audited_epsilon']:.3g}."
            )
    if exceeds_bound(figures):
        notes.setdefault("epsilon_refuted", "The adversary evades more often than ε allows.")
    epsilon, claimed = figures["certified_epsilon"], not is_shipped_mask(mechanism)
    leakage = leakage_factor(epsilon, figures["certified_leakage"])
    if leakage and figures["identified_at_least"] > leakage * figures["identified_blind"]:
        notes.setdefault(
            "epsilon_refuted",
            f"The attack names the largest entry more often than L = {leakage:,.4g} allows.",
        )
    is_recovered = leaks and figures["advantage"] >= _RECOVERED * unmasked_advantage
    if is_recovered and (epsilon is not None or leakage is not None):
        bound = f"L = {leakage:,.4g}" if epsilon is None else f"ε = {epsilon:,.4g}"
        notes["secret_recovered"] = (
            f"The attack learns almost as much as it does of a radar with no mask, so {bound} "
            "protects next to nothing here."
        )
    tested = (figures["first_step"] or figures)["certified_epsilon"] or 0.0
    if claimed and "epsilon_refuted" not in notes and tested >= figures["audit_reach"]:
        notes["epsilon_untested"] = (
            f"This audit cannot show more than ε = {figures['audit_reach']:.2f}, so it could not "
            f"have refuted {tested:,.4g}. Grade the mask at a smaller ε too."
        )
    if share := figures["over_budget_share"]:
        notes["budget_broken"] = (
            f"The dwells broke the radar's budget on {100 * share:.3g}% of steps, so the cost "
            "cannot be compared with that of a mask that keeps to it."
        )
    if is_dominated(figures):
        notes["dominated"] = dominated_note(figures)
    if leaks and figures["growth_low"] > _GROWTH * figures["advantage"]:
        notes["still_growing"] = (
            f"The advantage grew by {figures['growth']:.3f} over the second half of the "
            f"{steps:,} steps, so a longer engagement is likely to give away more."
        )
    if is_slow:
        notes["few_secrets"] = (
            "The mask is marked slow, so it met fewer secrets: the attacks are weaker, and the "
            "intervals wider."
        )
    shows_shape = figures["shape_explained_low"] > 0
    if shows_shape and leaks and figures["shape_explained_low"] > _share(figures) + 0.25:
        figures = figures | {
            "notes": [f"It also learns {learnt_shape(figures)}.", *figures["notes"]]
        }
    reason = notes.get("epsilon_refuted")
    verdict = verdict_for(
        None if figures["in_doubt"] else epsilon,
        claimed=claimed,
        refuted=reason is not None,
        leakage=figures["certified_leakage"],
    )
    if reason is None and figures["in_doubt"]:
        reason = IN_DOUBT
    return {
        **verdict_keys(verdict, reason),
        **figures,
        "certified_leakage": leakage,
        "leaked_share": _share(figures),
        "leak_found": any((leaks, shows_shape, evades, names_it, figures["audited_epsilon"] > 0)),
        "finding": _finding(figures, evades, unmasked_advantage),
        "flags": list(notes),
        "notes": [*notes.values(), *figures["notes"]],
    }


def names_largest_entry(figures: dict[str, Any]) -> bool:
    """Whether the attack does so surely more often than a blind guess. Old grades do not say."""
    return bool(figures.get("identified_low", 0) > figures.get("identified_blind", 1))


def _capitalised(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]


def _share(figures: dict[str, Any], advantage: float | None = None) -> float:
    """Of the possible advantage: the mask's own, or the one given."""
    gained = figures["advantage"] if advantage is None else advantage
    return float(min(max(gained / figures["most_advantage"], 0.0), 1.0))


def learnt_shape(figures: dict[str, Any]) -> str:
    """What is learnt of the secret beyond its mean, in words."""
    return f"{figures['shape']}: {figures['shape_explained']:.0%} of that variance is explained"


def _finding(figures: dict[str, Any], evades: bool, unmasked_advantage: float) -> str:
    if figures["advantage_low"] > 0:
        return (
            f"{_share(figures):.0%} of the possible advantage leaks, against "
            f"{_share(figures, unmasked_advantage):.0%} with no mask: the best attack, "
            f"{figures['best_attack']}, beats a blind guess."
        )
    if figures["shape_explained_low"] > 0:
        return f"{NO_GUESS} one learns {learnt_shape(figures)}."
    if names_largest_entry(figures):
        return f"{NO_GUESS} one names its largest entry more often."
    if evades:
        return f"{NO_GUESS} watching helps a target evade."
    if figures["audited_epsilon"] > 0:
        return f"{NO_GUESS} the audit tells secrets apart."
    return f"No attack beat a blind guess in {figures['steps']:,} steps. {EVIDENCE}"


def ungraded(flag: str, cause: object, refutation: str | None = None) -> dict[str, Any]:
    """The figures of a task that does not apply, or in which the mask was refused or failed."""
    empty = "loss", "advantage", "advantage_low", "advantage_high", "best_attack"
    verdict = verdict_for(None, claimed=True, refuted=refutation is not None)
    return {
        **verdict_keys(verdict, refutation or "the mask was not graded."),
        **dict.fromkeys((*empty, "certified_epsilon", "audited_epsilon", "leak_found")),
        "finding": f"Not graded: {' '.join(str(cause).split())}",
        "flags": ["epsilon_refuted", flag] if refutation else [flag],
        "notes": [],
    }


def with_verdict(figures: dict[str, Any], mechanism: str) -> dict[str, Any]:
    """A task's figures. If they were stored without a verdict, they get the one that they give."""
    verdict = verdict_for(
        figures["certified_epsilon"],
        claimed=not is_shipped_mask(mechanism),
        refuted="epsilon_refuted" in figures["flags"],
    )
    return verdict_keys(verdict, None) | figures


def weakest_verdict(tasks: Iterable[dict[str, Any]]) -> Verdict:
    """Of the tasks that apply."""
    verdicts = {one["verdict"] for one in tasks if "does_not_apply" not in one["flags"]}
    return next((one for one in _WEAKEST_FIRST if one in verdicts), "none")
