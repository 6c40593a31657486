"""What `cogradar_ros.run` returns."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.data.bags.columns import Columns
from cogradar_ros.data.bags.reader import Bag
from cogradar_ros.engine.summary import summary_text
from cogradar_ros.errors import InputError
from cogradar_ros.report.analysis import RunAnalysis
from cogradar_ros.report.page_parts import Picture
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.results import Result, Table
from cogradar_ros.topics import action_topic


class RunResult(Result):
    """One run: its `summary`, an array of each quantity with a row per step, and its `figures`.

    Attributes:
        scenario: What was run.
        folder: Where its files are; None unless `out` was given.
    """

    def __init__(self, summary: dict[str, Any], scenario: Scenario, folder: Path) -> None:
        super().__init__(summary)
        self.scenario, self._source = scenario, folder
        self.folder: Path | None = folder

    def detach_from_folder(self) -> None:
        """Read all that may be asked for later, since the folder is about to go."""
        _ = self.analysis, self._columns
        self.folder = None
        self.summary.update(folder=None, report=None)

    @cached_property
    def analysis(self) -> RunAnalysis:
        """What the report is made from: the record, and the attacks on it."""
        return RunAnalysis(self._source, self.scenario, self.summary)

    def _draw(self) -> Iterable[Picture]:
        return self.analysis.pictures()

    @cached_property
    def _columns(self) -> Columns:
        """Each quantity at the steps that have an action. It is NaN where its message is lost."""
        if not (self._source / "truth").is_dir():
            return {}
        action = action_topic(self.scenario.mode)
        read = Bag(self._source / "truth").arrays([action, "alpha", "truth/utility"])
        steps = read[action]["step"]
        own = ("beta",) if action == "beta" else ("state", "action", "sinr_db")
        columns = {"step": steps.astype(np.int64), **{key: read[action][key] for key in own}}
        for key in ("alpha", "utility", "masked_utility", "loss"):
            topic = "alpha" if key == "alpha" else "truth/utility"
            values = read[topic][key]
            if len(values):
                _, here, there = np.intersect1d(steps, read[topic]["step"], return_indices=True)
                columns[key] = np.full((len(steps), *values.shape[1:]), np.nan)
                columns[key][here] = values[there]
        return columns

    def _column(self, name: str) -> Any:
        if name not in self._columns:
            held = ", ".join(self._columns) or "nothing: see the scenario's `record`"
            raise InputError(f"this {self.scenario.mode} run has no {name}; it recorded {held}")
        return self._columns[name]

    @cached_property
    def table(self) -> Table:
        """One row for each step: `step`, `alpha_1`…, `beta_1`… or `state`, `action`, and so on."""
        table = Table(step=self._column("step"))
        for name, values in self._columns.items():
            if values.ndim == 1:
                table[name] = values
            else:
                table.update({f"{name}_{index}": one for index, one in enumerate(values.T, 1)})
        return table

    @property
    def alpha(self) -> Floats:
        """The tracker's α, shape (steps, targets)."""
        return self._column("alpha")

    @property
    def beta(self) -> Floats:
        """Static mode: the dwells β, shape (steps, targets)."""
        return self._column("beta")

    @property
    def state(self) -> Ints:
        """Dynamic mode: the SINR state, shape (steps,)."""
        return self._column("state")

    @property
    def action(self) -> Ints:
        """Dynamic mode: the mode chosen, shape (steps,)."""
        return self._column("action")

    @property
    def utility(self) -> Floats:
        """The true utility, shape (steps, n). It gives the secret away."""
        return self._column("utility")

    @property
    def masked_utility(self) -> Floats:
        """The utility acted on, shape (steps, n). NaN under a mask that has `act`."""
        return self._column("masked_utility")

    @property
    def loss(self) -> Floats:
        """The true utility given up, shape (steps,)."""
        return self._column("loss")

    def __str__(self) -> str:
        return summary_text(self.summary)
