"""What the results of runs and studies share: tables, figures, and their look in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cogradar_ros.data.folders import write_atomically
from cogradar_ros.data.tables.csv_writer import csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cogradar_ros.report.page_parts import DrawnPicture

_SHOWN_ROWS = 20


class Table(dict[str, Any]):
    """Columns by name, each a NumPy array with one entry per row. `pd.DataFrame(table)` takes it.

    A missing number is NaN.
    """

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Table":
        """The table with these rows. A row may lack some of the columns."""
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({name: _column([row.get(name) for row in rows]) for name in names})

    def rows(self) -> list[dict[str, Any]]:
        """A dict of plain values for each row."""
        columns = [column.tolist() for column in self.values()]
        return [dict(zip(self, row, strict=True)) for row in zip(*columns, strict=True)]

    def _repr_html_(self) -> str:
        from cogradar_ros.report.page_parts import render

        first = Table({name: column[:_SHOWN_ROWS] for name, column in self.items()}).rows()
        cells = [list(self), *([_cell(value) for value in row.values()] for row in first)]
        count = len(next(iter(self.values()), ()))
        return render("table.html", table=cells) + f"<p>{len(first):,} of {count:,} rows</p>"


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]], private: bool = False) -> None:
    """A CSV file of these rows. A row may lack some of the columns."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    cells = ([row.get(name) for name in header] for row in rows)
    write_atomically(path, csv_text(header, cells), private)


def _column(values: list[Any]) -> Any:
    if all(isinstance(value, Real) for value in values):
        return np.array(values)
    if all(value is None or isinstance(value, Real) for value in values):
        return np.array(values, dtype=float)
    return np.fromiter(values, dtype=object, count=len(values))


def _cell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)


class Result:
    """The base of every result. A subclass gives `__str__`, and `_draw` if it has figures.

    Attributes:
        summary: What the command prints with `--json`.
    """

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = summary

    @property
    def warnings(self) -> list[str]:
        """Every warning that was given on the way."""
        return list(self.summary.get("warnings", ()))

    @property
    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures by name, drawn on first use. Each shows in a notebook."""
        return {picture.key: picture.figure for picture in self._pictures}

    def _draw(self) -> Iterable[Any]:
        """Each figure as `report.drawing.picture` gives it."""
        return ()

    @cached_property
    def _pictures(self) -> list["DrawnPicture"]:
        from cogradar_ros.report.drawing import drawing

        with drawing():
            return list(self._draw())

    def _save_figures(self, folder: Path) -> None:
        from cogradar_ros.report.drawing import drawing
        from cogradar_ros.report.plotting import save_figure

        with drawing():
            for name, figure in self.figures.items():
                save_figure(figure, folder, name)

    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from cogradar_ros.report.page_parts import render

        return render("result.html", text=str(self), pictures=self._pictures)
