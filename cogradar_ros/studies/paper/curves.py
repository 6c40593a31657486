"""Curves with confidence bands, which remember the numbers that they draw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cogradar_ros.arrays import Floats
from cogradar_ros.intervals import Estimate, mean_of
from cogradar_ros.studies.paper.claims import exact
from cogradar_ros.studies.paper.experiment import ExperimentRows, Row


class Curves:
    """Draws on any axes of one figure. `rows` is that figure's data."""

    def __init__(self) -> None:
        self.rows: list[Row] = []

    def draw(
        self, axes: Axes, name: str, x: Sequence[float], y: Sequence[Estimate], **style: Any
    ) -> None:
        """One curve. Title the axes first, since the title names the panel in the data."""
        value, low, high = np.transpose(y)
        (line,) = axes.plot(x, value, **{"label": name, "marker": "o", "markersize": 3, **style})
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.14, linewidth=0)
        panel = axes.get_title("left")
        for at, point in zip(x, y, strict=True):
            self.rows.append({"panel": panel, "series": name, "x": at, **point.named("y")})

    def summary(
        self,
        axes: Axes,
        name: str,
        table: ExperimentRows,
        x: str,
        y: str,
        statistic: Callable[[Floats], Estimate] = mean_of,
        **style: Any,
    ) -> None:
        """The statistic of column `y` at each value of column `x`."""
        places, groups = zip(*table.groups(x), strict=True)
        self.draw(axes, name, places, [statistic(group.column(y)) for group in groups], **style)

    def formula(
        self, axes: Axes, name: str, x: Floats, y: Callable[[float], float], **style: Any
    ) -> None:
        """A curve that is known exactly."""
        places = x.tolist()
        self.draw(axes, name, places, [exact(y(at)) for at in places], marker="", **style)
