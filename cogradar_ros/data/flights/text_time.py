"""Finds a table's columns of time, and reads the best of them as seconds."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.data.flights.clock import without_unset
from cogradar_ros.data.flights.text_columns import TIME_UNITS, words_and_unit
from cogradar_ros.data.tables.sheet_rows import Cells, Name
from cogradar_ros.data.tables.stamps import DAY, SECONDS, clock_seconds, is_clock, work_out_unit
from cogradar_ros.errors import InputError

_PLAIN = re.compile(
    r"t|ts|secs?|seconds|utc|(fieldheader|header)?stamp|"
    r"(date|gps|utc|unix|epoch|sim|elapsed|flight)?time(stamp)?(utc|boot)?|elapsed"
)
_PREFIXED = re.compile(r".*(time(stamp|position)?(utc|boot|local|iso)?|stamp)|epoch|date|now")
_DURATION = re.compile(r"remain|left|home|land|total|max|min|delta|hold|battery|dwell|exposure")
_WRAP = 2.0**32
_LATEST_S = 1e11
"""The year 5138, or 1973 in milliseconds."""
_COARSE = 0.9
"""A plainly named column that tells fewer of the rows apart than this has rivals."""


class TimeColumns(NamedTuple):
    """One way to tell the time: a column, with that of its fraction or its date if there is one."""

    columns: list[int]
    is_plain: bool


class Stamps(NamedTuple):
    """A column's numbers, their unit if known, and how both were read."""

    numbers: Floats
    unit: str | None
    how: str
    notes: list[str]


def _fraction_unit(name: Name) -> tuple[tuple[str, ...], str]:
    """`stamp.nanosec` as (`stamp`,) and `ns`."""
    *prefix, last = re.sub("(nano|micro|milli)_sec", r"\1sec", name.key).split("_")
    return tuple(prefix), TIME_UNITS.get(last, "")


def find_times(names: list[Name]) -> list[TimeColumns]:
    """Every heading that names a time."""
    parts = {}
    for column, name in enumerate(names):
        prefix, unit = _fraction_unit(name)
        parts[prefix, unit] = column
    stems = ["".join(words_and_unit(name)[0]) for name in names]
    date = next((i for i, stem in enumerate(stems) if re.fullmatch(".*date(utc)?", stem)), None)
    found = []
    for column, (name, stem) in enumerate(zip(names, stems, strict=True)):
        is_plain = bool(_PLAIN.fullmatch(stem))
        words = tuple(name.key.split("_"))
        counts_seconds = TIME_UNITS.get(words[-1]) == "s"
        prefix = words[:-1] if counts_seconds else words
        is_named = _PREFIXED.fullmatch(stem) and not _DURATION.search(stem)
        prefixes = [prefix] if counts_seconds else []
        if is_plain or is_named:
            prefixes = [prefix, ()]
        others = [parts.get((one, unit)) for one in prefixes for unit in ("ns", "us", "ms")]
        fraction = next((one for one in others if one not in (None, column)), None)
        second = date if fraction is None and date != column else fraction
        if is_plain or is_named or fraction is not None:
            found.append(TimeColumns([column] if second is None else [column, second], is_plain))
    return found


def best_stamps(choices: list[tuple[Cells, bool]], time_unit: str | None) -> list[Stamps]:
    """The readable columns, the one that tells most rows apart first."""
    read, errors = list[tuple[int, bool, bool, Stamps]](), []
    for cells, is_plain in sorted(choices, key=lambda choice: not choice[1]):
        if not is_plain and any(one[0] >= _COARSE * len(cells.lines) for one in read):
            break
        try:
            stamps = _stamps(cells, time_unit)
        except InputError as error:
            errors.append(error)
            continue
        known = stamps.numbers[np.isfinite(stamps.numbers)]
        if is_plain or not read or np.mean(np.diff(known) < 0) < 1 - _COARSE:
            read.append((len(np.unique(known)), is_plain, stamps.unit is not None, stamps))
    if not read or (errors and choices[0][1] and max(one[0] for one in read) < 2):
        raise errors[0]
    return [one[-1] for one in sorted(read, key=lambda one: one[:3], reverse=True)]


