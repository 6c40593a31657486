"""The one runner: a scenario, secrets and seeds in, and the engagements' results out.

Every study runs its engagements here, and the environments take the same radars a step at a time.
Only `start_radars` knows whether a scenario has a batched form. The results have the same shapes
either way, and each engagement has the α and β that `Loop` gives for its seed.
"""

import logging
from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.learners.base import DECISION_COLUMNS
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.loop import check_local
from cogradar_ros.engine.preflight import preflight
from cogradar_ros.engine.replicas.batch import BatchedRadar
from cogradar_ros.engine.replicas.decisions import Decisions
from cogradar_ros.engine.replicas.forms import batched_form
from cogradar_ros.engine.replicas.motion import Scenes
from cogradar_ros.engine.replicas.staged import EachScene, StagedRadar
from cogradar_ros.engine.scoring import Scores
from cogradar_ros.engine.true_priorities import TruePriorities
from cogradar_ros.errors import InputError
from cogradar_ros.privacy.masks.base import Mask
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import unit

Columns = dict[str, np.ndarray]
"""Arrays by name, each with the leading axes (engagements, steps)."""


class Engagements(NamedTuple):
    """Some engagements of one scenario, each with its own secret and seed."""

    flown: Columns
    """For the kept steps: the tracker's `alpha`, and the `action`, which is β, or in dynamic mode
    the state and the mode."""
    heard: Columns
    """What the adversary overheard, as the columns of `Observations`. An unheard step is NaN."""
    figures: list[dict[str, Any]]
    """Of each: `mean_loss`, `certified_epsilon`, the budget's shares, and the tracking scores."""
    untracked_shares: Floats
    """(engagements, targets): the share of the run in which each target had no good track."""
    masks: Sequence[Mask]
    """Each one's mask, as the engagement left it."""
    scores: dict[str, Floats]
    """With `sites`: `held_by_site` and `drones_by_site`, each (engagements, sites). Under any
    other model with features: `weighted_error_m`, by each target's mean true priority."""

    @property
    def warnings(self) -> list[str]:
        """Why these figures may mislead."""
        return list(dict.fromkeys(text for one in self.figures for text in warnings_of(one)))

    def heard_steps(self, index: int) -> dict[str, Any]:
        """The steps that were heard of one engagement, as a learner is given them."""
        columns = {name: column[index] for name, column in self.heard.items()}
        first, second, *_ = columns.values()
        was_heard = np.isfinite(first + second).reshape(len(first), -1).all(axis=1)
        return {
            name: column[was_heard].astype(
                np.int64 if name in DECISION_COLUMNS["dynamic"] else float
            )
            for name, column in columns.items()
        }


def engage(scenario: Scenario, secrets: Floats, seeds: Sequence[int], **wanted: Any) -> Engagements:
    """Run one engagement for each secret, (engagements, n), and seed, in this process.

    The scenario comes from `as_simulation`. `wanted` are the keywords of `run_engagements`.
    """
    runs = [with_seed(scenario, seed, secret) for seed, secret in zip(seeds, secrets, strict=True)]
    return run_engagements(runs, **wanted)


def run_engagements(
    runs: Sequence[Scenario],
    *,
    keep: int = 0,
    listens: bool = True,
    scores_tracks: bool = True,
    good_m: float | None = None,
    masks: Sequence[Mask] = (),
    masks_used_for: int = 0,
) -> Engagements:
    """Run scenarios that differ in their seeds and secrets alone. No learner is run.

    Args:
        runs: From `with_seed`. About 64 at a time hide Python's overhead in each step.
        keep: How many of the first steps `flown` is to have.
        listens: Whether `heard` is wanted. Without it, memory does not grow with the steps.
        scores_tracks: Whether the tracking scores are wanted.
        good_m: The largest error of a good track, as for `Scores`.
        masks: Those of earlier engagements, one for each run, which stay on.
        masks_used_for: The steps of those engagements.
    """
    if len(runs) > 1 and why_not_batched(runs[0]):
        each = [
            run_engagements(
                [run],
                keep=keep,
                listens=listens,
                scores_tracks=scores_tracks,
                good_m=good_m,
                masks=masks[index : index + 1],
                masks_used_for=masks_used_for,
            )
            for index, run in enumerate(runs)
        ]
        return _side_by_side(each)

    scenario, steps = runs[0], int(runs[0].steps)
    decisions = Decisions(runs)
    if masks:
        decisions.path.carry_on(masks, masks_used_for)
    scenes, radar = start_radars(runs, decisions)
    radar.listens, radar.is_scored = listens, scores_tracks
    scores = Scores(scenario, steps, len(runs), good_m)
    has_doctrine = scenario.utility.has_features and scenario.utility.model != "sites"
    priorities = TruePriorities(runs) if scores_tracks and has_doctrine else None
    flown, heard = list[Columns](), list[Columns]()
    for first in range(0, steps, radar.stretch_steps):
        count = min(radar.stretch_steps, steps - first)
        decisions.begin(count)
        stretch = radar.run(first, targets := scenes.next(count))
        decisions.account(stretch.alpha, stretch.action)
        if scores_tracks:
            scores.add(stretch.window)
        if priorities:
            priorities.add(first, targets, stretch.alpha)
        if first < max(keep, 1):
            kept = slice(keep - first)
            flown.append(
                {"alpha": stretch.alpha[kept].copy(), "action": stretch.action[kept].copy()}
            )
        if listens:
            heard.append(dict(zip(DECISION_COLUMNS[scenario.mode], stretch.heard, strict=True)))
            heard[-1] |= radar.further_heard
    figures = [decisions.figures(index) for index in range(len(runs))]
    if scores_tracks:
        for index, run in enumerate(runs):
            figures[index] |= scores.figures(index, run.secret())
    return Engagements(
        _end_to_end(flown),
        _end_to_end(heard),
        figures,
        scores.untracked_shares(),
        decisions.path.masks,
        _further_scores(scores, priorities) if scores_tracks else {},
    )


