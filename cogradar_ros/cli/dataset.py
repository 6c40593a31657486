"""`cogradar dataset`: many simulated engagements as they were overheard, with their labels."""

import argparse

from cogradar_ros.cli.options import add_out, add_pool, add_scenario
from cogradar_ros.cli.outcome import CommandOutput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_scenario(parser)
    parser.add_argument(
        "--secrets",
        type=int,
        default=1000,
        metavar="N",
        help="secrets to draw from the public prior, each with one engagement (default: 1000)",
    )
    parser.add_argument(
        "--bags", action="store_true", help="also write a rosbag of each engagement (slow)"
    )
    add_pool(parser)
    add_out(parser, ", or this dataset's, to resume it")


def run(args: argparse.Namespace) -> CommandOutput:
    """Write the dataset, or what is left of it."""
    from cogradar_ros.studies.dataset.run import dataset

    keys = {name: getattr(args, name) for name in ("secrets", "bags", "jobs", "scheduler", "out")}
    result = dataset(args.scenario, args.overrides, **keys)
    return CommandOutput(result.summary, str(result))
