"""Cost against leak for a paper: a figure one column wide, and its table in three formats."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cogradar_ros.data.folders import write_atomically
from cogradar_ros.data.tables.csv_writer import csv_text
from cogradar_ros.studies.evaluate import _board
from cogradar_ros.studies.evaluate._findings import FLAGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Grades = Mapping[str, Mapping[str, Any]]
"""The figures of each mask or set of logs, by its label. Those with one `curve` are joined by a
line, in the order of their `strength`."""

NAME = "tradeoff"
NO_SECRET = "no secret at all"
"""The curve of the rows that `without_secret` gives."""
COSTS = {
    "held_share": "held share",
    "loss": "utility lost",
    "weighted_error_m": "weighted error (m)",
}
"""The scores that may stand for a mask's cost, with their words, the most telling first."""
COLUMN_INCHES = 3.3
"""Within the single column of IEEE's journals (3.5), and of most others."""
_MARKERS = "osD^vP<>"
_ENDS = "", "_low", "_high"
_ESTIMATES = *COSTS, "advantage", "identified", "shape_explained", "gain_kept"
_SINGLES = "most_advantage", "leaked_share", "identified_blind", "leak_found", "verdict"
_BOUNDS = "certified_epsilon", "certified_leakage", "audited_epsilon"
_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "ε": r"$\varepsilon$",
    "−": "$-$",
}


def costs_in(grades: Grades) -> list[str]:
    """Those that every mask or set of logs has, if it was graded."""
    graded = [one for one in grades.values() if one["advantage"] is not None]
    graded = [one for one in graded if one["curve"] != NO_SECRET]
    return [cost for cost in COSTS if all(one.get(cost) is not None for one in graded)]


