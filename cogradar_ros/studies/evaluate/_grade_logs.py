"""Grades one set of a user's logs, with no model of the radar. `grade_logs` is the whole method."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from cogradar_ros.adversary.attack.columns import Columns, by_chance, correlations
from cogradar_ros.adversary.attack.fit import TrainingSet
from cogradar_ros.adversary.attack.logged import LENGTH, LogStatistics
from cogradar_ros.adversary.attack.ridge import Ridge
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.adversary.learners.base import PublicKnowledge
from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.data.logs.logs import Logs, codes_of, gaps_in, is_text, shown
from cogradar_ros.errors import InputError
from cogradar_ros.intervals import Estimate, mean_of
from cogradar_ros.privacy.verdict import verdict_keys
from cogradar_ros.studies.evaluate import _shape
from cogradar_ros.studies.evaluate._advantage import DIGITS
from cogradar_ros.studies.evaluate._findings import EVIDENCE, NO_GUESS, learnt_shape
from cogradar_ros.studies.evaluate._identified import is_largest
from cogradar_ros.studies.evaluate._labels import Labels, labels_of

NO_GUARANTEE = "logs can show a leak, but cannot prove that there is none."
_MOST_COLUMNS, _MOST_TEXTS = 2000, 512
_KEPT_OF_A_COLUMN = 40  # statistics, in the fit that ranks it
_NAMED = 3  # columns, in a note


def grade_logs(logs: Logs, as_classes: bool, threads: Executor) -> dict[str, Any]:
    """The figures of one set. Raises `InputError` if it cannot be graded."""
    # 1. The secrets are split three ways, and each engagement goes where its secret does.
    labels = labels_of(logs, as_classes)
    sets = labels.split()
    known, scored = np.concatenate([sets["fitted"], sets["choosing"]]), sets["scored"]

    # 2. Each engagement becomes a row of statistics. The loss and the ids are not among them.
    columns = _as_numbers(logs)
    public = None if logs.scenario is None else PublicKnowledge.of(logs.scenario)
    condenser = LogStatistics(columns, logs.lengths, public)
    learnt, tested = (_statistics(condenser, rows, threads) for rows in (known, scored))

    # 3. The attacks are fitted on the first set, and the best is chosen on the second.
    blind = labels.by_group(labels.targets[known], known).mean(axis=0)
    training = TrainingSet(learnt, len(sets["choosing"]))
    heard = training.columns.scaled(tested)
    attack = training.fit(labels.targets[known], blind)
    secrets = labels.secrets[known]
    shape, explained = _shape.best_aspect(
        labels.aspects, (training, secrets), (heard, labels.secrets[scored]), secrets
    )

    # 4. It is scored on the third, where each secret counts once.
    guesses, blind_scores = attack.guess(heard), labels.scores(blind, scored)
    advantage = _mean(labels, labels.scores(guesses, scored) - blind_scores, scored)
    by_shape = mean_of(labels.by_group(explained, scored), _shape.CONFIDENCE).rounded(DIGITS)
    most = 1 - _mean(labels, blind_scores, scored).value
    leaking: list[dict[str, Any]] = []
    if advantage.low > 0 or by_shape.low > 0:
        targets = labels.targets if advantage.low > 0 else labels.aspects[shape](labels.secrets)
        leaking = _leaks_by_column(condenser, labels, targets, (learnt, known), (tested, scored))
    figures = {
        **verdict_keys("none", NO_GUARANTEE),
        "engagements": len(logs.lengths),
        "steps": int(np.median(logs.lengths)),
        "secrets": {name: len(set(labels.groups[rows])) for name, rows in sets.items()},
        "secrets_needed": labels.enough,
        "classes": labels.targets.shape[1] if labels.measure == "accuracy" else None,
        "measure": labels.measure,
        **_loss(logs, labels),
        **advantage._replace(high=max(advantage.high, 0.0)).named("advantage"),
        "most_advantage": most,
        "leaked_share": float(np.clip(advantage.value / max(most, 1e-12), 0, 1)),
        "best_attack": attack.name,
        "shape": shape,
        **by_shape.named("shape_explained"),
        **_identified(labels, guesses, blind, scored),
        "columns": leaking,
        "observed": list(columns),
        "unseen": logs.unseen,
    }
    sure = [one["column"] for one in leaking if one["explained_low"] > 0]
    notes = [f"In reading: {note}." for note in logs.notes]
    notes += _doubts(logs, labels, condenser.names, sure)
    return figures | _findings(figures, labels) | {"notes": notes}


def _as_numbers(logs: Logs) -> dict[str, Floats]:
    """A text stands for its index among the column's texts. Free text is refused."""
    if len(logs.observed) > _MOST_COLUMNS:
        raise InputError(f"has {len(logs.observed):,} columns, and the limit is {_MOST_COLUMNS:,}")
    columns = dict(logs.observed)
    for name in [name for name, column in columns.items() if is_text(column)]:
        texts, codes = codes_of(columns[name])
        if len(texts) > min(_MOST_TEXTS, len(codes) // 3):
            raise InputError(
                f"`{name}` has {len(texts):,} different texts, such as {shown(texts[-1])}, and no "
                "attack could use them: give it as numbers, or leave it out with --ignore"
            )
        columns[name] = np.where(gaps_in(columns[name]), np.nan, codes)
    if not any(np.isfinite(column).any() for column in columns.values()):
        raise InputError("has no observation at all: every column of them is empty")
    return columns


def _statistics(condenser: LogStatistics, engagements: Ints, threads: Executor) -> Statistics:
    batches = list(condenser.batches(engagements))
    parts = threads.map(condenser.of, [engagements[batch] for batch in batches])
    return Statistics.joined(parts).rows(np.concatenate(batches).argsort())


def _mean(labels: Labels, values: Floats, engagements: Ints) -> Estimate:
    return mean_of(labels.by_group(values, engagements)).rounded(DIGITS)


def _loss(logs: Logs, labels: Labels) -> dict[str, float | None]:
    """Over all the secrets that have one."""
    losses = np.full(len(logs.lengths), np.nan) if logs.loss is None else logs.loss
    given = np.flatnonzero(~np.isnan(losses))
    if len(set(labels.groups[given])) < 2:
        return dict.fromkeys(("loss", "loss_low", "loss_high"))
    return dict(_mean(labels, losses[given], given).named("loss"))


def _identified(labels: Labels, guesses: Floats, blind: Floats, scored: Ints) -> dict[str, float]:
    """How often the secret's largest entry, or its class, is named."""
    if labels.measure == "variance explained":
        return {}
    right = is_largest(labels.targets[scored]).astype(float)
    value, low, high = _mean(labels, right[np.arange(len(right)), guesses.argmax(1)], scored)
    return {
        **Estimate(value, max(low, 0.0), min(high, 1.0)).named("identified"),
        "identified_blind": _mean(labels, right[:, blind.argmax()], scored).value,
    }


def _leaks_by_column(
    condenser: LogStatistics,
    labels: Labels,
    targets: Floats,
    known: tuple[Statistics, Ints],
    scored: tuple[Statistics, Ints],
) -> list[dict[str, Any]]:
    """The share of the targets' variance that a ridge fit explains from each column alone.

    Any column shows how long an engagement was, so each gets only what the length leaves.
    """
    centre = targets[known[1]].mean(axis=0)
    left, unseen = targets[known[1]] - centre, targets[scored[1]] - centre
    variance, leaks = (unseen**2).sum(axis=1).mean(), []
    for name in condenser.names:
        columns = Columns(condenser.of_one_column(name, known[0]))
        fitted = columns.own_rows.everything
        tested = columns.scaled(condenser.of_one_column(name, scored[0])).everything
        strengths = correlations(fitted, left).max(axis=1)
        telling = np.clip((strengths > by_chance(*fitted.shape)).sum(), 1, _KEPT_OF_A_COLUMN)
        kept = np.argsort(-strengths)[:telling]
        fit = Ridge(fitted[:, kept], left)
        errors = unseen - fit(tested[:, kept])
        gains = (unseen**2 - errors**2).sum(axis=1) / variance
        leaks.append({"column": name, **_mean(labels, gains, scored[1]).named("explained")})
        if name == LENGTH:
            left, unseen = left - fit(fitted[:, kept]), errors
    return sorted(leaks, key=lambda one: -one["explained"])


def _doubts(logs: Logs, labels: Labels, varying: list[str], leaking: list[str]) -> list[str]:
    """Where a leak may be the logs' own doing, and not the radar's."""
    notes, firsts = [], np.repeat(np.cumsum(logs.lengths) - logs.lengths, logs.lengths)
    fixed = [
        name
        for name in leaking[:_NAMED]
        if name != LENGTH and (logs.observed[name] == logs.observed[name][firsts]).all()
    ]
    if fixed and logs.lengths.max() > 1:
        notes.append(
            f"No engagement ever changes its {', '.join(fixed)}. If that is a label or a setting "
            "which no adversary hears, leave it out with --ignore."
        )
    if LENGTH in leaking:
        notes.append(
            "An engagement's length gives its secret away. If that comes from how the logs were "
            "cut, cut them all to one length."
        )
    if not varying:
        notes.append("Every observation is the same in all engagements: check the logs.")
    return notes


def _findings(figures: dict[str, Any], labels: Labels) -> dict[str, Any]:
    """With too few secrets, `leak_found` is None unless one was."""
    is_few = labels.group_count < labels.enough
    unit = "engagements" if figures["classes"] else "secrets"
    leak_found: bool | None = True
    if figures["advantage_low"] > 0:
        finding = (
            f"{figures['leaked_share']:.0%} of the possible advantage leaks: the best attack, "
            f"{figures['best_attack']}, beats a blind guess."
        )
    elif figures["shape_explained_low"] > 0:
        finding = f"{NO_GUESS} one learns {learnt_shape(figures)}."
    elif is_few:
        leak_found = None
        finding = (
            f"Undecided: {labels.group_count} {unit} are too few to rule a leak out. That needs at "
            f"least {labels.enough}."
        )
    else:
        leak_found, finding = False, f"No attack beat a blind guess. {EVIDENCE}"
    if is_few and leak_found:
        finding += f" With {labels.enough} {unit} or more, the attacks may well find more."
    return {
        "leak_found": leak_found,
        "finding": finding,
        "flags": ["few_secrets"] if is_few else [],
    }
