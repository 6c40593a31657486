"""`cogradar run`: one scenario, on ROS nodes or in this process."""

import argparse
import sys

from cogradar_ros.cli.options import add_network, add_out, add_scenario, add_view, operand_of
from cogradar_ros.cli.outcome import EXIT_STATUS, CommandOutput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    scenario = add_scenario(parser)
    add_out(parser)
    parser.add_argument(
        "--engine", choices=("ros", "local"), default="ros", help="ROS nodes, or one process"
    )
    parser.add_argument(
        "--nodes",
        default="all",
        help="the nodes to start here, such as scene,adversary; `radar` stands for "
        "sensor,tracker,controller (default: all)",
    )
    add_network(parser)
    add_view(parser, scenario)
    parser.add_argument(
        "--log-level", default="info", choices=("debug", "info", "warn", "error", "fatal")
    )


def run(args: argparse.Namespace) -> CommandOutput:
    """Run the scenario. The status is 1 if it failed and 130 if it was interrupted."""
    from cogradar_ros import running

    scenario = operand_of(args, "scenario")
    shared = ("engine", "nodes", "namespace", "peers", "log_level", "view", "show_secret")
    keys = {key: getattr(args, key) for key in shared}
    out = True if args.out is None else args.out
    result = running.run(scenario, args.overrides, out=out, check=False, **keys)
    summary = result.summary
    if summary["status"] == "failed":
        print(f"cogradar: {summary['reason']}", file=sys.stderr)
    return CommandOutput(summary, str(result), EXIT_STATUS[summary["status"]])
