"""One picture that compares masks: what the adversary gains against what the radar gives up."""

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cogradar_ros.adversary.learners.choice import fits_paper
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy.settings import MaskSettings
from cogradar_ros.report import drawing as draw
from cogradar_ros.report.plotting import BLACK, GREY, MASK_COLOURS, PALETTE, new_figure
from cogradar_ros.studies.sweep.grid import Grid, describe
from cogradar_ros.studies.sweep.plots import MARKERS, label_points
from cogradar_ros.studies.sweep.tables import METRICS, Row, learner_failed_at


def frontier(grid: Grid, means: list[Row]) -> Figure:
    """A curve for each mask, through its strengths. A physical radar also gets one in metres."""
    varied = [key for key in grid.keys if len({row[key] for row in means}) > 1]
    others = [key for key in varied if key.split(".")[0] != "mask"]
    curves: dict[str, dict[str, Row]] = defaultdict(dict)
    for point, row in zip(grid.points, means, strict=True):
        mask = point.scenario.mask
        if row["advantage"] is not None:
            name = ", ".join(
                filter(None, [mask.mechanism, describe({key: row[key] for key in others})])
            )
            curves[name][_strength(mask, varied)] = row
    costs = ["mean_loss"]
    if not all(fits_paper(point.scenario) for point in grid.points):
        costs += ["weighted_error_m"] * all(row["weighted_error_m"] for row in means)
    figure = new_figure(draw.WIDTH, 4.0)
    for axes, cost in zip(figure.subplots(1, len(costs), squeeze=False)[0], costs, strict=True):
        _panel(axes, curves, cost)
    learners = ", ".join(dict.fromkeys(str(one.scenario.adversary.learner) for one in grid.points))
    note = f"{grid.secrets:,} simulated secrets; learner: {learners}. Each ε is nominal. "
    note += "Nearer the lower left is better."
    if failed := sum(map(learner_failed_at, means)):
        note += f"\nLeft out, because the learner failed there: {failed:,} of the points."
    figure.supxlabel(note, size=8, color=GREY, x=0.99, ha="right")
    draw.legend_above(figure, figure.axes[0])
    return figure


def _strength(mask: MaskSettings, varied: list[str]) -> str:
    """The keys that set this point apart from the mask's others."""
    part = find_part("mask", mask.mechanism)
    keys = [*part.needs, *(key for key in part.takes if f"mask.{key}" in varied)]
    keys += ["prior"] * any(key.startswith("mask.prior") for key in varied)
    values = {key: getattr(mask, key) for key in keys} | (mask.options or {})
    return ", ".join(
        f"{'ε' if key == 'epsilon' else key} = {_short(one)}" for key, one in values.items()
    )


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, int | float) else str(value)


def _panel(axes: Axes, curves: dict[str, dict[str, Row]], cost: str) -> None:
    spare = [colour for colour in PALETTE if colour not in map(MASK_COLOURS.get, curves)]
    labels = []
    for index, (name, points) in enumerate(curves.items()):
        colour = MASK_COLOURS.get(name) or (spare.pop(0) if spare else draw.colour(index))
        rows = sorted(points.values(), key=lambda row: row[cost])
        marker, label = MARKERS[index % len(MARKERS)], draw.literal(name, 60)
        style = {"color": colour, "marker": marker, "elinewidth": 0.6}
        draw.curve_with_bars(axes, rows, cost, "advantage", label=label, **style)
        labels += [
            (text, (row[cost], row["advantage"]), colour) for text, row in points.items() if text
        ]
    axes.axhline(0, color=BLACK, linestyle="--", linewidth=1, label="blind guess")
    axes.set(xlabel=METRICS[cost].label, ylabel="adversary's advantage")
    label_points(axes, labels)