def _stamps(cells: Cells, time_unit: str | None) -> Stamps:
    name, first, notes = cells.names[0], cells.only(0), list[str]()
    has_date = len(cells.names) > 1 and "date" in cells.names[1].key
    if is_clock(first):
        if has_date and not re.search(r"\d[-/]\d+[-/]\d", "".join(first.columns[0][:100])):
            joined = [time and f"{date} {time}" for time, date in zip(*cells.columns, strict=True)]
            first = first._replace(columns=[joined])
        seconds, how = clock_seconds(first), f"column {name.text}"
        if len(cells.names) > 1 and not has_date and not np.nansum(seconds % 1):
            with suppress(InputError):  # the other column may be a clock of its own
                if (fraction := _fraction(cells)) is not None:
                    seconds = seconds + fraction
                    how = f"columns {name.text} and {cells.names[1].text}"
        return Stamps(seconds, "s", f"{how}, as times of day", [])
    numbers, stated = first.numbers()[:, 0], words_and_unit(name)[1]
    if not time_unit and TIME_UNITS.get(stated) == "s" and np.mean(numbers > _LATEST_S) > 0.5:
        raise InputError(f"column {name.text} is too large to be seconds: rename it")
    if len(cells.names) > 1 and not has_date and TIME_UNITS.get(stated or "s") == "s":
        fraction = _fraction(cells)
        if fraction is not None and not np.nansum(numbers % 1):
            unset = np.isnan(without_unset(numbers + fraction, notes))
            numbers = np.where(unset, np.nan, numbers)
            start = numbers[np.isfinite(numbers)][:1].sum()
            how = f"columns {name.text} and {cells.names[1].text}"
            return Stamps(numbers - start + fraction, "s", how, notes)
    if time_unit is None and stated not in (*TIME_UNITS, "", "utc", "gps", "unix", "epoch"):
        raise InputError(f"column {name.text} is in {stated}, not in s, ms, us or ns")
    unit = time_unit or TIME_UNITS.get(stated)
    reason = "as given" if time_unit else "from its heading"
    if _wraps(numbers):
        known = np.isfinite(numbers)
        numbers[known] = np.unwrap(numbers[known], period=_WRAP) - numbers[known][0] + 1
        notes.append("the clock wraps at 32 bits, and was carried on")
    how = f"column {name.text}" + (f", in {unit} ({reason})" if unit else "")
    return Stamps(without_unset(numbers, notes), unit, how, notes)


def _fraction(cells: Cells) -> Floats | None:
    """The second column in seconds, if it holds only fractions of one."""
    fraction = cells.only(1).numbers()[:, 0] * SECONDS[_fraction_unit(cells.names[1])[1]]
    return None if ((fraction < 0) | (fraction >= 1)).any() else fraction


def _wraps(numbers: Floats) -> bool:
    """Whether a 32-bit counter overflows, to arrive within a few usual steps of its start."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    if not (steps > 0).any() or np.nanmax(np.abs(numbers)) >= _WRAP:
        return False
    return bool((steps + _WRAP < 10 * np.median(steps[steps > 0])).any())


def as_seconds(choices: list[Stamps], rows: Ints, metres: Floats) -> tuple[Floats, Stamps]:
    """The first choice whose unit is known, or can be worked out from one vehicle's `rows`."""
    errors = []
    for stamps in choices:
        unit = stamps.unit
        if unit is None:
            try:
                unit, reason = work_out_unit(stamps.numbers[rows], metres[rows])
            except InputError as error:
                errors.append(error)
                continue
            stamps = stamps._replace(how=f"{stamps.how}, in {unit} ({reason})")
        start = stamps.numbers[np.isfinite(stamps.numbers)][:1].sum()
        return (stamps.numbers - start) * SECONDS.get(unit, DAY), stamps
    raise errors[0]
