"""`make bench`: measures every target, or those named, and prints a Markdown table.

A topic is any module of this folder with a function `measure`, which yields or returns its rows.
"""

import argparse
import compileall
import os
import re
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.row import QUICK_VARIABLE, progress


def find_topics() -> list[str]:
    """The topics' names. Their sources are searched, since some import heavy libraries."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [
        file.stem for file in files if re.search(r"^def measure\(", file.read_text("utf-8"), re.M)
    ]


def main() -> int:
    """The status is 1 if a full measurement misses a target."""
    known = find_topics()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(known)}")
    parser.add_argument(
        "--quick", action="store_true", help="small samples: rough figures, which never fail"
    )
    args = parser.parse_args()
    topics = args.topics or known
    if unknown := set(topics) - set(known):
        parser.error(f"unknown topic: {', '.join(unknown)}")
    os.environ[QUICK_VARIABLE] = "1" if args.quick else ""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    # As pip does when it installs. Under PYTHONDONTWRITEBYTECODE each process would compile anew.
    compileall.compile_dir(Path(__file__).parents[1] / "cogradar_ros", quiet=1)
    print("| work | measured | target | met | detail |\n|---|---|---|---|---|", flush=True)
    all_met = True
    for number, topic in enumerate(topics, 1):
        progress(f"{topic} ({number} of {len(topics)})")
        for row in import_module(f"benchmarks.{topic}").measure():
            print(row.markdown(), flush=True)
            all_met &= row.met
    return 0 if all_met or args.quick else 1


if __name__ == "__main__":
    sys.exit(main())
