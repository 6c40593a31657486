"""Deadlines under `compose: true`, recording and learning, against a bare rclpy timer."""

import subprocess
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks.row import Row, progress, quick
from benchmarks.runs import run_shipped

SECONDS, ROUNDS = (5, 1) if quick() else (20, 3)
MARGIN = 0.5
"""Percentage points of deadlines that a run may miss beyond what the bare timer does."""
HIGHER_RATES_HZ = (750, 1000, 1250, 1500, 2000)


def _round(name: str, rate_hz: int) -> tuple[float, float, float, float]:
    """The percentages that the timer and the run miss, and the run's latencies."""
    progress(f"a bare timer at {rate_hz} Hz")
    command = [sys.executable, "-m", "benchmarks.bare_timer", str(rate_hz), str(SECONDS)]
    bare = 100 * float(subprocess.run(command, capture_output=True, check=True).stdout)
    summary = run_shipped(name, "compose=true", f"rate_hz={rate_hz}", f"steps={rate_hz * SECONDS}")
    missed = 100 * (1 - summary["deadlines_met"])
    return bare, missed, summary["latency_p50_ms"], summary["latency_p99_ms"]


def _row(name: str, rate_hz: int) -> Row:
    """The two take turns, and each figure counts with its median."""
    rounds = [_round(name, rate_hz) for _ in range(ROUNDS)]
    bare, missed, p50, p99 = (median(figures) for figures in zip(*rounds, strict=True))
    each = ", ".join(f"{one[1]:.2f}%" for one in rounds)
    detail = f"{each} against {bare:.2f}%; latency p50 {p50:.2f} ms, p99 {p99:.2f} ms"
    work = f"deadlines missed beyond a bare timer's, `{name}` composed at {rate_hz} Hz"
    return Row(work, missed - bare, MARGIN, False, detail, " points")


def measure() -> Iterator[Row]:
    """The rate is then raised until the margin no longer holds."""
    yield (row := _row("static", 500))
    yield _row("counter_uav", 100)
    highest, detail = (500 if row.met else 0), row.detail
    for rate_hz in HIGHER_RATES_HZ if row.met else ():
        if not (row := _row("static", rate_hz)).met:
            detail += f"; at {rate_hz} Hz, {row.detail}"
            break
        highest, detail = rate_hz, row.detail
    yield Row("highest rate that holds, `static` composed", highest, 500, True, detail, " Hz")
