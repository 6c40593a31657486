"""Arguments that several subcommands share."""

import argparse
import os
import re
import sys

from cogradar_ros.errors import InputError


def add_repeatable(
    parser: argparse.ArgumentParser, flag: str, metavar: str, what: str, dest: str | None = None
) -> None:
    """A flag that may be given many times. Its values make a list."""
    parser.add_argument(
        flag, dest=dest, action="append", default=[], metavar=metavar, help=f"{what} (repeatable)"
    )


def add_scenario(parser: argparse.ArgumentParser) -> argparse.Action:
    """A scenario and its overrides, as `args.scenario` and `args.overrides`."""
    scenario = parser.add_argument(
        "scenario", metavar="SCENARIO", help="a YAML file, or a shipped name"
    )
    add_overrides(parser)
    return scenario


def add_pool(parser: argparse.ArgumentParser) -> None:
    """Where a study runs, as `args.jobs` and `args.scheduler`."""
    parser.add_argument("--jobs", type=int, metavar="J", help="processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Changes to a scenario's keys, as `args.overrides`."""
    what = "override a key, such as mask.epsilon=1"
    add_repeatable(parser, "--set", "KEY=VALUE", what, dest="overrides")


def add_out(parser: argparse.ArgumentParser, or_else: str = "") -> None:
    """The folder for the results, as `args.out`. `or_else` names any old one that it may be."""
    parser.add_argument(
        "--out", metavar="DIR", help=f"a new folder{or_else} (default: under runs/)"
    )


def add_network(parser: argparse.ArgumentParser) -> None:
    """Where on the ROS graph to work, as `args.namespace` and `args.peers`."""
    parser.add_argument("--namespace", default="", help="ROS namespace, such as /radar1")
    parser.add_argument(
        "--peer",
        dest="peers",
        action="append",
        default=[],
        metavar="HOST",
        help="another host of this run (repeatable); without any, DDS stays on this machine",
    )


def add_view(parser: argparse.ArgumentParser, operand: argparse.Action | None = None) -> None:
    """The live page, as `args.view` and `args.show_secret`.

    The positional `operand` may then follow a bare `--view`. Read it with `operand_of`.
    """
    if operand:
        operand.required = False
    parser.add_argument(
        "--view",
        nargs="?",
        const=True,
        metavar="PORT",
        help="serve a live page on this machine (default port: 8750; 0 takes a free one); "
        "HOST:PORT serves it to others",
    )
    add_show_secret(parser)


def operand_of(args: argparse.Namespace, name: str) -> str:
    """A positional argument, taken back from `--view` if that took it for its port."""
    operand: str | None = getattr(args, name)
    if operand is not None:
        return operand
    if not isinstance(args.view, str) or re.fullmatch(r"([^/]*:)?\d+", args.view):
        cause = f"the following arguments are required: {name.upper()}"
        raise InputError(f"{cause} (see `cogradar {args.command} --help`)")
    operand, args.view = args.view, True
    return operand


def add_show_secret(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--show-secret", action="store_true", help="let the live page show the secret"
    )


def join_network(args: argparse.Namespace) -> None:
    """Ready this process to be a node itself. It may start again, with ROS's library path."""
    from cogradar_ros.nodes.launching.network import dds_environment, lacks_ros_libraries

    environment = dds_environment(args.peers)
    if lacks_ros_libraries():
        os.execve(sys.executable, sys.orig_argv, {**os.environ, **environment})
    os.environ.update(environment)
