"""`dataset`: many simulated engagements as they were overheard, with their secrets apart."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from secrets import randbits
from typing import Any

import numpy as np
from tqdm import tqdm

from cogradar_ros.arrays import Floats
from cogradar_ros.data.datasets.overheard import heard_topic
from cogradar_ros.data.folders import write_atomically
from cogradar_ros.data.logs.read import LABELS, OBSERVATIONS
from cogradar_ros.data.tables.array_file import read_every_array
from cogradar_ros.engine.pool import Call, Failure
from cogradar_ros.engine.runner import why_not_batched, with_seed
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.loading import reload_plugins
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.scenario.loader import knowledge_text, load_scenario
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies import simulated
from cogradar_ros.studies.dataset import _files
from cogradar_ros.studies.dataset._card import CARD, SPLIT, card_text
from cogradar_ros.studies.dataset._engagements import overhear, record
from cogradar_ros.studies.results import Result
from cogradar_ros.studies.resuming import JOURNAL, StudyFolder
from cogradar_ros.studies.study import Study, log_warnings, versions_of, whole_number
from cogradar_ros.text import naming

__all__ = ["DatasetResult", "dataset"]

_FORMAT_VERSION = 1
_MOST_SECRETS = 1_000_000
_SECRETS_STREAM, _SEEDS_STREAM = 3, 4
_HELD_OUT = {"validation": 0.1, "test": 0.2}


class DatasetResult(Result):
    """Where a dataset is, and what it holds.

    Its `observations`, `labels` and `split` read each file whole, as a dict of arrays.
    """

    @property
    def folder(self) -> Path:
        """It can be given to `evaluate` as `logs`."""
        return Path(self.summary["folder"])

    @property
    def observations(self) -> dict[str, np.ndarray]:
        """What was overheard, with the leading axes (engagements, steps)."""
        return self._read(OBSERVATIONS)

    @property
    def labels(self) -> dict[str, np.ndarray]:
        """Each engagement's `secret` and `loss`, and the dataset's `seed`."""
        return self._read(LABELS)

    @property
    def split(self) -> dict[str, np.ndarray]:
        """The indices of the engagements in `train`, `validation` and `test`."""
        return self._read(SPLIT)

    def _read(self, name: str) -> dict[str, np.ndarray]:
        with np.load(self.folder / name) as arrays:
            return dict(arrays)

    def __str__(self) -> str:
        summary = self.summary
        shapes = [f"{name} {tuple(shape)}" for name, shape in summary["shapes"].items() if shape]
        done = "was already finished" if summary["was_finished"] else "is finished"
        lines = [f"The dataset of {summary['engagements']:,} engagements {done}: {self.folder}"]
        if summary["resumed_batches"]:
            lines += [f"Resumed: {summary['resumed_batches']:,} batches are from an earlier run."]
        rows = {
            OBSERVATIONS: ", ".join(shapes),
            LABELS: "secret, loss and seed; only its owner can read it",
            SPLIT: ", ".join(f"{name} {size:,}" for name, size in summary["split"].items()),
            f"{_files.BAGS}/": summary["bags"] and "a rosbag of each engagement",
            CARD: "the public scenario and the versions",
        }
        return "\n".join(lines + [f"  {name:<18}{text}" for name, text in rows.items() if text])


def dataset(
    scenario: str | Path | Scenario,
    overrides: Overrides = None,
    *,
    secrets: int = 1000,
    bags: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> DatasetResult:
    """Simulate engagements, and write what the adversary overheard, as `cogradar dataset` does.

    Args:
        scenario: A shipped name, a YAML file or a loaded scenario. Its own secret is not used.
        overrides: As for `load_scenario`.
        secrets: How many to draw from the public prior. Each has one engagement.
        bags: Also write a rosbag of each engagement, which is far slower.
        jobs: Processes. Default: one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        out: A new folder, or this dataset's, to resume it. Default: a new one under `runs/`.

    Examples:
        >>> import cogradar_ros as cr
        >>> made = cr.dataset("static", {"steps": 50}, secrets=20, jobs=1, out="twenty")
        >>> made.observations["beta"].shape, made.labels["secret"].shape
        ((20, 50, 3), (20, 3))
    """
    count = whole_number("--secrets", secrets, 1, _MOST_SECRETS)
    if out is False:
        raise InputError("out must be a folder's path: a dataset is always written")
    reload_plugins()
    loaded = load_scenario(scenario, overrides)
    with Study(jobs, scheduler, True if out is None else out, origin_of(loaded).warnings) as study:
        simulation = simulated.without_secret(loaded, "a dataset")
        if bags and heard_topic(simulation) not in (None, "intercepts"):
            raise InputError(
                f"--bags would hold the radar's true actions, which receiver "
                f"{simulation.adversary.receiver} takes as its input: leave it out"
            )
        simulated.warn_if_unbatched(simulation)
        report = study.check.report(simulation)
        report.require_fit_for_study()
        code = study.digest + report.behaviour + study.data_of_other_plugins(simulation)
        work = _Work(study, simulation, count, bool(bags), code)
        summary = work.finish()
        return DatasetResult(summary | {"warnings": study.warnings})


class _Work:
    """A dataset in its folder. The journal has a line for each batch, and then for each bag."""

    def __init__(self, study: Study, scenario: Scenario, count: int, bags: bool, code: str) -> None:
        self._study, self._scenario, self._count, self._bags = study, scenario, count, bags
        self._size = 1 if why_not_batched(scenario) else simulated.overheard_together(scenario)
        self._batches = -(-count // self._size)
        self._runs = self._batches + (count if bags else 0)
        manifest = {
            "format_version": _FORMAT_VERSION,
            "engagements": count,
            "bags": bags,
            # A digest of the seeds would let anyone try guesses at them.
            "public_digest": simulated.scenario_digest(scenario.public()),
        }
        another = "a dataset of another scenario, or with other options"
        runs = [str(run) for run in range(self._runs)]
        self._journal = study.open_folder(StudyFolder("dataset", manifest, another, runs, code))
        assert self._journal.folder is not None
        self._folder = self._journal.folder

    def finish(self) -> dict[str, Any]:
        """Do what is left, and give the summary. The card is written last, and marks the end."""
        folder, rows = self._folder, _files.GrowingArrays(self._folder, self._count)
        was_finished, split = (folder / CARD).exists(), _split(self._count)
        labels, resumed = self._labels(was_finished), 0
        if not was_finished:
            if rows.is_new or not self._journal.done:
                self._journal.done.clear()
                rows.start_again()
            resumed = sum(run < self._batches for run in self._journal.done)
            self._simulate(labels["secret"], int(labels["seed"]), rows)
            knowledge = np.array(knowledge_text(self._scenario))
            rows.pack(folder / OBSERVATIONS, "loss", {"knowledge": knowledge})
            _files.write_npz(folder / LABELS, labels | {"loss": rows.whole("loss")}, private=True)
            _files.write_npz(folder / SPLIT, split)
        summary = {
            "engagements": self._count,
            "steps": int(self._scenario.steps),
            "shapes": _files.shapes_in(folder / OBSERVATIONS),
            "split": {name: len(indices) for name, indices in split.items()},
            "bags": str(folder / _files.BAGS) if self._bags else None,
            "folder": str(folder),
            "observations": str(folder / OBSERVATIONS),
            "labels": str(folder / LABELS),
            "card": str(folder / CARD),
            "was_finished": was_finished,
            "resumed_batches": resumed,
        }
        if not was_finished:
            made_by = {"versions": versions_of(self._study.code), "code_digest": self._study.digest}
            write_atomically(folder / CARD, card_text(summary | made_by, self._scenario))
        rows.discard()
        (folder / JOURNAL).unlink()
        return summary

    def _labels(self, was_finished: bool) -> dict[str, np.ndarray]:
        """They are written first, so that a dataset with no seed of its own can resume."""
        scenario, path = self._scenario, self._folder / LABELS
        own = scenario.scene.seed, scenario.sensor.seed
        if path.exists():
            with naming(path):
                labels = read_every_array(path)
            is_alike = scenario.seed in (None, int(labels["seed"]))
            if not (is_alike and str(labels["other_seeds"]) == repr(own)):
                raise InputError(
                    f"{self._folder} holds a dataset with another seed: choose another"
                )
            return labels
        if was_finished:
            raise InputError(f"{self._folder} holds a finished dataset that has lost its {LABELS}")
        self._journal.done.clear()
        seed = randbits(127) if scenario.seed is None else scenario.seed
        rng = np.random.default_rng([_SECRETS_STREAM, seed])
        secrets = sample_prior(scenario.n, scenario.mask, scenario.mode, self._count, rng)
        labels = {
            "secret": secrets,
            "seed": np.array(str(seed)),
            "other_seeds": np.array(repr(own)),
        }
        _files.write_npz(path, labels, private=True)
        return labels

    def _simulate(self, secrets: Floats, seed: int, rows: _files.GrowingArrays) -> None:
        journal = self._journal
        missing = [run for run in range(self._runs) if run not in journal.done]
        bar = tqdm(None, "dataset", self._runs, False, initial=len(journal.done), disable=None)
        calls = self._calls(missing, secrets, seed)
        with bar, closing(self._study.pool.as_ended(calls)) as results:
            for index, result in results:
                if isinstance(result, Failure):
                    raise result.error
                run, warnings = missing[index], []
                if run < self._batches:
                    arrays, warnings = result
                    rows.put(run * self._size, arrays)
                else:
                    _files.write_bag(self._folder / _files.BAGS / self._bag_name(run), result)
                journal.add(run, {"warnings": warnings})
                bar.update()
        log_warnings(text for done in journal.done.values() for text in done["warnings"])

    def _calls(self, runs: list[int], secrets: Floats, seed: int) -> Iterator[Call]:
        seeds = np.random.default_rng([_SEEDS_STREAM, seed]).integers(2**63, size=self._count)
        for run in runs:
            if run < self._batches:
                span = slice(run * self._size, (run + 1) * self._size)
                yield partial(overhear, self._scenario, secrets[span], seeds[span].tolist())
            else:
                index = run - self._batches
                alone = with_seed(self._scenario, seeds[index], secrets[index])
                yield partial(record, alone, self._bag_name(run))

    def _bag_name(self, run: int) -> str:
        return f"{run - self._batches:06}"


def _split(count: int) -> dict[str, np.ndarray]:
    """The engagements are independent, so the last ones serve as well as any."""
    validation, test = (int(share * count) for share in _HELD_OUT.values())
    parts = np.split(np.arange(count), [count - validation - test, count - test])
    return dict(zip(("train", *_HELD_OUT), parts, strict=True))
