"""`evaluate --logs`: one or more sets of a user's logs, graded side by side."""

import logging
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cogradar_ros.data.folders import check_unclaimed, claim_folder
from cogradar_ros.data.logs.read import LogSource, read_logs
from cogradar_ros.data.logs.roles import is_ignored, key_of
from cogradar_ros.errors import InputError
from cogradar_ros.studies.evaluate import _request
from cogradar_ros.studies.evaluate._grade_logs import grade_logs
from cogradar_ros.studies.evaluate._own_result import LogsResult
from cogradar_ros.studies.study import Out, Study, versions_of
from cogradar_ros.text import naming

LogSets = LogSource | Sequence[LogSource] | Mapping[str, LogSource]
"""One set of logs, a list of sets, or sets by name."""

_ENDS_IN_A_NUMBER = re.compile(r"(.*?[^\d\s=_.-])[\s=_-]*(\d+\.?\d*(?:e[-+]?\d+)?)")
_UNLIKE = 0.25  # of the possible advantage


def evaluate_logs(
    logs: LogSets, ignore: str | Sequence[str], classes: bool, jobs: int | None, out: Out
) -> LogsResult:
    """The arguments are those of `evaluate`."""
    sources, ignore = _named_sets(logs), [ignore] if isinstance(ignore, str) else list(ignore)
    with Study(jobs, None, out) as study:
        if study.chosen is not None:
            check_unclaimed(study.chosen)
        with threadpool_limits(1), ThreadPoolExecutor(study.jobs) as threads:
            tasks = {
                name: _graded(name, one, ignore, classes, threads) for name, one in sources.items()
            }
        _warn_of_doubts(tasks, ignore)
        summary = {"verdict": "none", "format_version": _request.FORMAT_VERSION, "quick": False}
        summary |= {"comparable": False, "versions": versions_of(study.code), "tasks": tasks}
        summary |= {"status": "finished", **dict.fromkeys(("folder", "entry", "report", "files"))}
        result = LogsResult(summary | {"warnings": study.warnings})
        if study.has_folder:
            result.write(claim_folder(study.chosen, "evaluation"))
    return result


def _named_sets(logs: Any) -> dict[str, LogSource]:
    """A dict holds either sets by name, or the arrays of one."""
    if isinstance(logs, Mapping) and all(map(_is_a_set, logs.values())):
        sets = {str(name): one for name, one in logs.items()}
    elif not isinstance(logs, list | tuple):
        sets = {_short_name(logs) or "logs": logs}
    else:
        names = [_short_name(one) or f"logs #{number}" for number, one in enumerate(logs, 1)]
        if len(set(names)) < len(names):
            names = [
                str(one) if _short_name(one) else name
                for name, one in zip(names, logs, strict=True)
            ]
        sets = dict(zip(names, logs, strict=True))
        if len(sets) < len(logs):
            raise InputError("--logs names one set twice")
    if not sets:
        raise InputError("logs is empty")
    return sets


def _short_name(source: object) -> str:
    if not isinstance(source, str | PathLike):
        return ""
    path = Path(source).expanduser().absolute()
    return path.name if path.is_dir() else path.stem


def _is_a_set(value: object) -> bool:
    """A path, a dict, a data frame, or an array with named fields."""
    has_fields = isinstance(value, np.ndarray) and value.dtype.names is not None
    return isinstance(value, str | PathLike | Mapping) or hasattr(value, "columns") or has_fields


def _graded(
    name: str, source: LogSource, ignore: list[str], classes: bool, threads: ThreadPoolExecutor
) -> dict[str, Any]:
    """Sets such as `noise 1` and `noise 2` are points of one curve."""
    where = Path(source).expanduser() if isinstance(source, str | PathLike) else name
    with naming(where):
        figures = grade_logs(read_logs(source, ignore), classes, threads)
    found = _ENDS_IN_A_NUMBER.fullmatch(name) if "#" not in name else None
    return figures | {"curve": found[1] if found else name, "strength": found and float(found[2])}


def _warn_of_doubts(tasks: dict[str, dict[str, Any]], ignore: list[str]) -> None:
    log = logging.getLogger(__name__)
    unseen = {key for figures in tasks.values() for key in figures["unseen"]}
    for name in ignore:
        if not any(is_ignored(key, [key_of(name)]) for key in unseen):
            log.warning("--ignore %s has no effect: there is no such column", name)
    most = [figures["most_advantage"] for figures in tasks.values()]
    if len({one["measure"] for one in tasks.values()}) > 1 or min(most) < (1 - _UNLIKE) * max(most):
        log.warning("the sets' secrets seem to be drawn differently, so compare them with care")
    if len({tuple(figures["observed"]) for figures in tasks.values()}) > 1:
        log.warning("the sets have different columns, so the attacks did not see the same of each")