def without_secret(unmasked: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Rows for the radars that use no secret, and so leak none, from the unmasked one's grade."""
    row: dict[str, Any] = {"curve": NO_SECRET, "strength": None, "flags": [], "leak_found": False}
    row |= dict.fromkeys(("advantage" + end for end in _ENDS), 0.0)
    costs = [cost + end for cost in COSTS if cost in unmasked for end in _ENDS]
    rows = {NO_SECRET: row | {key: unmasked[f"no_release_{key}"] for key in costs}}
    if (score := unmasked.get("tracking_score", "")) in unmasked:
        best = {score + end: unmasked[f"no_secret_score{end}"] for end in _ENDS}
        if best[score] != rows[NO_SECRET][score]:
            rows[f"{NO_SECRET}, allocator {unmasked['no_secret_allocator']}"] = row | best
    return rows


def draw(grades: Grades, cost: str | None) -> "Figure":
    """Advantage against a cost, with 95% intervals. Without a cost, each row's advantage."""
    from cogradar_ros.report.drawing import curve_with_bars, literal, metric_column
    from cogradar_ros.report.plotting import BLACK, MASK_COLOURS, PALETTE, new_figure

    graded = {label: one for label, one in grades.items() if one["advantage"] is not None}
    if cost is None:
        figure = new_figure(COLUMN_INCHES, 0.9 + 0.25 * len(graded))
        axes, rows = figure.subplots(), list(graded.values())
        advantages, bars = metric_column(rows, "advantage")
        axes.errorbar(advantages, range(len(rows)), xerr=bars, fmt="o", elinewidth=0.8)
        axes.set_yticks(range(len(rows)), [literal(label) for label in graded])
        axes.axvline(0, color=BLACK, linewidth=0.6)
        axes.set(xlabel="advantage over a blind guess", ylim=(len(rows) - 0.5, -0.5))
        return figure
    curves: dict[str, list[Mapping[str, Any]]] = {}
    for one in graded.values():
        if one["curve"] != NO_SECRET:
            curves.setdefault(one["curve"], []).append(one)
        elif cost in one:
            curves[NO_SECRET] = [one]  # the best of them comes last
    figure = new_figure(COLUMN_INCHES, 2.4 + 0.17 * ((len(curves) + 1) // 2))
    axes = figure.subplots()
    colours = {**MASK_COLOURS, NO_SECRET: BLACK}
    taken = {colours[name] for name in curves if name in colours}
    free = [colour for colour in PALETTE if colour not in taken]
    for index, (name, rows) in enumerate(curves.items()):
        colour = colours.get(name) or free[index % len(free)]
        marker = _MARKERS[index % len(_MARKERS)]  # so that it reads in black and white too
        rows.sort(key=lambda one: one["strength"] or 0)
        style: dict[str, Any] = {"marker": marker, "linewidth": 1, "elinewidth": 0.7}
        label = literal("no mask" if name == "none" else name)
        curve_with_bars(axes, rows, cost, "advantage", label=label, color=colour, **style)
        _name_strengths(axes, rows, cost, colour)
    axes.axhline(0, color=BLACK, linewidth=0.6)
    axes.margins(0.1)
    axes.locator_params(nbins=5)
    axes.xaxis.set_inverted(cost == "held_share")  # so that the left is always better
    axes.set(xlabel=COSTS[cost], ylabel="advantage over a blind guess")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _name_strengths(axes: "Axes", rows: list[Mapping[str, Any]], cost: str, colour: str) -> None:
    style: dict[str, Any] = {"xytext": (3, 3), "textcoords": "offset points", "size": 7}
    for one in rows:
        if (strength := one["strength"]) is not None:
            axes.annotate(f"{strength:g}", (one[cost], one["advantage"]), color=colour, **style)


def with_interval(figures: Mapping[str, Any], key: str) -> str:
    """Such as `0.520 [0.517, 0.523]`. A figure that three decimals would hide gets more."""
    if figures.get(key) is None:
        return ""
    size = max(abs(figures[key + end]) for end in _ENDS)
    digits = 2 if size >= 10 else 3 if size >= 0.02 or not size else 4 if size >= 0.0005 else 6
    return _board.with_interval(figures, key, digits).replace("-", "−")


def table(grades: Grades) -> list[list[str]]:
    """The headings, and a row of text for each grade."""
    costs = [cost for cost in COSTS if any(one.get(cost) is not None for one in grades.values())]
    has_epsilon = any("audited_epsilon" in one for one in grades.values())
    headings = ["mask" if has_epsilon else "logs", *map(COSTS.get, costs), "advantage", "leak"]
    rows = [[*map(str, headings), *(["guarantee", "audited ε"] if has_epsilon else []), "flags"]]
    for label, one in grades.items():
        row = [label, *(with_interval(one, key) for key in (*costs, "advantage")), _leak(one)]
        if has_epsilon:
            audited = one.get("audited_epsilon")
            row += [_board.guarantee_text(one, "ε = "), "" if audited is None else f"{audited:.2f}"]
        rows.append([*row, ", ".join(FLAGS[flag] for flag in one["flags"])])
    return rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]


def _leak(figures: Mapping[str, Any]) -> str:
    if figures["curve"] == NO_SECRET or figures["advantage"] is None:
        return ""
    if figures["leak_found"] is None:
        return "undecided"
    if not figures["leak_found"]:
        return "none found"
    return f"{figures['leaked_share']:.0%}" if figures["advantage_low"] > 0 else "found otherwise"


def write_tables(folder: Path, grades: Grades, caveat: str) -> dict[str, str]:
    """The paths by format. The CSV has every digit, and the others are for reading."""
    estimates = [key + end for key in _ESTIMATES for end in _ENDS]
    keys = ["curve", "strength", *estimates, *_SINGLES, *_BOUNDS]
    keys = [key for key in keys if any(key in one for one in grades.values())]
    numbers = [
        [label, *(one.get(key) for key in keys), " ".join(one["flags"]), False]
        for label, one in grades.items()
    ]
    texts = {
        "csv": csv_text(["label", *keys, "flags", "comparable"], numbers),
        "md": f"{markdown(table(grades))}\n\nBrackets hold 95% intervals. {caveat}\n",
        "tex": _latex(table(grades), caveat),
    }
    for suffix, text in texts.items():
        write_atomically(folder / f"{NAME}.{suffix}", text)
    return {suffix: str(folder / f"{NAME}.{suffix}") for suffix in texts}


def markdown(rows: list[list[str]]) -> str:
    """Its columns line up, so it serves for the terminal too."""
    cells = [[re.sub(r"([|\\*`<])", r"\\\1", " ".join(one.split())) for one in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def _latex(rows: list[list[str]], caveat: str) -> str:
    """It needs no package. The braces keep a row that starts with [ from being read as a length."""
    escapes = str.maketrans(_LATEX)
    lines = [" & ".join(" ".join(cell.split()).translate(escapes) for cell in row) for row in rows]
    lines = [f"{'{}' if line.startswith(('[', '*')) else ''}{line} \\\\" for line in lines]
    top = [
        f"% Brackets hold 95% intervals. {caveat}",
        f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}",
    ]
    body = [r"\hline", lines[0], r"\hline", *lines[1:], r"\hline"]
    return "\n".join([*top, *body, r"\end{tabular}", ""])
