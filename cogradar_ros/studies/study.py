"""What every long study stands on: its pool, its warnings, its check of plug-ins and its folder."""

import logging
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from numbers import Integral
from os import PathLike
from pathlib import Path
from platform import python_version
from typing import Any

from cogradar_ros import __version__
from cogradar_ros.engine.plugin_check.check import PluginCheck
from cogradar_ros.engine.pool import Workers, usable_cores
from cogradar_ros.engine.replicas.run import simulate
from cogradar_ros.errors import InputError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.code import NUMERICAL_LIBRARIES, Code, library_version
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.scenario.chosen_parts import chosen_parts
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.batches import Batches, Pool
from cogradar_ros.studies.dask_pool import DaskWorkers, connect
from cogradar_ros.studies.resuming import Journal, StudyFolder, resume_or_start

Out = str | Path | bool | None
"""A study's folder. True makes one under `runs/`, and None or False writes nothing."""

_MOST_JOBS = 1024
_TRIAL_STEPS = 30


def whole_number(flag: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """A count that the user gave. Raises `InputError` with its flag."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if is_whole and least <= value and (most is None or value <= most):
        return int(value)
    span = f"at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{flag} must be {span}, and a whole number, not {value}")


def log_warnings(texts: Iterable[str]) -> None:
    """Those that came back from a worker or a journal. The study shows each one once."""
    for text in texts:
        logging.getLogger(__name__).warning("%s", text)


def versions_of(code: Code) -> dict[str, Any]:
    """Of this package, Python, and the libraries that a study's figures depend on."""
    libraries = {name: library_version(name) for name in (*NUMERICAL_LIBRARIES, *code.libraries)}
    ours = {"cogradar_ros": __version__, "python": python_version()}
    return ours | libraries | {"scikit-learn": version("scikit-learn")}


class Study:
    """Use it in a `with` block. No process starts before there is work for it.

    Args:
        jobs: Processes. Default: one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        out: Where the results go.
        earlier_warnings: Those that were given while the input was read.

    Attributes:
        code: The package's and the user's, as the study starts. Every worker runs it.
        digest: Of that code.
        has_folder: Whether the results are to be written.
        chosen: Their folder, if the user named one.
        jobs: The processes of a local pool.
        pool: Where the work runs.
        check: Examines the plug-ins.
        warnings: Each one that is logged in the block.
        journal: The finished runs. It has a folder once `open_folder` has been called.
    """

    def __init__(
        self,
        jobs: int | None,
        scheduler: str | None,
        out: Out,
        earlier_warnings: Iterable[str] = (),
    ) -> None:
        if jobs is not None and scheduler is not None:
            raise InputError("--jobs has no meaning with --scheduler")
        if not isinstance(out, str | PathLike | bool | None):
            raise InputError(f"out must be a folder's path, True or False, not {out!r}")
        jobs = usable_cores() if jobs is None else whole_number("--jobs", jobs, 1, _MOST_JOBS)
        self.out, self.has_folder = out, out is not None and out is not False
        self.chosen = None if isinstance(out, bool) else out
        self.jobs, self.code = jobs, Code.current()
        self.digest = self.code.digest()
        self.journal = Journal(None, None, 0)
        self._data_digests: dict[str, str] = {}
        with ExitStack() as cleanup:
            self.warnings = cleanup.enter_context(collected_warnings(earlier_warnings))
            self.check = cleanup.enter_context(PluginCheck(self.code))
            self.pool: Pool = Workers(jobs, self.code)
            if scheduler is not None:
                self.pool = DaskWorkers(cleanup.enter_context(connect(scheduler)), self.code)
            cleanup.push(self.pool)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> "Study":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure is KeyboardInterrupt and self.journal.folder is not None:
                logging.getLogger(__name__).warning(
                    "to resume, run it again with --out %s", self.journal.folder
                )

    def open_folder(self, holding: StudyFolder) -> Journal:
        """The journal of its runs: in the study's folder if it has one, and else in memory."""
        self.journal = Journal(None, None, holding.runs)
        if self.has_folder:
            self.journal = self._cleanup.enter_context(resume_or_start(self.chosen, holding))
        return self.journal

    def batches(self, name: str, behaviour: str = "") -> Batches:
        """Those of one run. Any that other code, or other `behaviour`, left behind are deleted."""
        if (folder := self.journal.folder) is None:
            return Batches(self.pool, None, name)
        digest = sha256((self.digest + behaviour).encode()).hexdigest()
        own = folder / f"batches-{name}-{digest[:16]}"
        for other in folder.glob(f"batches-{name}-{'[0-9a-f]' * 16}"):
            if other != own:
                shutil.rmtree(other, ignore_errors=True)
        return Batches(self.pool, own, name)

    def data_of_other_plugins(self, scenario: Scenario) -> str:
        """A digest of the data files that the scenario's plug-ins read, if any is not its mask."""
        others = [
            (part.kind, part.name, options)
            for part, options in chosen_parts(scenario)
            if part.kind != "mask" and not is_own(part)
        ]
        if others and repr(others) not in self._data_digests:
            trial = scenario.model_copy(update={"steps": min(scenario.steps, _TRIAL_STEPS)})
            self._data_digests[repr(others)] = self.check.data_files(partial(simulate, trial))
        return self._data_digests.get(repr(others), "")
