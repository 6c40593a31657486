"""A run's headline figures and plain verdicts, worded from its summary."""

from collections.abc import Collection
from math import degrees, inf
from typing import Any, NamedTuple

from cogradar_ros.adversary.posterior import WARNING, is_point_estimate
from cogradar_ros.engine.summary import has_chains
from cogradar_ros.privacy.verdict import promises_little, verdict_of, verdict_sentence
from cogradar_ros.report.attacks import Attacks
from cogradar_ros.report.record import Record

REVEALED = 0.95
"""A cosine from which the secret counts as recovered."""
CONSISTENT_NEES = (1.5, 15.0)
"""Outside this range, about the ideal of 6, a tracker's σ is out by more than half."""
_TONES = {"proved": "good", "refuted": "warning"}
_EPSILON_LABELS = {"claimed": "Claimed ε", "refuted": "Refuted ε"}
_NEES_STEPS = 20  # fewer scored steps say too little


class Tile(NamedTuple):
    """One headline figure."""

    label: str
    value: str
    detail: str


class Verdict(NamedTuple):
    """One finding. The tone is `note`, `good` or `warning`."""

    topic: str
    text: str
    tone: str = "note"


def number(value: float | None, form: str = ".3f", missing: str = "–") -> str:
    """A figure, or a dash where there is none."""
    return missing if value is None else format(value, form)


def epsilon_text(value: float | None) -> str:
    """A certified ε, without an exponent when it is large."""
    return number(value, ",.0f" if value and value >= 1000 else ".4g", "none")


def best_attack(cosines: dict[str, float | None]) -> tuple[str, float] | tuple[None, None]:
    """The learner that came closest to the secret, and its cosine. A blind guess is no attack."""
    scores = [(key, one) for key, one in cosines.items() if key != "blind" and one is not None]
    return max(scores, key=lambda score: score[1]) if scores else (None, None)


def headline(summary: dict[str, Any]) -> Verdict:
    """How far the run's ε can be trusted. Only the proof of an ε that protects is green."""
    verdict, text = verdict_of(summary), verdict_sentence(summary)
    has_weak_leakage = summary.get("certified_epsilon") is None and (
        verdict == "proved" and (summary.get("privacy") or {}).get("warning")
    )
    if promises_little(summary) or has_weak_leakage:
        return Verdict("Verdict", text, "warning")
    return Verdict("Verdict", text, _TONES.get(verdict, "note"))


def _epsilon_label(summary: dict[str, Any]) -> str:
    return _EPSILON_LABELS.get(verdict_of(summary), "Certified ε")


def failed_learners(summary: dict[str, Any]) -> list[str]:
    """The learners of a run whose low cosine would be no sign of privacy."""
    live = [summary["estimate"]["learner"]] if summary.get("learner_failed") else []
    return list(dict.fromkeys([*live, *summary.get("failed_learners", ())]))


def tiles(summary: dict[str, Any]) -> list[Tile]:
    """The figures that say what a mask gave and what it cost."""
    learner, best = best_attack(summary["cosines"])
    blind, nees = summary["cosines"].get("blind"), summary["nees"]
    certified = epsilon_text(summary["certified_epsilon"]) if summary["privacy"] else "–"
    nominal = f"nominal {summary['epsilon']:g}" if summary["epsilon"] else "no nominal ε"
    is_seeded = summary["privacy"] and summary["privacy"]["seeded"]
    void = "; void: a seeded simulation" if is_seeded else ""
    if summary["certified_epsilon"] is not None:
        nominal += void
    attack = learner or "no estimate"
    if failed := failed_learners(summary):
        attack += ", which FAILED" if learner in failed else f"; {' and '.join(failed)} FAILED"
    elif blind is not None:
        attack += f"; blind guess {number(blind)}"
    loss = "Mean utility loss" if summary["mode"] == "static" else "Utility deviation"
    bound = Tile(f"{_epsilon_label(summary)}, whole run", certified, nominal)
    if summary.get("certified_leakage") and summary["certified_epsilon"] is None:
        factor = f"{summary['certified_leakage']:,.4g}"
        bound = Tile("Leakage factor L, whole run", factor, f"no ε holds{void}")
    held = []
    if "held_share" in summary:
        detail = "of the approach has a precise track, by site's value"
        held.append(Tile("Held share", number(summary["held_share"], ".1%"), detail))
    return [
        bound,
        *held,
        Tile("Best adversary's cosine", number(best), attack),
        Tile(loss, number(summary["mean_loss"]), "against the unmasked optimum"),
        Tile(
            "Tracking error (m)",
            number(summary["tracking_rmse_m"], ",.2f"),
            "RMS" if nees is None else f"RMS; NEES {nees:,.2f}, ideally 6",
        ),
        Tile("Weighted error (m)", number(summary["weighted_error_m"], ",.2f"), "RMS, by priority"),
        Tile("GOSPA (m)", number(summary["gospa_m"], ",.2f"), "counts missed and false tracks too"),
        Tile(
            "Tracks lost",
            number(summary["tracks_lost"], ","),
            f"longest gap between looks {number(summary['longest_gap_s'], 'g')} s",
        ),
        Tile("Untracked", number(summary.get("untracked_share"), ".1%"), "of the targets' time"),
        Tile("Acquisition (s)", number(summary.get("acquisition_s"), ".3g"), "to a first track"),
        Tile("Track swaps", number(summary.get("track_swaps"), ","), "from one target to another"),
        Tile("Time used", number(summary["time_used"], ".0%"), _time_detail(summary)),
        Tile("Over budget", number(summary.get("over_budget_share"), ".1%"), "of the steps"),
    ]


