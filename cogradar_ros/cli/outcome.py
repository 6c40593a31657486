"""What a subcommand hands back for printing."""

from typing import Any, NamedTuple

EXIT_STATUS = {"finished": 0, "failed": 1, "interrupted": 130}


class CommandOutput(NamedTuple):
    """`data` is printed with --json and `text` without it."""

    data: dict[str, Any]
    text: str
    status: int = 0
