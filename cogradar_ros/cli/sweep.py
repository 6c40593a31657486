"""`cogradar sweep`: a grid of scenarios over many seeds."""

import argparse
import logging
from pathlib import Path

from cogradar_ros.cli.options import add_out, add_repeatable, add_scenario
from cogradar_ros.cli.outcome import EXIT_STATUS, CommandOutput
from cogradar_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_scenario(parser)
    axis = "a key and its values in YAML, such as mask.epsilon=0.1,1,10"
    add_repeatable(parser, "--grid", "KEY=V1,V2,...", axis)
    parser.add_argument(
        "--seeds",
        type=int,
        metavar="N",
        help="runs at each point and secret (default: 5, or 1 with --secrets)",
    )
    parser.add_argument(
        "--secrets",
        type=int,
        metavar="N",
        help="draw N secrets from the public prior, and plot the masks' frontier",
    )
    parser.add_argument("--jobs", type=int, metavar="J", help="processes (default: one per core)")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which receives the secret"
    )
    add_out(parser, ", or this sweep's, to resume or extend it")
    parser.add_argument(
        "--resume", action="store_true", help="resume as always, but warn if --out has no runs yet"
    )


def run(args: argparse.Namespace) -> CommandOutput:
    """Run the sweep. The status is 1 if any run failed and 130 if it was interrupted."""
    from cogradar_ros.studies.sweep.journal import MANIFEST
    from cogradar_ros.studies.sweep.run import sweep

    if args.resume and args.out is None:
        raise InputError("--resume needs --out, the folder of the sweep to resume")
    if args.resume and not Path(args.out, MANIFEST).expanduser().exists():
        logging.getLogger(__name__).warning("%s holds no sweep to resume", args.out)
    keys = {key: getattr(args, key) for key in ("grid", "seeds", "secrets", "jobs", "scheduler")}
    out = True if args.out is None else args.out
    result = sweep(args.scenario, args.overrides, out=out, check=False, **keys)
    return CommandOutput(result.summary, str(result), EXIT_STATUS[result.summary["status"]])
