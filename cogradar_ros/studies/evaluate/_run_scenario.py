"""`evaluate --scenario`: a mask at each of its strengths, beside others, in a user's scenario."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from cogradar_ros.errors import InputError, PoolError, RunError
from cogradar_ros.json_text import to_json
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.overrides import Overrides, apply_overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.evaluate import _request
from cogradar_ros.studies.evaluate._entries import read_entries
from cogradar_ros.studies.evaluate._findings import weakest_verdict
from cogradar_ros.studies.evaluate._grader import Grader, Pairing
from cogradar_ros.studies.evaluate._own_result import ScenarioResult
from cogradar_ros.studies.evaluate._own_task import (
    engagement_seconds,
    grade_seconds,
    simulation_of,
    task_of,
)
from cogradar_ros.studies.evaluate._request import Grid, MaskKeys
from cogradar_ros.studies.evaluate._result import FILES
from cogradar_ros.studies.evaluate._tasks import GradingTask
from cogradar_ros.studies.resuming import StudyFolder
from cogradar_ros.studies.simulated import warn_if_unbatched
from cogradar_ros.studies.study import Study
from cogradar_ros.studies.sweep.grid import grid_axes

_MOST_MASKS = 100
_SLACK = 1.25  # an interval may be this much wider than was asked for without a note


class MaskPoint(NamedTuple):
    """A mask's keys, and its place in the figure."""

    mask: dict[str, Any]
    label: str
    curve: str
    strength: float | None

    @property
    def name(self) -> str:
        """One that a file can have."""
        digest = sha256(to_json(self.mask).encode()).hexdigest()
        return f"{re.sub(r'[^0-9A-Za-z_]', '_', self.mask['mechanism'])}-{digest[:8]}"


class ScenarioRequest:
    """What is to be graded, checked before anything runs. The arguments are those of `evaluate`.

    Attributes:
        name: The scenario's.
        warnings: Those that loading it gave.
        simulation: The scenario with no mask and no secret.
        own: The mask at each point of the grid.
        points: The unmasked radar, then those, and then the masks to set beside them.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario,
        overrides: Overrides,
        mask: MaskKeys | None,
        grid: Grid,
        beside: MaskKeys | Sequence[MaskKeys],
        precision: float | None,
    ) -> None:
        loaded = load_scenario(scenario, overrides)
        self.name, self.warnings = origin_of(loaded).name or "scenario", origin_of(loaded).warnings
        self.mask = _keys_in_use(loaded.mask) if mask is None else _request.unchecked_mask(mask)
        if "prior" in self.mask:
            loaded = load_scenario(loaded, {"mask.prior": self.mask.pop("prior")})
        self.simulation, self.precision = simulation_of(loaded), precision
        self.grid = _read_grid(grid)
        own = list(_on_grid(self.mask, self.grid))
        several = [beside] if isinstance(beside, str | Mapping | MaskSettings) else beside
        others = [point for one in several for point in _beside(one, self.grid)]
        self.points = _distinct([*_on_grid({"mechanism": UNMASKED.mechanism}, {}), *own, *others])
        self.own = [point for point in self.points if point.mask in [one.mask for one in own]]


def _distinct(points: list[MaskPoint]) -> list[MaskPoint]:
    """Each mask once, with a label of its own: two covers may have the same L."""
    distinct, labels = list[MaskPoint](), Counter[str]()
    for point in points:
        if all(point.mask != known.mask for known in distinct):
            labels[point.label] += 1
            number = f" ({labels[point.label]})" if labels[point.label] > 1 else ""
            distinct.append(point._replace(label=point.label + number))
    return distinct


def _keys_in_use(settings: MaskSettings) -> dict[str, Any]:
    """Of a scenario's own mask. A shipped one may sit beside the keys of another."""
    kind, keys = find_part("mask", settings.mechanism), settings.model_dump(exclude_defaults=True)
    used = {"mechanism", "options", *kind.needs, *kind.takes} if is_own(kind) else set(keys)
    return {key: value for key, value in keys.items() if key in used - {"prior", "ledger"}}


def _read_grid(grid: Grid) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for given, values in grid_axes(grid):
        key = str(given).removeprefix("mask.")
        if key.partition(".")[0] not in MaskSettings.model_fields.keys() - {"prior", "ledger"}:
            raise InputError(
                f"--grid {given}: must be one of the mask's strengths, such as epsilon or "
                "options.NAME, since every point meets the same scenario and secrets"
            )
        if key in axes:
            raise InputError(f"--grid {given} is given twice")
        axes[key] = values
    if prod(map(len, axes.values())) > _MOST_MASKS:
        raise InputError(f"--grid has more than the limit of {_MOST_MASKS} points")
    return axes


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _on_grid(mask: dict[str, Any], axes: dict[str, list[Any]]) -> Iterator[MaskPoint]:
    """The last axis of numbers runs along a curve, and each value of the others starts one.

    A cover's tables run along a curve too, by their L.
    """
    along = [key for key, values in axes.items() if all(map(_is_number, values))][-1:]
    for values in product(*axes.values()):
        chosen, keys = dict(zip(axes, values, strict=True)), dict(mask)
        apply_overrides(keys, chosen, lambda *_: None)
        keys = _request.read_mask(keys)
        settings = _request.settings_of(keys)
        across = [key.removeprefix("options.") for key in axes if key not in along]
        fixed = {key: value for key, value in settings.items() if key in across}
        curve = _request.label_of({"mechanism": keys["mechanism"], **fixed})
        numbers = [chosen[key] for key in along] or filter(_is_number, settings.values())
        yield MaskPoint(keys, _request.label_of(keys), curve, next(iter(numbers), None))


