"""What `evaluate` returns for a user's own scenario or logs, and the files that it writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cogradar_ros.privacy.settings import UNMASKED
from cogradar_ros.studies.evaluate import _tradeoff
from cogradar_ros.studies.evaluate._result import EvaluationResult, task_lines
from cogradar_ros.studies.evaluate._tradeoff import with_interval
from cogradar_ros.studies.results import Table

_SHOWN_COLUMNS = 5
_CAPTION = (
    "Lower and further left is better. Bars are 95% intervals, and a number is a mask's strength."
)


class OwnResult(EvaluationResult):
    """Grades that are not comparable with the leaderboard's, with their figure for a paper."""

    caveat: str

    @property
    def tasks(self) -> dict[str, dict[str, Any]]:
        """The figures and flags of each thing that was graded, by its name."""
        return dict(self.summary["tasks"])

    @property
    def grades(self) -> dict[str, dict[str, Any]]:
        """The rows of the table, by label."""
        return self.tasks

    @property
    def table(self) -> Table:
        """A row for each grade, with its single figures."""
        rows = [{"label": label} | _singles(one) for label, one in self.grades.items()]
        return Table.from_rows(rows)

    def _opening_lines(self) -> list[str]:
        return [*super()._opening_lines(), self.caveat]

    def _closing_lines(self) -> list[str]:
        lines = []
        if len(self.grades) > 1:
            lines += ["", _tradeoff.markdown(_tradeoff.table(self.grades))]
        if files := self.summary.get("files"):
            lines += ["", f"Figure: {files['pdf']}", f"Table:  {files['csv']}, .md and .tex"]
            lines += [f"Page:   {self.summary['report']}"]
        return lines

    def _draw(self) -> Iterator[Any]:
        from cogradar_ros.report.drawing import picture

        costs: list[str | None] = [*_tradeoff.costs_in(self.grades)]
        for index, cost in enumerate(costs or [None]):
            name = f"{_tradeoff.NAME}-{cost}" if index else _tradeoff.NAME
            title = f"Leak against {_tradeoff.COSTS[cost]}" if cost else "Leak"
            yield picture(name, title, _CAPTION, _tradeoff.draw(self.grades, cost))

    def write(self, folder: Path) -> None:
        """Write the entry, the page, the figures and the table."""
        self._write_entry(folder)
        caveat = " ".join([*self._notices()[: self.summary["quick"]], self.caveat])
        files = _tradeoff.write_tables(folder, self.grades, caveat)
        self._save_figures(folder)
        files |= {suffix: str(folder / f"{_tradeoff.NAME}.{suffix}") for suffix in ("pdf", "png")}
        graded = {name: one for name, one in self.grades.items() if "finding" in one}
        self._write_page(
            folder,
            "tradeoff.html",
            subtitle=self.caveat,
            pictures=self._pictures,
            table=_tradeoff.table(self.grades),
            details={name: "\n".join(self._lines(name, one)) for name, one in graded.items()},
        )
        self.summary["files"] = files


def _singles(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: one for key, one in figures.items() if not isinstance(one, dict | list)}


class ScenarioResult(OwnResult):
    """A mask's grades in a user's scenario, beside the unmasked radar's and any others'."""

    caveat = "This is your own scenario, so the figures are not comparable with the leaderboard."

    @property
    def grades(self) -> dict[str, dict[str, Any]]:
        """The mask's, those that it is set beside, and those of radars with no secret."""
        masks = {one["label"]: one for one in self.tasks.values()} | self.summary["beside"]
        return masks | _tradeoff.without_secret(masks[UNMASKED.mechanism])

    def _title(self) -> str:
        return f"Mask {self.summary['label']} in {self.summary['scenario']}"


class LogsResult(OwnResult):
    """The grades of one or more sets of a user's logs."""

    caveat = "These are your own logs, so the figures are not comparable with the leaderboard."

    def _title(self) -> str:
        return "Leak in your logs"

    def _weakest_task(self) -> dict[str, Any]:
        return next(iter(self.tasks.values()))

    def _lines(self, name: str, figures: dict[str, Any]) -> list[str]:
        secrets = f"{sum(figures['secrets'].values()):,} secrets"
        if figures["classes"]:
            secrets = f"{figures['classes']} classes of secret, each in every set"
        heading = f"{name}: {figures['engagements']:,} engagements, {secrets}"
        leaking = [one for one in figures["columns"][:_SHOWN_COLUMNS] if one["explained_low"] > 0]
        alone = ", ".join(f"{one['column']} ({one['explained']:.0%})" for one in leaking)
        possible = f"of a possible {figures['most_advantage']:.3f}, in {figures['measure']}"
        rows = {
            "loss": with_interval(figures, "loss"),
            "advantage": f"{with_interval(figures, 'advantage')} {possible}",
            "leak most": alone or ("no column alone" if figures["leak_found"] else ""),
            "attacked": _listed(figures["observed"]),
            "not attacked": _listed(figures["unseen"]),
        }
        return task_lines(heading + ("  FEW SECRETS" if figures["flags"] else ""), rows, figures)


def _listed(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