def first_tracks_table(rows: list[dict[str, Any]]) -> list[list[str]]:
    """Headings and a row for each target, or nothing."""
    columns = {"appeared_s": ".1f", "time_s": ".1f", "range_m": ",.0f"}
    headings = ["target", "bound for", "appeared (s)", "first track (s)", "range then (m)"]
    table = [headings] if rows else []
    for row in rows:
        figures = [number(row[key], form) for key, form in columns.items()]
        table.append([row["name"], row["site"] or "–", *figures])
    return table


def _time_detail(summary: dict[str, Any]) -> str:
    overrun = (summary["time_used"] or 0) > 1 + 1e-9
    return "more than one beam could give" if overrun else "of the radar's time line"


def tracking_warnings(record: Record) -> list[str]:
    """Says so if the tracker's covariance is far from its errors."""
    motion, (low, high) = record.motion, CONSISTENT_NEES
    if not motion or motion.mean_nees is None or motion.settled.sum() < _NEES_STEPS:
        return []
    if low <= motion.mean_nees <= high:
        return []
    size = "larger" if motion.mean_nees > high else "smaller"
    return [
        f"The tracks' errors are far {size} than the tracker believes: NEES is "
        f"{motion.mean_nees:,.1f}, and should be near 6. Its motion model does not fit these "
        "targets (see scene.manoeuvre and tracker.options), or tracks were lost or swapped."
    ]


def verdicts(summary: dict[str, Any], attacks: Attacks, notes: list[str]) -> list[Verdict]:
    """What a reader must know before the figures, most important first."""
    found = []
    if summary["status"] != "finished":
        found.append(_unfinished(summary))
    found += _privacy(summary) + leakage(summary["cosines"], failed_learners(summary))
    shown = (summary["privacy"] or {}).get("warning")
    found += [Verdict("Warning", text, "warning") for text in summary["warnings"] if text != shown]
    found += _timing(summary) + _convergence(attacks)
    return found + [Verdict("Recording", text) for text in notes]


def _unfinished(summary: dict[str, Any]) -> Verdict:
    steps, planned = summary["steps"], summary["planned_steps"] or inf
    cause = summary["reason"] or summary["status"]
    if steps >= planned:
        text = f"All {steps:,} steps were taken, but the run did not end well: {cause}"
        return Verdict(summary["status"].capitalize(), text, "warning")
    of_planned = f" of {planned:,}" if planned < inf else ""
    text = f"The run ended after {steps:,}{of_planned} steps: {cause}"
    return Verdict("Ended early", text, "warning")


def mask_verdicts(record: Record, mode: str) -> list[Verdict]:
    if not record.acts_directly:
        return []
    text = "It chooses each action itself, so it has no masked utility"
    if mode == "dynamic":
        text += " and no fixed plan. Its loss is a mean over steps, and single ones can be negative"
    return [Verdict("Mask", f"{text}.")]


def _privacy(summary: dict[str, Any]) -> list[Verdict]:
    privacy, verdict = summary["privacy"], verdict_of(summary)
    if privacy is None:
        return [Verdict("Privacy", "No certificate from the controller reached this host.")]
    total, tight = privacy["certified_epsilon"], privacy["tight_epsilon"]
    tone = "good" if headline(summary).tone == "good" and not privacy["warning"] else "note"
    source = "The mask states: " if verdict in _EPSILON_LABELS else ""
    found = [Verdict("Privacy", source + privacy["statement"], tone)]
    if total is not None:
        text = (
            f"One release: {epsilon_text(privacy['release_epsilon'])}. "
            f"The run: {epsilon_text(total)} by pure composition"
        )
        if tight is not None:
            text += f", and {epsilon_text(tight)} by tight accounting at δ = {privacy['delta']:g}"
        text += "; void, in this simulation." if privacy["seeded"] else "."
        found.append(Verdict(_epsilon_label(summary), text, tone))
    if privacy["warning"]:
        found.append(Verdict("Warning", privacy["warning"], "warning"))
    if privacy["seeded"] and (total is not None or privacy.get("certified_leakage")):
        text = (
            "Whoever knows the seed can redraw the noise. To protect a real secret, start "
            "from the `protected` scenario."
        )
        found.append(Verdict("Seeded", text, "warning"))
    return found


