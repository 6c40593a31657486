"""The radar at work in a run's last steps: the plan view, and the dwell time line."""

from math import degrees

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Wedge
from matplotlib.ticker import MaxNLocator

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.radar.frames import CUED, SEARCH
from cogradar_ros.report import drawing as draw
from cogradar_ros.report.figures.scene import draw_raid
from cogradar_ros.report.looks import Look
from cogradar_ros.report.plotting import BLACK, GREY, new_figure
from cogradar_ros.report.record import target_names
from cogradar_ros.scenario.schema import Scenario

_OTHER_DWELLS = {CUED: ("cued look", "#9A9A9A"), SEARCH: ("search", "#DADADA")}
_TIME_LINE_STEPS = 20
_MOST_DOTS = 20_000


def _dwell_colour(place: int) -> str:
    return draw.colour(place) if place >= 0 else _OTHER_DWELLS.get(place, ("", GREY))[1]


def _dwell_keys(scenario: Scenario, looks: list[Look]) -> list[Patch]:
    names = target_names(scenario)
    labels = dict(enumerate(map(draw.literal, names))) if len(names) <= draw.FEW else {}
    flown = {place for look in looks if look.dwells for place in look.dwells.place.tolist()}
    labels |= {place: name for place, (name, _) in _OTHER_DWELLS.items() if place in flown}
    return [Patch(color=_dwell_colour(place), label=name) for place, name in labels.items()]


def plan_view(scenario: Scenario, looks: list[Look]) -> draw.Picture | None:
    """Beams, detections and tracks from above: all around, and close to one target."""
    truth = np.array([look.targets for look in looks])[..., :2]
    origin = scenario.sensor.position[:2]
    if not np.isfinite(truth).any():
        return None
    figure = new_figure(draw.WIDTH, 4.8)
    whole, close = figure.subplots(1, 2)
    tracks, last = np.array([look.tracks for look in looks])[..., :2], looks[-1]
    dots = np.concatenate([look.detections for look in looks])[-_MOST_DOTS:, :2]
    reach = 1.2 * max(np.nanmax(np.linalg.norm(truth - origin, axis=2)), 1.0)
    for axes, size in ((whole, 1.5), (close, 2.5)):
        axes.plot(*dots.T, ".", color=GREY, markersize=size, alpha=0.5, markeredgewidth=0)
        axes.set_prop_cycle(None)
        axes.plot(truth[..., 0], truth[..., 1], lw=2.2)
        axes.plot(tracks[..., 0], tracks[..., 1], color=BLACK, lw=0.6)
        axes.plot(*tracks[-1].T, "+", color=BLACK, markersize=7)
        axes.plot(*last.others[:, :2].T, "o", color=BLACK, fillstyle="none", markeredgewidth=0.6)
        axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
        axes.xaxis.set_major_locator(MaxNLocator(5))
    _beams(whole, scenario, last, reach)
    draw_raid(whole, scenario, truth[-1])
    whole.plot(*origin, "^", color=BLACK, markersize=7)
    _frame(whole, np.array(origin), reach)
    whole.set_title(f"Steps {looks[0].step:,} to {last.step:,}, with the beams of the last")
    shown = _busiest(truth)
    low, high = np.nanmin(truth[:, shown], axis=0), np.nanmax(truth[:, shown], axis=0)
    _frame(close, (low + high) / 2, max(0.9 * (high - low).max(), 20.0))
    close.set_title(f"Around {draw.literal(target_names(scenario)[shown])}")
    keys = [
        Line2D([], [], color=GREY, marker=".", linestyle="", label="detection"),
        Line2D([], [], color=BLACK, marker="+", lw=0.6, label="track"),
        Line2D(
            [], [], color=BLACK, marker="o", fillstyle="none", linestyle="", label="other track"
        ),
    ]
    handles = [*_dwell_keys(scenario, [last]), *keys[: 2 + bool(len(last.others))]]
    figure.legend(handles=handles, loc="outside upper left", ncols=7)
    caption = (
        "True paths are in colour, with each target's beam in the same colour. Detections include "
        "any false alarms and clutter. A track breaks where it was lost."
    )
    return draw.picture("plan", "Plan view", caption, figure)


def _frame(axes: Axes, centre: Floats, half: float) -> None:
    axes.set(xlim=(centre[0] - half, centre[0] + half), ylim=(centre[1] - half, centre[1] + half))


def _busiest(truth: Floats) -> int:
    """The target that comes nearest to another, among the first few that are ever present."""
    present = np.flatnonzero(np.isfinite(truth[..., 0]).any(axis=0))[:50]
    apart = np.linalg.norm(truth[:, present, None] - truth[:, None, present], axis=3)
    apart[:, np.arange(len(present)), np.arange(len(present))] = np.nan
    return int(present[np.nan_to_num(apart, nan=np.inf).min(axis=(0, 2)).argmin()])


def _beams(axes: Axes, scenario: Scenario, look: Look, reach: float) -> None:
    if look.dwells is None:
        return
    half = degrees(find_part("sensor", scenario.sensor.model).radar(scenario).beamwidth) / 2
    east, north, _ = scenario.sensor.position
    for azimuth, place in zip(np.degrees(look.dwells.azimuth), look.dwells.place, strict=True):
        edges, opacity = (azimuth - half, azimuth + half), 0.25 if place >= 0 else 0.45
        colour = _dwell_colour(place)
        axes.add_patch(Wedge((east, north), reach, *edges, color=colour, alpha=opacity, lw=0))


def time_line(scenario: Scenario, looks: list[Look]) -> draw.Picture | None:
    """Each of the last steps as a row of dwells."""
    looks = [look for look in looks if look.dwells][-_TIME_LINE_STEPS:]
    if not looks:
        return None
    figure, boxes, colours, end = new_figure(draw.WIDTH, 3.2), [], [], scenario.dt
    axes, names = figure.subplots(), target_names(scenario)
    for look in looks:
        assert look.dwells is not None
        top, bottom = look.step - 0.42, look.step + 0.42
        for start, duration, *_, place in zip(*look.dwells, strict=True):
            left, right, end = 1e3 * start, 1e3 * (start + duration), max(end, start + duration)
            boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
            colours.append(_dwell_colour(place))
            if len(names) > draw.FEW and 0 <= place < len(names) and duration > scenario.dt / 15:
                name, middle = draw.literal(names[place], 10), (left + right) / 2
                axes.text(middle, look.step, name, c="white", size=6.5, ha="center", va="center")
    axes.add_collection(
        PolyCollection(boxes, facecolors=colours, edgecolors="white", linewidths=0.4)
    )
    axes.axvline(1e3 * scenario.dt, color=BLACK, lw=1, linestyle="--")
    axes.set(xlabel="time within the step (ms)", ylabel="step", xlim=(0, 1020 * end))
    axes.set_ylim(looks[-1].step + 0.6, looks[0].step - 0.6)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.grid(False)
    if keys := _dwell_keys(scenario, looks):
        figure.legend(handles=keys, loc="outside upper left", ncols=8)
    caption = "How the last steps were spent. The dashed line is the end of a step."
    if find_part("sensor", scenario.sensor.model).output == "measurements":
        caption += " This sensor has no time line to keep to: a full dwell is drawn as one step."
    return draw.picture("timeline", "Dwell time line", caption, figure)
