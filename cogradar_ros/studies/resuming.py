"""What lets a study resume: a locked folder, its manifest, and a line for each finished run."""

import fcntl
import json
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from io import FileIO
from itertools import count
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from cogradar_ros.data.bags.repair import write_all
from cogradar_ros.data.folders import claim_folder, write_atomically
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.json_text import to_json

JOURNAL = "journal.jsonl"
_SYNC_S = 1.0  # a power cut costs at most this much work, and a sync can cost more than a run


class Journal:
    """One line for each finished run. A line that a kill cut short is dropped and run again.

    Args:
        folder: Where `file` lies. Both are None for a journal in memory.
        runs: A name for each run, which stays the same when the study grows. Or their number.
        code: The digest of the code that gives the figures.
    """

    def __init__(
        self, folder: Path | None, file: FileIO | None, runs: int | Sequence[str], code: str = ""
    ) -> None:
        self.folder, self._file, self._code = folder, file, code
        self._names: Sequence[Any] = range(runs) if isinstance(runs, int) else runs
        self.done: dict[int, dict[str, Any]] = {}
        self.superseded = 0
        """How many runs came from other code, and were set aside when the folder was opened."""
        self._synced_at = -inf
        if file is not None:
            self._read(file)

    def _read(self, file: FileIO) -> None:
        file.seek(0)
        text = file.readall()
        file.truncate(text.rfind(b"\n") + 1)
        numbers = {name: run for run, name in enumerate(self._names)}
        for entry in _entries(text):
            run = numbers.get(entry.get("name", entry.get("run")))
            if run is not None:
                self.done[run] = entry["figures"]

    def add(self, run: int, figures: dict[str, Any]) -> None:
        """Keep a run's figures. They are held as they read back, so that resuming changes none."""
        entry = {"run": run, "name": self._names[run], "code": self._code, "figures": figures}
        line = to_json(entry, indent=None)
        if self._file is not None:
            try:
                write_all(self._file, line.encode() + b"\n")
                if monotonic() - self._synced_at > _SYNC_S:
                    os.fsync(self._file.fileno())
                    self._synced_at = monotonic()
            except OSError as error:
                raise RunError(f"cannot write {self._file.name}: {error.strerror}") from None
        self.done[run] = json.loads(line)["figures"]


def _entries(text: bytes) -> Iterator[dict[str, Any]]:
    for line in text[: text.rfind(b"\n") + 1].splitlines():
        try:
            entry = json.loads(line)
            name, figures = entry.get("name", entry["run"]), entry["figures"]
        except (ValueError, TypeError, KeyError, AttributeError):
            continue
        if isinstance(name, int | str) and isinstance(figures, dict):
            yield entry


class StudyFolder(NamedTuple):
    """What a study's folder holds, and which stored studies it may go on from."""

    label: str
    """The kind of study. Its manifest is the file `LABEL.json`."""
    manifest: dict[str, Any]
    """What tells this study from others."""
    objection: str | Callable[[dict[str, Any]], str | None]
    """What a folder with any other manifest holds. A study that can go on from some others gives
    a function of the stored manifest, which returns None for those."""
    runs: Sequence[str]
    """A name for each run."""
    code: str
    """`Code.digest()`. The runs of other code are set aside."""
    results: Sequence[str] = ()
    """The files that are made from the runs, and set aside with them."""


@contextmanager
def resume_or_start(chosen: str | Path | None, study: StudyFolder) -> Iterator[Journal]:
    """Start in a new or empty folder, or resume in this study's. Refuse any other.

    If none is `chosen`, a new one is made under `runs/`.
    """
    label, manifest, objection, runs, code, results = study
    folder, name = Path(chosen or "").expanduser().absolute(), f"{label}.json"
    if chosen is None or not (folder / name).is_file():
        folder = claim_folder(chosen, label)
    with ExitStack() as cleanup:
        lock = os.open(folder, os.O_RDONLY)
        cleanup.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder} is in use by a study that is still running") from None
        except OSError:
            pass  # some network file systems have no locks
        if (folder / name).exists():
            try:
                stored = json.loads((folder / name).read_bytes())
                if callable(objection):
                    cause = objection(stored)
                else:
                    cause = None if to_json(stored) == to_json(manifest) else objection
            except (ValueError, TypeError, KeyError, RecursionError):
                cause = f"a {name} that is not a {label}'s"
            if cause:
                raise InputError(
                    f"{folder} holds {cause}, and is never overwritten: choose another"
                )
        superseded = _set_aside_other_code(folder, code, name, results)
        write_atomically(folder / name, to_json(manifest) + "\n", private=True)
        file = FileIO(folder / JOURNAL, "a+", opener=lambda path, how: os.open(path, how, 0o600))
        journal = Journal(folder, cleanup.enter_context(file), runs, code)
        journal.superseded = superseded
        yield journal


def _set_aside_other_code(folder: Path, code: str, manifest: str, results: Sequence[str]) -> int:
    """Move the runs of other code, and all that was made from them, into a folder of their own."""
    path = folder / JOURNAL
    codes = [entry.get("code") for entry in _entries(path.read_bytes())] if path.exists() else []
    if set(codes) <= {code}:
        return 0
    names = (folder / f"superseded-{number}" for number in count(1))
    aside = next(name for name in names if not name.exists())
    aside.mkdir(mode=0o700)
    write_atomically(aside / manifest, (folder / manifest).read_text("utf-8"), private=True)
    for name in (*results, JOURNAL):  # the journal last: while it is here, this is tried again
        if (folder / name).exists():
            (folder / name).rename(aside / name).chmod(0o600)
    logging.getLogger(__name__).warning(
        "%s stored runs cannot be shown to come from today's code, so they run again; "
        "the old ones are kept in %s",
        f"{len(codes):,}",
        aside,
    )
    return len(codes)
