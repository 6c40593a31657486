"""The entry point. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import ctypes
import faulthandler
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib import import_module
from io import TextIOWrapper
from typing import NoReturn

from cogradar_ros import __version__
from cogradar_ros.cli.options import add_repeatable
from cogradar_ros.cli.outcome import CommandOutput
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.json_text import to_json

_STDOUT, _STDERR = 1, 2
COMMANDS = {
    "demo": "short runs with and without masks, in one report",
    "run": "run one scenario",
    "view": "watch a run that is going, in a browser",
    "list": "name the masks, learners and other parts, with their options",
    "public": "write a scenario without its secrets, for other hosts",
    "infer": "attack a bag or a table",
    "inspect": "describe a flight log or a dataset",
    "audit": "measure a lower bound on a mask's epsilon",
    "evade": "score a mask by how often an adversary who watched goes untracked",
    "evaluate": "grade a mask on fixed tasks or your own scenario, or grade your logs",
    "design": "solve for the best `cover` mask of a scenario",
    "dataset": "simulate many engagements, and write what was overheard with its labels",
    "detect": "test whether a dataset's radar maximises a utility at all",
    "replay": "republish a bag",
    "export": "write a dataset as CSV, NPZ or MATLAB files",
    "sweep": "run a grid of scenarios over many seeds",
    "reproduce": "rerun every experiment of the paper",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cogradar",
        description="Simulate a cognitive radar, its eavesdropper and the masks that hide it.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in words[:1]:
            module = import_module(f"cogradar_ros.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            what = "run this Python file first, for the parts that it registers"
            add_repeatable(command, "--plugin", "FILE", what, dest="plugins")
            command.set_defaults(run=module.run)
    return parser


def _failure(cause: object, status: int) -> CommandOutput:
    line = " ".join(str(cause).split())
    print(f"cogradar: {line}", file=sys.stderr)
    return CommandOutput({"error": line}, "", status)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Whatever prints must not spoil the result, be it Python, compiled code or a child process."""
    with ExitStack() as restore:
        with suppress(OSError):  # one of the two is closed
            os.fstat(_STDERR)
            result = os.dup(_STDOUT)
            restore.callback(os.close, result)
            _flush_stdout()
            os.dup2(_STDERR, _STDOUT)
            restore.callback(os.dup2, result, _STDOUT)
            restore.callback(_flush_stdout)
        with redirect_stdout(sys.stderr):
            yield


def _flush_stdout() -> None:
    """Python's buffer and the C library's."""
    with suppress(OSError, ValueError):
        if sys.__stdout__:
            sys.__stdout__.flush()
    ctypes.CDLL(None).fflush(None)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. The status is 2 for bad input and 1 for a failed run."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, TextIOWrapper):  # an ASCII locale cannot spell ε, or a user's name
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(levelname)s: %(message)s")
    logging.addLevelName(logging.WARNING, "warning")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args = _parser(words).parse_args(words or ["--help"])
        with _output_to_stderr():
            if args.plugins:
                if not faulthandler.is_enabled():  # so that a crash names the plug-in's line
                    faulthandler.enable(_STDERR, all_threads=False)
                import_module("cogradar_ros.plugins.loading").load_plugins(args.plugins)
            outcome = args.run(args)
    except InputError as error:
        outcome = _failure(error, 2)
    except (RunError, OSError) as error:
        outcome = _failure(error, 1)
    except KeyboardInterrupt:
        outcome = _failure("interrupted", 130)
    finally:
        signal.signal(signal.SIGTERM, previous)
    try:
        if text := to_json(outcome.data) if "--json" in words else outcome.text:
            print(text, flush=True)
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return outcome.status
