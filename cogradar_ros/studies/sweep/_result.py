"""What a sweep returns and writes: its tables, its plots and its page."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from cogradar_ros.studies.results import Result, Table, write_rows
from cogradar_ros.studies.sweep import tables
from cogradar_ros.studies.sweep.grid import Grid
from cogradar_ros.studies.sweep.worker import Figures
from cogradar_ros.studies.text_table import text_table

RUNS, MEANS, REPORT = "runs.csv", "means.csv", "report.html"
_ROWS_IN_TEXT, _ROWS_ON_PAGE = 40, 1000


def averaged(grid: Grid) -> str:
    """What the means are taken over, in words."""
    over = f"{grid.secrets:,} secrets from the public prior" if grid.secrets else "seeds"
    return f"Means over {over}, with {tables.CONFIDENCE:.0%} confidence intervals."


class SweepResult(Result):
    """A sweep's `summary`, its tables `runs` and `means`, its `figures` and its `warnings`."""

    def __init__(self, summary: dict[str, Any], grid: Grid, results: dict[int, Figures]) -> None:
        super().__init__(summary)
        self._grid, self._results = grid, results

    @cached_property
    def runs(self) -> Table:
        """One row for each run, as in `runs.csv`."""
        return Table.from_rows(tables.run_rows(self._grid, self._results))

    @property
    def table(self) -> Table:
        """The same as `runs`."""
        return self.runs

    @cached_property
    def means(self) -> Table:
        """One row for each point, as in `means.csv`."""
        return Table.from_rows(self.mean_rows)

    @cached_property
    def mean_rows(self) -> list[tables.Row]:
        """`means`, as plain rows."""
        return tables.mean_rows(self._grid, self._results)

    def _draw(self) -> Iterator[Any]:
        from cogradar_ros.report.drawing import picture
        from cogradar_ros.studies.sweep import plots
        from cogradar_ros.studies.sweep.frontier import frontier

        grid, means, bars = self._grid, self.mean_rows, averaged(self._grid)
        if not self.summary["runs"]:
            return
        if grid.secrets and any(row["advantage"] is not None for row in means):
            yield picture("frontier", "What each mask leaks and costs", bars, frontier(grid, means))
        yield picture(
            "trade_off", "Privacy against its cost", bars, plots.trade_off(grid.keys, means)
        )
        yield picture("grid", "Along the grid", bars, plots.along_the_grid(grid.keys, means))

    def write(self, folder: Path) -> None:
        """Write the tables, the plots and the page. Their owner alone may read them."""
        from cogradar_ros.report.page import write_page

        grid, means, finished = self._grid, self.mean_rows, self.summary["runs"]
        write_rows(folder / RUNS, tables.run_rows(grid, self._results), private=True)
        write_rows(folder / MEANS, means, private=True)
        for name in self.figures:
            for kind in ("png", "pdf"):
                (folder / f"{name}.{kind}").touch(0o600)
        self._save_figures(folder)
        write_page(
            folder / REPORT,
            "sweep.html",
            title=f"Sweep over {', '.join(grid.keys) or 'seeds'}",
            subtitle=f"{len(grid.points):,} points × {grid.runs_per_point:,} runs; "
            f"{finished:,} finished. {tables.VOID}",
            pictures=self._pictures,
            table=tables.worded(grid.keys, means[:_ROWS_ON_PAGE]),
            left_out=max(len(means) - _ROWS_ON_PAGE, 0),
            failed=len(grid) - finished,
            warnings=self.warnings,
        )
        self.summary |= {"table": str(folder / RUNS), "report": str(folder / REPORT)}

    def __str__(self) -> str:
        summary, means, lines = self.summary, self.summary["means"], []
        if means and summary["runs"]:
            lines.append(text_table(tables.worded(self._grid.keys, means[:_ROWS_IN_TEXT])))
            lines += [averaged(self._grid), tables.VOID, ""]
            if len(means) > _ROWS_IN_TEXT:
                lines.insert(-1, f"The first {_ROWS_IN_TEXT} points are shown.")
        count = f"{summary['status']}: {summary['runs']:,} of {summary['planned_runs']:,} runs"
        if summary["resumed"]:
            count += f", {summary['resumed']:,} of them from before"
        if summary["failed"]:
            count += f"; {summary['failed']:,} failed"
        lines += [count, *(f"warning: {text}" for text in self.warnings)]
        lines += [f"{key}: {summary[key]}" for key in ("table", "report") if summary[key]]
        if summary["status"] != "finished" and summary["folder"]:
            lines.append(f"The same command with --out {summary['folder']} does the rest.")
        return "\n".join(lines)
