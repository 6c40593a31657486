"""How soon `cogradar --help` answers, and how soon a run on ROS takes its first step."""

import os
import subprocess
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks.row import Row, best_time, quick
from benchmarks.runs import run_shipped

_BARE_NODE = "import rclpy; rclpy.init(); rclpy.create_node('bare'); rclpy.shutdown()"
_TARGET = 5.3  # which is 2.5 s where the bare node takes 0.47 s


def measure() -> Iterator[Row]:
    """Timed from a plain shell's environment, so the ROS wheels' restart of Python is included."""
    plain = {
        name: value for name, value in os.environ.items() if not name.startswith("_ROS_WHEELS")
    }

    def seconds(*words: str) -> float:
        command = [sys.executable, *words]
        return best_time(
            lambda: subprocess.run(command, env=plain, check=True, capture_output=True)
        )

    ours, bare = seconds("-m", "cogradar_ros", "--help"), seconds("-c", "pass")
    yield Row("`cogradar --help`", ours, 0.5, False, f"Python alone {bare:.2f} s", " s")
    for work, keys in (("a run on ROS", []), ("a composed run", ["compose=true"])):
        rounds = [
            (run_shipped("static", "steps=20", *keys)["start_s"], seconds("-c", _BARE_NODE))
            for _ in range(1 if quick() else 3)
        ]
        ours, bare = map(median, zip(*rounds, strict=True))
        detail = f"{ours:.2f} s against {bare:.2f} s for one bare rclpy node"
        yield Row(f"time to the first step of {work}", ours / bare, _TARGET, False, detail)
