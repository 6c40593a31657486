"""`cogradar evaluate`: grade a mask on frozen tasks or your own scenario, or grade your logs."""

import argparse
import atexit
import gc
import sys
from functools import partial

from cogradar_ros.cli.options import add_out, add_overrides, add_pool, add_repeatable
from cogradar_ros.cli.outcome import CommandOutput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "--mask",
        metavar="KEYS",
        help="a name, or its keys in YAML, such as '{mechanism: rotation, epsilon: 2}'",
    )
    parser.add_argument(
        "--task",
        dest="tasks",
        action="append",
        metavar="ID",
        help="a frozen task, such as static-v1 or raid-v1 (repeatable; default: all)",
    )
    add_repeatable(parser, "--learner", "NAME", "a learner that joins the attacks", dest="learners")
    parser.add_argument(
        "--quick", action="store_true", help="a fifth of the secrets; the result is marked"
    )
    add_pool(parser)
    add_out(parser, ", or this evaluation's, to resume it")
    _add_scenario_options(parser)
    _add_log_options(parser)


def _add_scenario_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario", metavar="FILE", help="a YAML file or a shipped name, in place of the tasks"
    )
    add_overrides(parser)
    strengths = "the mask's strengths, such as epsilon=0.5,2,5 or options.sigma=0.1,1"
    add_repeatable(parser, "--grid", "KEY=A,B,...", strengths)
    another = "another mask to draw; a shipped name stands for several strengths"
    add_repeatable(parser, "--beside", "KEYS", another)
    parser.add_argument(
        "--precision",
        type=float,
        metavar="HALF",
        help="half-width of the advantage's interval (default: 5%% of the possible advantage)",
    )


def _add_log_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--logs",
        action="extend",
        nargs="+",
        metavar="PATH",
        help="a table, an NPZ or MATLAB file, or a folder; several are set side by side",
    )
    add_repeatable(parser, "--ignore", "COLUMN", "one that no adversary hears")
    parser.add_argument(
        "--classes", action="store_true", help="the logs' secrets are the only ones that can occur"
    )


def run(args: argparse.Namespace) -> CommandOutput:
    """Grade. The status is 1 if a mask failed in a task, or its ε was refuted."""
    from cogradar_ros.studies.evaluate.run import evaluate

    # Collecting the libraries' objects as Python ends takes half a second. Plug-ins lose nothing
    # without it, since they run in the workers.
    atexit.register(gc.freeze)
    names = "scenario", "overrides", "grid", "beside", "precision", "logs", "ignore", "classes"
    keys = {key: getattr(args, key) for key in (*names, "quick", "learners", "jobs", "scheduler")}
    out, announce = True if args.out is None else args.out, partial(print, file=sys.stderr)
    result = evaluate(args.mask, args.tasks, out=out, announce=announce, **keys)
    refuted = any("epsilon_refuted" in task["flags"] for task in result.tasks.values())
    failed = result.summary["status"] == "failed"
    return CommandOutput(result.summary, str(result), int(failed or refuted))
