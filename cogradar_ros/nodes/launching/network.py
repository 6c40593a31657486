"""Where a run sits on the ROS graph: its discovery settings and a namespace of its own."""

import logging
import os
import re
import socket
import sys
from collections.abc import Sequence
from hashlib import sha256
from itertools import count
from pathlib import Path

from cogradar_ros.errors import InputError
from cogradar_ros.resources import shared_folder

_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_WHEELS_MARK = "_ROS_WHEELS_BOOTSTRAP_COMPLETE"


def lacks_ros_libraries() -> bool:
    """Whether rclpy cannot load here because another Python environment started this process.

    The ROS wheels restart Python once to set its library path, and mark that in the environment.
    A process that inherits the mark from elsewhere skips the restart.
    """
    path = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    return bool(os.environ.get(_WHEELS_MARK)) and os.path.join(sys.prefix, "lib") not in path


def process_environment() -> dict[str, str]:
    """Variables that a node's process needs before it imports anything."""
    return {"OPENBLAS_NUM_THREADS": "1"} | ({_WHEELS_MARK: ""} if lacks_ros_libraries() else {})


def dds_environment(peers: Sequence[str] = ()) -> dict[str, str]:
    """Variables for the nodes. What the user has already set is kept."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (domain.isdecimal() and int(domain) <= 232):
        raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not {domain}")
    variables = {_WHEELS_MARK: ""} if lacks_ros_libraries() else {}
    if not os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE"):
        variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if peers:
        known = os.environ.get("ROS_STATIC_PEERS", "")
        variables["ROS_STATIC_PEERS"] = ";".join(filter(None, [known, *peers]))
    if not any(os.environ.get(name) for name in _PROFILE_VARIABLES):
        variables.update(_quick_repair_profile())
    return variables


def _quick_repair_profile() -> dict[str, str]:
    """Fast DDS 3 renamed both the variable and the XML tags."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    for library, variable in zip(("fastdds", "fastrtps"), _PROFILE_VARIABLES, strict=True):
        if any(any(Path(prefix, "lib").glob(f"lib{library}.so*")) for prefix in prefixes if prefix):
            return {variable: str(shared_folder("config") / f"{library}.xml")}
    return {}


def clean_namespace(text: str) -> str:
    """`/a/b`, or the empty string for the root."""
    parts = [part for part in text.strip().split("/") if part]
    if not all(re.fullmatch(r"[A-Za-z_]\w*", part, re.ASCII) for part in parts):
        raise InputError(
            f"namespace {text}: each part must start with a letter and hold only letters, "
            "digits and underscores"
        )
    return "".join(f"/{part}" for part in parts)


def own_clock(namespace: str) -> list[tuple[str, str]]:
    """The remapping that keeps a namespaced run's clock apart from any other simulator's."""
    return [("/clock", f"{namespace}/clock")] if namespace else []


class Seats:
    """This machine's claim on some roles in one ROS domain and namespace.

    Each claim is a bound abstract socket, which the kernel frees when its owner dies and which is
    scoped like DDS itself, to one network stack. A whole run moves aside if its namespace is
    taken. Part of a run cannot, since the other parts would not follow it.
    """

    def __init__(self, namespace: str, roles: Sequence[str], may_move: bool) -> None:
        self._sockets: dict[str, socket.socket] = {}
        for attempt in count(1):
            self.namespace = namespace if attempt == 1 else f"{namespace}/run{attempt}"
            taken = next((role for role in roles if not self.claim(role)), None)
            if taken is None:
                break
            self.release(*roles)
            if not may_move:
                raise InputError(
                    f"another {taken} already runs in namespace {namespace or '/'} on this "
                    "machine: choose another namespace or ROS_DOMAIN_ID"
                )
        if self.namespace != namespace:
            logging.getLogger(__name__).warning(
                "another run uses namespace %s, so this one uses %s",
                namespace or "/",
                self.namespace,
            )

    def claim(self, role: str, name: str = "") -> bool:
        """Take a role's seat, or the one called `name`. False if another process holds it."""
        name = name or f"{int(os.environ.get('ROS_DOMAIN_ID') or 0)}{self.namespace}/{role}"
        self._sockets[role] = claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            claim.bind(f"\0cogradar-{sha256(name.encode()).hexdigest()}")
        except OSError:
            return False
        return True

    def release(self, *roles: str) -> None:
        """Let another process take these roles."""
        for role in roles:
            if claim := self._sockets.pop(role, None):
                claim.close()
