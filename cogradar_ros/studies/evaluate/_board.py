"""Entries side by side, as a table and a plot for each task."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cogradar_ros.intervals import Estimate
from cogradar_ros.studies.evaluate._findings import FLAGS, names_largest_entry, with_verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Entry = dict[str, Any]

_COLUMNS = {
    "loss": ("loss", 3),
    "no_release_loss": ("with no release", 3),
    "weighted_error_m": ("weighted error (m)", 2),
    "no_release_weighted_error_m": ("with no release (m)", 2),
    "held_share": ("held share", 3),
    "gain_kept": ("gain kept", 2),
    "identified": ("names the largest", 2),
    "advantage": ("advantage", 3),
    "efficiency": ("Afriat's index", 3),
    "evasion": ("evasion", 2),
    "evasion_blind": ("evasion, blind", 2),
    "evasion_mask_on": ("evasion, mask on", 2),
}
"""Each figure that has an interval: its heading, and its decimals."""
_LINES = {"linewidth": 1, "elinewidth": 0.8}


def graded(entries: Sequence[Entry], task: str) -> list[Entry]:
    """Those with figures for the task, the least advantage first."""
    found = [one for one in entries if one["tasks"].get(task, {}).get("advantage") is not None]
    return sorted(found, key=lambda one: one["tasks"][task]["advantage"])


def with_interval(figures: Mapping[str, Any], key: str, digits: int | None = None) -> str:
    """A figure and the ends of its interval, by default with the decimals of its column."""
    digits = digits or _COLUMNS[key][1]
    value, low, high = (f"{one:.{digits}f}" for one in Estimate.of(figures, key).rounded(digits))
    return f"{value} [{low}, {high}]"


def epsilon_text(epsilon: float | None) -> str:
    """An ε, or that there is none."""
    if epsilon is None:
        return "none"
    return f"{epsilon:,.0f}" if 100 <= epsilon < 1e9 else f"{epsilon:.3g}"


def table(entries: Sequence[Entry], task: str) -> list[list[str]]:
    """The headings, and a row for each of these entries, which must have figures for the task."""
    keys = [
        key for key in _COLUMNS if all(one["tasks"][task].get(key) is not None for one in entries)
    ]
    if "held_share" in keys:  # it is the cost there
        keys = [key for key in keys if not key.endswith("loss")]
    headings = ["best attack", "ε, verdict", "audited ε", "flags"]
    rows = [["mask", *(_COLUMNS[key][0] for key in keys), *headings]]
    for entry in entries:
        figures = with_verdict(entry["tasks"][task], entry["mask"]["mechanism"])
        flags = [FLAGS[flag] for flag in figures["flags"]]
        row = [entry["label"]]
        for key in keys:
            plain = f"{figures[key]:.{_COLUMNS[key][1]}f}"
            row.append(
                plain if key.startswith(("no_release", "evasion_")) else with_interval(figures, key)
            )
        row.append(_found_by(figures))
        row += [guarantee_text(figures), f"{figures['audited_epsilon']:.2f}"]
        rows.append([*row, ", ".join(["quick", *flags] if entry["quick"] else flags)])
    return rows


def guarantee_text(figures: Mapping[str, Any], before_epsilon: str = "") -> str:
    """The verdict beside the certified ε or L, so that it is not read as one on the nominal ε."""
    if figures.get("certified_epsilon") is not None:
        return f"{before_epsilon}{epsilon_text(figures['certified_epsilon'])}, {figures['verdict']}"
    if figures.get("certified_leakage"):
        return f"L = {figures['certified_leakage']:.4g}, {figures['verdict']}"
    return str(figures.get("verdict", ""))


def _found_by(figures: dict[str, Any]) -> str:
    if not figures["leak_found"]:
        return "no leak found"
    if figures["advantage_low"] > 0:
        return str(figures["best_attack"])
    if figures.get("shape_explained_low", 0) > 0:
        return "its shape"
    if names_largest_entry(figures):
        return "its largest entry"
    return "the audit" if figures["audited_epsilon"] > 0 else "evasion"


def plot(axes: "Axes", entries: Sequence[Entry], task: str, own: Entry | None = None) -> None:
    """The leak against the cost, with a line through each mechanism's strengths."""
    from cogradar_ros.report.drawing import curve_with_bars, literal
    from cogradar_ros.report.plotting import BLACK, MASK_COLOURS, ORANGE

    lines: dict[str, list[Entry]] = {}
    any_figures = (own or graded(entries, task)[0])["tasks"][task]
    x, y = ("held_share", "identified") if "held_share" in any_figures else ("loss", "advantage")
    for entry in graded(entries, task):
        lines.setdefault(entry["mask"]["mechanism"], []).append(entry)
    for name, line in sorted(lines.items()):
        line.sort(key=lambda entry: _strength(entry) or 0.0)
        colour = MASK_COLOURS.get(name, ORANGE)
        rows = [entry["tasks"][task] for entry in line]
        curve_with_bars(axes, rows, x, y, color=colour, marker="o", label=literal(name), **_LINES)
        for entry, figures in zip(line, rows, strict=True):
            place = figures[x], figures[y]
            if (strength := _strength(entry)) is not None:
                style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7}
                axes.annotate(f"{strength:g}", place, (4, 4), color=colour, **style)
    if own is not None:
        label = literal(own["label"], 40)
        style = {"color": BLACK, "marker": "*", "markersize": 13, "zorder": 5}
        curve_with_bars(axes, [own["tasks"][task]], x, y, label=label, **style, **_LINES)
    if x == "held_share":
        axes.axhline(any_figures["identified_blind"], color=BLACK, linewidth=0.6)
        axes.set(title=task, xlabel="held share, best on the left", ylabel="main site named")
        axes.invert_xaxis()
    else:
        axes.axhline(0, color=BLACK, linewidth=0.6)
        axes.set(title=task, xlabel="utility lost", ylabel="advantage over a blind guess")


def _strength(entry: Entry) -> float | None:
    if entry["mask"]["mechanism"] == "cover":
        stated = (one.get("certified_leakage") for one in entry["tasks"].values())
        return next((round(one, 3) for one in stated if one), None)
    return next((one for one in entry["mask"].values() if isinstance(one, int | float)), None)
