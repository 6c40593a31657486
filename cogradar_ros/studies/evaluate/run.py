"""`evaluate`: a mask's cost and leak on frozen tasks or a user's scenario, or the leak in logs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cogradar_ros.errors import InputError
from cogradar_ros.json_text import to_json
from cogradar_ros.plugins.loading import reload_plugins
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.evaluate import _request
from cogradar_ros.studies.evaluate._entries import unmasked_advantage
from cogradar_ros.studies.evaluate._findings import weakest_verdict
from cogradar_ros.studies.evaluate._grader import Grader, Pairing
from cogradar_ros.studies.evaluate._request import Grid, MaskKeys
from cogradar_ros.studies.evaluate._result import FILES, EvaluationResult
from cogradar_ros.studies.evaluate._run_logs import LogSets, evaluate_logs
from cogradar_ros.studies.evaluate._run_scenario import ScenarioRequest, evaluate_scenario
from cogradar_ros.studies.evaluate._tasks import TASK_IDS, load_task
from cogradar_ros.studies.resuming import StudyFolder
from cogradar_ros.studies.study import Out, Study

__all__ = ["EvaluationResult", "evaluate"]


def evaluate(
    mask: MaskKeys | None = None,
    tasks: str | Sequence[str] | None = None,
    *,
    scenario: str | Path | Scenario | None = None,
    overrides: Overrides = None,
    grid: Grid = (),
    beside: MaskKeys | Sequence[MaskKeys] = (),
    precision: float | None = None,
    announce: Callable[[str], object] | None = None,
    logs: LogSets | None = None,
    ignore: str | Sequence[str] = (),
    classes: bool = False,
    quick: bool = False,
    learners: str | Sequence[str | Mapping[str, Any]] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
) -> EvaluationResult:
    """Grade a mask on frozen tasks or your scenario, or grade logs, as `cogradar evaluate` does.

    Args:
        mask: A registered name, or a scenario's `mask` keys, such as
            `{"mechanism": "rotation", "epsilon": 2}`. With `scenario`, the default is its own.
        tasks: The ids of some frozen tasks. Default: all.
        scenario: A shipped name, a YAML file or a loaded scenario, in place of the frozen tasks.
            Its own secret is not used.
        overrides: For `scenario`, as for `load_scenario`.
        grid: For `scenario`: the mask's strengths, such as `{"epsilon": [0.5, 2, 5]}`.
        beside: For `scenario`: other masks to grade and draw. A shipped mask's bare name stands
            for several strengths.
        precision: For `scenario`: the half-width of the advantage's interval to aim for.
            Default: a twentieth of the possible advantage.
        announce: For `scenario`: is told how long the work should take. `print` will do.
        logs: In place of a mask: labelled engagements, as a path, a data frame or a dict of
            arrays. A list of those, or a dict of them by name, is graded side by side.
        ignore: For `logs`: columns that the attacks must not see.
        classes: For `logs`: the secrets in them are the only ones that can occur.
        quick: Use a fifth of the secrets. The result is marked, and is not for comparison.
        learners: Registered learners that join the attacks, each a name or
            `{"learner": NAME, "options": {...}}`.
        jobs: Processes, or threads for `logs`. Default: one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        out: A folder for the results, in which a mask's grading can also resume. True makes one
            under `runs/`. By default nothing is written.

    Examples:
        >>> import cogradar_ros as cr
        >>> result = cr.evaluate({"mechanism": "rotation", "epsilon": 2}, "static-v1", quick=True)
        >>> figures = result.tasks["static-v1"]
        >>> figures["verdict"], figures["certified_epsilon"], figures["leak_found"]
        ('proved', 2.0, True)
    """
    for_scenario = {"set": overrides, "grid": grid, "beside": beside, "precision": precision}
    if logs is not None:
        for_masks = {"mask": mask, "task": tasks, "scenario": scenario, "learner": learners}
        others = {**for_masks, "quick": quick, "scheduler": scheduler, **for_scenario}
        _refuse_any(others, "has no meaning with --logs")
        return evaluate_logs(logs, ignore, classes, jobs, out)
    _refuse_any({"ignore": ignore, "classes": classes}, "needs --logs")
    reload_plugins()
    if scenario is not None:
        _refuse_any({"task": tasks}, "has no meaning with --scenario")
        own = ScenarioRequest(scenario, overrides, mask, grid, beside, precision)
        attackers = _request.read_learners(learners)
        with Study(jobs, scheduler, out, own.warnings) as study:
            return evaluate_scenario(own, attackers, bool(quick), study, announce)
    _refuse_any(for_scenario, "needs --scenario: a frozen task never changes")
    if mask is None:
        raise InputError("give --mask, --scenario or --logs")
    is_one = isinstance(tasks, str) or not isinstance(tasks, Iterable | None)
    names: Any = [tasks] if is_one else tasks or TASK_IDS
    chosen = [load_task(name).id for name in dict.fromkeys(names)]
    request = {
        "format_version": _request.FORMAT_VERSION,
        "mask": _request.read_mask(mask),
        "quick": bool(quick),
        "learners": _request.read_learners(learners),
    }
    with Study(jobs, scheduler, out) as study:
        return _evaluate_frozen(request, chosen, study)


def _refuse_any(options: Mapping[str, object], cause: str) -> None:
    for flag, value in options.items():
        is_empty = isinstance(value, list | tuple | dict) and not value
        if not (value is None or value is False or is_empty):
            raise InputError(f"--{flag} {cause}")


def _evaluate_frozen(request: dict[str, Any], chosen: list[str], study: Study) -> EvaluationResult:
    """Grade the chosen tasks that the journal lacks. Those that it has stay in the entry."""
    mask, objection = request["mask"], partial(_objection, request)
    holding = StudyFolder("evaluation", request, objection, TASK_IDS, study.digest, FILES)
    journal = study.open_folder(holding)
    pairings = [Pairing(name, load_task(name), mask) for name in TASK_IDS]
    grader = Grader(study, pairings, request["learners"], request["quick"])
    figures = {
        name: grader.figures(TASK_IDS.index(name), unmasked_advantage(name))
        for name in dict.fromkeys([*chosen, *grader.resumed])
    }
    verdict = weakest_verdict(figures.values())
    if grader.errors and not journal.done and verdict != "refuted":
        raise next(iter(grader.errors.values()))
    summary = {
        "verdict": verdict,
        **request,
        "label": _request.label_of(mask),
        **_request.provenance(mask["mechanism"], study.code),
        "tasks": {name: figures[name] for name in TASK_IDS if name in figures},
        **grader.outcome(list(figures.values())),
    }
    result = EvaluationResult(summary)
    if journal.folder is not None:
        result.write(journal.folder)
    return result


def _objection(request: dict[str, Any], stored: dict[str, Any]) -> str | None:
    causes = {
        "format_version": "an evaluation by another cogradar_ros",
        "mask": "the evaluation of another mask",
        "quick": "a quick evaluation" if stored["quick"] else "a full evaluation",
        "learners": "an evaluation with other learners",
    }
    differing = (key for key in causes if to_json(stored[key]) != to_json(request[key]))
    return next((causes[key] for key in differing), None)