def _further_scores(scores: Scores, priorities: TruePriorities | None) -> dict[str, Floats]:
    further = {}
    if scores.held:
        further["held_by_site"], further["drones_by_site"] = scores.held.by_site()
    if priorities:
        further["weighted_error_m"] = priorities.weighted_error_m(scores.squared_errors())
    return further


def start_radars(
    runs: Sequence[Scenario], decisions: Decisions
) -> tuple[Scenes | EachScene, BatchedRadar]:
    """The scenes and the unscored radars of these runs: batched if they can be, else staged."""
    scenes: Scenes | EachScene
    radar: BatchedRadar
    if isinstance(form := batched_form(runs[0]), str):
        scenes = EachScene(runs)
        radar = StagedRadar(runs, decisions, scenes)
    else:
        scenes, radar = Scenes(runs), form(runs, decisions)
    radar.is_scored = False
    return scenes, radar


def why_not_batched(scenario: Scenario) -> str | None:
    """Why its engagements go through the stages of `Loop`, which is slower. None if they do not."""
    form = batched_form(scenario)
    return form if isinstance(form, str) else None


def _end_to_end(stretches: list[Columns]) -> Columns:
    """A stretch has its steps first, and a result its engagements."""
    return {
        name: np.concatenate([one[name].swapaxes(0, 1) for one in stretches], axis=1)
        for name in (stretches[0] if stretches else ())
    }


def _side_by_side(each: list[Engagements]) -> Engagements:
    def stacked(parts: list[Columns]) -> Columns:
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    return Engagements(
        stacked([one.flown for one in each]),
        stacked([one.heard for one in each]),
        [figures for one in each for figures in one.figures],
        np.concatenate([one.untracked_shares for one in each]),
        [mask for one in each for mask in one.masks],
        stacked([one.scores for one in each]),
    )


def as_simulation(scenario: Scenario) -> Scenario:
    """The scenario without its ledger, once it is known to run to an end in one process."""
    check_local(scenario)
    if scenario.steps == inf:
        raise InputError("steps: must be finite here, since nothing could stop the run")
    preflight(scenario, ["adversary"])
    if scenario.mask.ledger is not None:
        logging.getLogger(__name__).warning("mask.ledger is not charged: these are simulations")
    return scenario.with_keys("mask", ledger=None)


def with_seed(scenario: Scenario, seed: int, secret: ArrayLike | None = None) -> Scenario:
    """The scenario of one replica."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number, zero or more, not {seed!r}")
    changes: dict[str, Any] = {"seed": int(seed)}
    if secret is not None:
        if scenario.utility.schedule:
            raise InputError("utility.schedule fixes the secrets, so none can be drawn or given")
        if unit(secret).shape != (scenario.n,):
            raise InputError(f"a secret must have shape ({scenario.n},), not {np.shape(secret)}")
        mean = np.asarray(secret, dtype=float).tolist()
        changes["utility"] = scenario.utility.model_copy(update={"mean": mean})
    return scenario.model_copy(update=changes)


def warnings_of(figures: dict[str, Any]) -> list[str]:
    """What a study must say of a replica's figures. The words are alike for every replica."""
    warnings = [figures["loss_warning"]] if figures.get("loss_warning") else []
    if figures.get("over_budget_share"):
        warnings.append(
            "Some runs broke the allocator's budget, so their loss and tracks flatter them: "
            "see over_budget_share."
        )
    if figures.get("learner_failed"):
        warnings.append(
            "The learner failed on some runs, whose data do not fit its model, so their low "
            "cosines are no sign of privacy: see learner_failed. `cogradar run` with such a "
            "run's seed says why."
        )
    return warnings
