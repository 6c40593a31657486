"""What the report's figures share: safe text, plain axes, and thinning of long series."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.report.page_parts import DrawnPicture
from cogradar_ros.report.page_parts import Picture as Picture
from cogradar_ros.report.plotting import PALETTE, data_uri, plot_style

WIDTH = 9.0
"""Inches across a figure that fills the page."""
FEW = len(PALETTE)
"""Up to this many series get a colour and a legend entry each."""
NAMED = 40
"""Up to this many targets are named beside their marks."""
_BINS = 200
_TICKS = 16


def picture(key: str, title: str, caption: str, figure: Figure) -> Picture:
    """Render a figure for the page."""
    drawn = DrawnPicture(key, title, caption, data_uri(figure))
    drawn.figure = figure
    return drawn


@contextmanager
def drawing() -> Iterator[None]:
    """The shared look, without a warning for each character of a name that the font lacks."""
    with plot_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def literal(text: object, longest: int = 24) -> str:
    """A user's text in the form that matplotlib draws as it is, on one short line."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(line) > longest:
        line = line[: longest - 1] + "…"
    # A legend hides a label that starts with an underscore; a zero-width space prevents that.
    return ("\u200b" if line.startswith("_") else "") + line.replace("$", r"\$")


def colour(index: int) -> str:
    """The colour of a target or an action."""
    return PALETTE[index % FEW]


def log_scale(axes: Axes, which: str) -> None:
    """Make the `x` or `y` axis logarithmic, with plain numbers. Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    plain = FuncFormatter(lambda value, _: f"{value:,.0f}" if 1 <= value < 1e9 else f"{value:g}")
    low, high = sorted(axis.get_view_interval())
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high < 5 * low else NullFormatter())


def step_axis(axes: Axes) -> None:
    """Label the x axis in whole steps."""
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.set_xlabel("step")


def name_ticks(axis: Axis, names: Sequence[str], most: int = _TICKS, **style: Any) -> None:
    """Label positions 0, 1, … with names, leaving some out if there are more than `most`."""
    places = range(0, len(names), -(-len(names) // most))
    axis.set_ticks(places, [literal(names[place], 16) for place in places], **style)


def name_places(axes: Axes, places: Floats, names: Sequence[str]) -> None:
    """Write names above their (n, 2) places, where there are too many for a legend."""
    if not FEW < len(names) <= NAMED:
        return
    for name, place in zip(names, places, strict=True):
        if np.isfinite(place).all():
            offset: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points"}
            axes.annotate(literal(name, 14), tuple(place), ha="center", size=6.5, **offset)


def metric_column(rows: Sequence[Mapping[str, Any]], key: str) -> tuple[Any, Any]:
    """A figure of each row, and the lengths of its error bars, from `KEY_low` and `KEY_high`."""
    mean, low, high = (
        np.array([row[key + end] for row in rows], dtype=float) for end in ("", "_low", "_high")
    )
    return mean, np.abs(np.nan_to_num([mean - low, high - mean]))


def curve_with_bars(
    axes: Axes, rows: Sequence[Mapping[str, Any]], across: str, up: str, **style: Any
) -> None:
    """One figure of each row against another, with the intervals of both."""
    (x, x_bars), (y, y_bars) = metric_column(rows, across), metric_column(rows, up)
    axes.errorbar(x, y, y_bars, x_bars, **style)


def legend_above(figure: Figure, axes: Axes) -> None:
    """A legend over the whole figure, for the series of `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        widths = [len(label) + 8 for label in labels]  # in letters, of which a row holds 150
        columns = len(widths) if sum(widths) < 150 else max(150 // max(widths), 1)
        figure.legend(handles, labels, loc="outside upper left", ncols=columns)


def spread(count: int, most: int) -> Ints:
    """At most `most` evenly spaced indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def binned(steps: Ints, values: Any, bins: int = _BINS) -> tuple[Floats, Floats]:
    """The centres of equal spans of steps, and the mean of the finite `values` in each.

    A span without any gives NaN, so that a gap in a recording shows as a gap in a line.
    """
    values = np.asarray(values, dtype=float)
    spacing = max(int(np.median(np.diff(steps))), 1) if len(steps) > 1 else 1
    width = spacing * -(-int(steps[-1] - steps[0] + 1) // (bins * spacing))
    spans = (steps - steps[0]) // width
    starts = np.flatnonzero(np.diff(spans, prepend=-1))
    finite = np.isfinite(values)
    means = np.full((spans[-1] + 1, *values.shape[1:]), np.nan)
    with np.errstate(invalid="ignore"):
        totals = np.add.reduceat(np.where(finite, values, 0.0), starts)
        means[spans[starts]] = totals / np.add.reduceat(finite, starts, dtype=np.int64)
    return steps[0] + width * np.arange(len(means)) + (width - spacing) / 2, means


def dot_if_alone(values: Any) -> str:
    """The marker that keeps a line of one point visible."""
    return "o" if len(values) == 1 else ""