def _beside(given: MaskKeys, axes: dict[str, list[Any]]) -> Iterator[MaskPoint]:
    """A mask that lacks its strength takes the grid's values of it, or else the leaderboard's."""
    mask = _request.unchecked_mask(given, "--beside")
    name = mask["mechanism"]
    entered = [entry["mask"] for entry in read_entries() if entry["mask"]["mechanism"] == name]
    lacking = [key for key in find_part("mask", str(name)).needs if key not in mask]
    strengths = {key: axes.get(key) or sorted({one[key] for one in entered}) for key in lacking}
    return _on_grid(mask, {key: values for key, values in strengths.items() if values})


def evaluate_scenario(
    request: ScenarioRequest,
    learners: list[dict[str, Any]],
    quick: bool,
    study: Study,
    announce: Callable[[str], object] | None,
) -> ScenarioResult:
    """Grade the masks that the journal lacks, the unmasked radar first."""
    points = request.points
    warn_if_unbatched(request.simulation)
    task = task_of(request.name, request.simulation, request.precision, study.pool)
    for point in request.own:
        task.with_mask(point.mask)
    other_data = study.data_of_other_plugins(request.simulation)
    manifest = {
        "format_version": _request.FORMAT_VERSION,
        "mask": None,  # any may be added to the folder
        "quick": quick,
        "learners": learners,
        "task_digest": task.digest,
    }
    another = "an evaluation of another scenario, or with other settings"
    runs, code = [point.name for point in points], study.digest + other_data
    journal = study.open_folder(StudyFolder("evaluation", manifest, another, runs, code, FILES))
    pairings = [Pairing(point.name, task, point.mask) for point in points]
    grader = Grader(study, pairings, learners, quick, other_data)
    missing = [index for index in range(len(points)) if index not in journal.done]
    if announce and missing:
        announce(_plan(grader, missing, points, study))

    unmasked = grader.figures(0, None)
    if unmasked["advantage"] is None:
        raise grader.errors[points[0].name]
    grades = {
        point.label: _placed(grader.figures(index, unmasked["advantage"]), point, task)
        for index, point in enumerate(points)
    }
    own = {point.label: grades.pop(point.label) for point in request.own}
    verdict = weakest_verdict(own.values())
    if verdict != "refuted" and all(one["advantage"] is None for one in own.values()):
        first = request.own[0]
        raise grader.errors.get(first.name) or InputError(own[first.label]["finding"])
    label = request.own[0].label
    if request.grid:
        label = f"{request.mask['mechanism']} over {' and '.join(request.grid)}"
    summary = {
        "verdict": verdict,
        **manifest,
        "comparable": False,
        "scenario": request.name,
        "mask": request.mask,
        "grid": request.grid,
        "label": label,
        **_request.provenance(request.own[0].mask["mechanism"], study.code),
        "tasks": own if request.grid else {request.name: own[request.own[0].label]},
        "beside": grades,
        "files": None,
        **grader.outcome([*own.values(), *grades.values()]),
        "resumed": [point.label for point in points if point.name in grader.resumed],
    }
    result = ScenarioResult(summary)
    if journal.folder is not None:
        result.write(journal.folder)
    return result


def _placed(figures: dict[str, Any], point: MaskPoint, task: GradingTask) -> dict[str, Any]:
    """With what it is, and the precision that its number of secrets was meant to give."""
    precision = task.precision * (task.secrets["scored"] / figures["secrets"]["scored"]) ** 0.5
    figures = figures | point._asdict() | {"precision": precision}
    half = figures["advantage"] and figures["advantage"] - figures["advantage_low"]
    if half and half > _SLACK * precision:
        note = f"The interval is ±{half:.2g}, not ±{precision:.2g}: ask for a finer --precision."
        figures["notes"] = [*figures["notes"], note]
    return figures


def _plan(grader: Grader, missing: list[int], points: list[MaskPoint], study: Study) -> str:
    """What is about to be done, and how long it should take. Each mechanism is timed once."""
    timed, total = dict[str, float](), 0.0
    for index in missing:
        try:
            candidate = grader.candidate(index)
            if candidate.kind.name not in timed:
                timed[candidate.kind.name] = engagement_seconds(candidate, study.pool)
        except PoolError:
            raise
        except (InputError, RunError):
            continue  # its grade will give the cause
        total += grade_seconds(
            candidate, timed[candidate.kind.name], study.jobs, index == missing[0]
        )
    task = grader.candidate(0).task
    span = (
        f"{total / 60:.0f} minutes" if total >= 90 else f"{max(round(total, -1), 10):.0f} seconds"
    )
    return (
        f"Grading {len(missing)} of {len(points)} radars, the unmasked one included, each on "
        f"{sum(task.secrets.values()):,} secrets for an advantage within ±{task.precision:.2g}. "
        f"That should take about {span} with {study.jobs} at work."
    )
