"""`cogradar demo`: short runs with and without masks, in one report."""

import argparse
import sys
from textwrap import fill

from cogradar_ros.cli.options import add_out
from cogradar_ros.cli.outcome import EXIT_STATUS, CommandOutput


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_out(parser)
    parser.add_argument(
        "--steps",
        type=float,
        default=3000,
        metavar="N",
        help="steps of each run (default: 3000, and at most 400 on counter_uav)",
    )
    parser.add_argument(
        "--epsilon", type=float, default=0.5, metavar="E", help="nominal ε (default: 0.5)"
    )
    parser.add_argument(
        "--engine", choices=("ros", "local"), default="ros", help="ROS nodes, or one process"
    )
    parser.add_argument(
        "--brief", action="store_true", help="stop after the raid and the paper's radar"
    )


def run(args: argparse.Namespace) -> CommandOutput:
    """Run the demo. The status is 1 if a run failed and 130 if one was interrupted."""
    from cogradar_ros.cli.demo_runs import run_demo
    from cogradar_ros.report.demo import (
        POOR_SCHEDULER,
        VOID,
        comparison,
        cost_comparison,
        evasion_comparison,
        evasion_setting,
    )
    from cogradar_ros.report.worth import worth_sentences
    from cogradar_ros.studies.text_table import text_table

    result = run_demo(args.out, args.steps, args.epsilon, args.engine, args.brief)
    if result["status"] != "finished":
        print(f"cogradar: the demo stopped at {result['reason']}", file=sys.stderr)
        text = f"The runs so far are in {result['folder']}"
        return CommandOutput(result, text, EXIT_STATUS[result["status"]])
    lines = [
        "Is masking worth it?\n",
        *(fill(sentence, 96) for sentence in worth_sentences(result["worth"])),
        f"Picture: {result['worth_figure']}",
        f"\nThe paper's radar. {result['setting']}.\n",
        text_table(comparison(result["runs"])),
    ]
    if not args.brief:
        lines += [
            f"\nA physical radar: {result['cost_setting']}.\n",
            text_table(cost_comparison(result["costs"])),
            f"\nA poor scheduler, exploited. {evasion_setting(result['evasion'])}.\n",
            text_table(evasion_comparison(result["evasion"], result["evasion_no_secret"])),
            f"\n{fill(POOR_SCHEDULER, 96)}",
        ]
    lines += [
        "\nA cosine of 1 is the secret itself. Only what exceeds the blind guess has leaked: that",
        f"is the adversary's advantage. {VOID}",
        "With no release a mask reveals nothing, so its ε buys only what it gains on that.",
        f"Report: {result['report']}",
    ]
    return CommandOutput(result, "\n".join(lines))
