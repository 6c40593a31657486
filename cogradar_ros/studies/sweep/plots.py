"""A sweep's plots: each figure against one key, and privacy against its cost."""

from collections import defaultdict
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cogradar_ros.report import drawing as draw
from cogradar_ros.report.plotting import BLACK, GREY, MASK_COLOURS, new_figure
from cogradar_ros.studies.sweep.grid import describe
from cogradar_ros.studies.sweep.tables import METRICS, Row

MARKERS = "osD^vP"
_LEGEND = 24


class _Curves:
    """The points as curves along one key, with one curve for each combination of the others."""

    def __init__(self, keys: list[str], means: list[Row]) -> None:
        values = {key: list(dict.fromkeys(row[key] for row in means)) for key in keys}
        varied = [key for key in keys if len(values[key]) > 1]
        numeric = [key for key in varied if all(map(_is_number, values[key]))]
        self.key = max(numeric or varied or keys, key=lambda key: len(values[key]), default="")
        self.numeric = self.key in numeric
        self.values = values.get(self.key, [""])
        self.rows: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(means, key=self.place):
            self.rows[describe({key: row[key] for key in varied if key != self.key})].append(row)
        self.colours = [
            MASK_COLOURS.get(label.removeprefix("mask.mechanism="), draw.colour(index))
            for index, label in enumerate(self.rows)
        ]

    def place(self, row: Row) -> float:
        """Where a point lies along the key's axis."""
        return row[self.key] if self.numeric else self.values.index(row.get(self.key, ""))

    def plot(self, axes: Axes, across: str | None, up: str) -> None:
        """Draw one metric against another, or against the key, with error bars."""
        for index, (label, rows) in enumerate(self.rows.items()):
            y, y_bars = draw.metric_column(rows, up)
            x, x_bars = list(map(self.place, rows)), None
            if across:
                x, x_bars = draw.metric_column(rows, across)
            elif not self.numeric:
                x = [place + 0.5 * ((index + 0.5) / len(self.rows) - 0.5) for place in x]
            axes.errorbar(
                x,
                y,
                y_bars,
                x_bars,
                color=self.colours[index],
                marker=MARKERS[index // draw.FEW % len(MARKERS)],
                linestyle="-" if self.numeric else "",
                elinewidth=0.8,
                capsize=2,
                label=draw.literal(label, 70) if label and len(self.rows) <= _LEGEND else None,
            )
        axes.set(xlabel=METRICS[across].label if across else draw.literal(self.key, 40))
        axes.set(ylabel=METRICS[up].label)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and isfinite(value)


def _is_wide(values: list[Any]) -> bool:
    known = [value for value in values if value is not None]
    return bool(known) and max(known) >= 20 * min(known) > 0


def _mark_blind_guess(axes: Axes, means: list[Row]) -> None:
    guesses = {row["blind_cosine"] for row in means if row["runs"]}
    if len(guesses) == 1 and None not in guesses:
        axes.axhline(guesses.pop(), color=BLACK, linestyle="--", linewidth=1, label="blind guess")


def _has(means: list[Row], key: str) -> bool:
    return any(row[key] is not None for row in means)


def along_the_grid(keys: list[str], means: list[Row]) -> Figure:
    """Cosine, loss and tracking error against the numeric key that has the most values."""
    curves, figure = _Curves(keys, means), new_figure(draw.WIDTH, 3.2)
    shown = [key for key in ("cosine", "mean_loss", "tracking_rmse_m") if _has(means, key)]
    for axes, key in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        curves.plot(axes, None, key)
        if not curves.numeric:
            draw.name_ticks(axes.xaxis, curves.values, rotation=30, ha="right")
            axes.set_xlim(-0.5, len(curves.values) - 0.5)
        elif _is_wide(curves.values):
            draw.log_scale(axes, "x")
        if key == "tracking_rmse_m" and _is_wide([row[key] for row in means]):
            draw.log_scale(axes, "y")
        if key == "cosine":
            _mark_blind_guess(axes, means)
    draw.legend_above(figure, figure.axes[0])
    return figure


def trade_off(keys: list[str], means: list[Row]) -> Figure:
    """Leakage against loss, and loss against the certified ε, as far as the sweep has them."""
    pairs = [("mean_loss", "cosine"), ("certified_epsilon", "mean_loss")]
    pairs = [pair for pair in pairs if all(_has(means, key) for key in pair)]
    pairs = pairs or [("mean_loss", "tracking_rmse_m")]
    curves, figure = _Curves(keys, means), new_figure(draw.WIDTH, 3.6)
    grid = figure.subplots(1, len(pairs), squeeze=False)[0]
    for axes, (across, up) in zip(grid, pairs, strict=True):
        curves.plot(axes, across, up)
        if up == "cosine":
            _mark_blind_guess(axes, means)
        if across == "certified_epsilon" and _is_wide([row[across] for row in means]):
            draw.log_scale(axes, "x")
        if curves.key and len(curves.rows) <= 4:
            _name_points(axes, curves, across, up)
    draw.legend_above(figure, grid[0])
    return figure


def _name_points(axes: Axes, curves: _Curves, across: str, up: str) -> None:
    """Write the key's value beside each point of a curve that goes anywhere."""
    labels = [
        (row[curves.key], (row[across], row[up]), colour)
        for colour, rows in zip(curves.colours, curves.rows.values(), strict=True)
        if len({(one[across], one[up]) for one in rows}) > 1 or len(rows) == 1
        for row in rows
    ]
    label_points(axes, labels)
    axes.set_title(f"Labels give {draw.literal(curves.key, 40)}", size=8, color=GREY)


def label_points(axes: Axes, labels: list[tuple[Any, tuple[Any, Any], str]]) -> None:
    """Write each text above its point or else below, unless other labels are already there."""
    axes.margins(0.1)
    axes.get_xlim(), axes.get_ylim()  # settles the limits that the transform needs
    to_share = axes.transScale + axes.transLimits
    taken: list[Any] = []
    for text, point, colour in labels:
        for rise in () if None in point else (4, -10):
            share = to_share.transform(point) + np.array([0, rise / 230])
            if all((np.abs(share - other) > (0.07, 0.04)).any() for other in taken):
                taken.append(share)
                words = draw.literal(text, 30)
                axes.annotate(words, point, (4, rise), textcoords="offset points", size=7, c=colour)
                break