def leakage(cosines: dict[str, float | None], failed: Collection[str] = ()) -> list[Verdict]:
    """How the best attack compares with a blind guess; nothing if there was no attack.

    If any learner has `failed`, a low cosine is not put down to the mask.
    """
    (learner, best), blind = best_attack(cosines), cosines.get("blind")
    failure = (
        f"The {' and the '.join(failed)} learner FAILED on these data, so a low cosine is no sign "
        "of privacy: a learner that fits them may recover the secret."
    )
    found = [Verdict("Leakage", failure, "warning")] if failed else []
    if best is None:
        return found
    text = f"The {learner} adversary reached a cosine of {best:.3f} with the secret"
    if failed and best <= (blind or 0) + 0.001:
        return found
    if blind is None:
        text += "; the public prior favours no direction, so a blind guess averages 0."
    elif best <= blind + 0.001:
        text += f", no better than a blind guess from the public prior ({blind:.3f})."
    else:
        text += f", against {blind:.3f} for a blind guess from the public prior."
    if blind is not None and blind >= REVEALED:
        text += " This secret is so near that guess that the cosine says little about the mask."
    leaked = best >= REVEALED > (blind or 0)
    return [*found, Verdict("Leakage", text, "warning" if leaked else "note")]


def _timing(summary: dict[str, Any]) -> list[Verdict]:
    parts = []
    if summary["steps_per_second"]:
        parts.append(f"{summary['steps_per_second']:,.0f} steps a second.")
    if summary["deadlines_met"] is not None:
        met, missed = summary["deadlines_met"], summary["missed_deadlines"]
        parts.append(f"{met:.2%} of deadlines met, {missed:,} missed.")
    if summary["latency_p50_ms"] is not None:
        median, tail = summary["latency_p50_ms"], summary["latency_p99_ms"]
        parts.append(f"Latency {median:.2f} ms median, {tail:.2f} ms at the 99th percentile.")
    if summary["adversary_lag_steps"]:
        parts.append(f"The adversary lagged by up to {summary['adversary_lag_steps']:,} steps.")
    late = summary["deadlines_met"] is not None and summary["deadlines_met"] < 0.995
    found = [Verdict("Timing", " ".join(parts), "warning" if late else "note")] if parts else []
    for role, counts in summary["dropped"].items():
        listed = counts
        if isinstance(counts, dict):
            listed = ", ".join(f"{cause}: {count}" for cause, count in counts.items())
        found.append(Verdict("Dropped", f"The {role} dropped messages ({listed}).", "warning"))
    return found


def _convergence(attacks: Attacks) -> list[Verdict]:
    found = []
    for attack in attacks.made:
        last = attack.last
        text = (
            f"{attack.title.capitalize()}, {'live' if attack.live else 'run afterwards'}: "
            f"{last['observations']:,} observations, "
        )
        if is_point_estimate(last["credible_angle"]):
            found.append(Verdict("Adversary", f"{text}and a direction with no uncertainty given."))
            continue
        text += f"90% of the posterior within {degrees(last['credible_angle']):.3g}° of its mean"
        was_sampled = has_chains(last["r_hat"])
        if not last["last"]:
            text += "; a quick estimate"
        elif was_sampled:
            text += "; converged" if last["converged"] else "; NOT converged"
        if was_sampled:
            text += f" (split R-hat {number(last['r_hat'])}, ESS {number(last['ess'], ',.0f')})"
        text += "."
        if last["impossible"]:
            text += f" {last['impossible']:,} steps fitted no linear utility and were set aside."
        if last["missed"]:
            text += (
                f" It could not use {last['missed']:,} steps: it did not overhear them, or had "
                "not yet recovered α."
            )
        tone = "warning" if was_sampled and last["last"] and not last["converged"] else "note"
        if attack.learner in attacks.failed:
            text, tone = f"{text} It FAILED, so that cap is not to be believed.", "warning"
        notes = [one for one in last["notes"] if not one.startswith(WARNING)]
        found.append(Verdict("Adversary", " ".join([text, *notes]), tone))
    return found + [Verdict("Adversary", text) for text in attacks.notes]
