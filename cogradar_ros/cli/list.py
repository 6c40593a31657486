"""`cogradar list`: the parts that a scenario can choose, and their options."""

import argparse
from typing import Any

from cogradar_ros.cli.outcome import CommandOutput
from cogradar_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("kind", nargs="?", metavar="KIND", help="only this kind, such as mask")
    parser.add_argument("--keys", action="store_true", help="the table of every scenario key")


def run(args: argparse.Namespace) -> CommandOutput:
    """With --json: a list of names for each kind."""
    from cogradar_ros.plugins.parts import KINDS, find_part, part_names

    if args.keys:
        from cogradar_ros.scenario.keys import key_table

        return CommandOutput({"table": key_table()}, key_table().rstrip())
    if args.kind not in (None, *KINDS):
        raise InputError(f"there is no kind {args.kind}: choose from {', '.join(KINDS)}")
    names = {kind: part_names(kind) for kind in KINDS if args.kind in (None, kind)}
    lines = []
    for kind, listed in names.items():
        lines.append(f"\n{kind} ({KINDS[kind].key})")
        for name in listed:
            lines += _describe(find_part(kind, name), KINDS[kind].options_key)
    return CommandOutput(names, "\n".join(lines).lstrip())


def _describe(part: Any, options_key: str) -> list[str]:
    from cogradar_ros.settings import declared_keys

    purpose = (vars(part).get("__doc__") or "").strip().partition("\n")[0]
    only = f" [{part.modes[0]} only]" if len(part.modes) == 1 else ""
    lines = [f"  {part.name:<12} {purpose}{only}".rstrip()]
    for key, field in declared_keys(part.Options, f"{options_key}."):
        value = field.get_default(call_default_factory=True)
        default = "(required)" if field.is_required() else f"= {value}"
        lines.append(f"{'':15}{key} {default}  {field.description or ''}".rstrip())
    return lines
