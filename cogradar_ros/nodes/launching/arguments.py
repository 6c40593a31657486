"""Turns launch arguments and parameter files into a scenario. It does not import `launch`."""

import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cogradar_ros.errors import InputError
from cogradar_ros.nodes.launching.declared import ARGUMENTS, KEY_ARGUMENTS
from cogradar_ros.nodes.runtime.graph import COMPANIONS, ROLES
from cogradar_ros.nodes.runtime.parameters import (
    check_unknown,
    flatten,
    is_scenario_key,
    key_meant,
    overrides_from,
)
from cogradar_ros.plugins.loading import load_plugins
from cogradar_ros.scenario.loader import MAX_BYTES, find_scenario, load_scenario
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.scenario.yaml_text import parse_yaml
from cogradar_ros.text import read_text

_NODE_NAMES = (*ROLES, *COMPANIONS.values(), "monitor")
_OF_LAUNCH = (
    "launch-prefix",
    "launch-prefix-filter",
    "emulate_tty",
    "sigterm_timeout",
    "sigkill_timeout",
)

Override = tuple[str, str]
"""Where an override came from, for messages, and its `KEY=VALUE`."""


def scenario_from_arguments(
    given: Mapping[str, Any], namespace: str, typed: Iterable[str] = ()
) -> Scenario:
    """The scenario, under the parameters of an including launch file, `params_file` and arguments.

    Args:
        given: the launch configurations, which also hold those of any including file.
        namespace: the run's, to pick its nodes out of parameter files.
        typed: the names that are certainly meant for us, so that an unknown one is refused.
    """
    load_plugins(
        filter(None, (one.strip(" '\"") for one in given["plugins"].strip("[]").split(",")))
    )
    overrides: list[Override] = []
    for entry in given.get("global_params", []):  # launch_ros's SetParameter and its file form
        if isinstance(entry, tuple):
            overrides += _from_parameters("parameter", dict([entry]))
        else:
            overrides += _from_file(entry, namespace)
    if given["params_file"]:
        overrides += _from_file(given["params_file"], namespace)
    overrides += _from_arguments(given, set(typed))
    path = find_scenario(given["scenario"])
    try:
        return load_scenario(path, [text for _, text in overrides])
    except InputError as error:
        raise _blamed(error, path, overrides) from None


def _from_arguments(given: Mapping[str, Any], typed: set[str]) -> list[Override]:
    overrides = []
    for name, value in given.items():
        key = KEY_ARGUMENTS[name][0] if name in KEY_ARGUMENTS else name
        if is_scenario_key(key):
            if key == "external" and value and not value.startswith("["):
                value = f"[{value}]"
            if value != "":
                overrides.append((f"launch argument {name}", f"{key}={value}"))
        elif name not in ("scenario", *ARGUMENTS, *_OF_LAUNCH):
            meant = key_meant(name, ["scenario", *ARGUMENTS])
            hint = f"the nearest valid one is {meant}" if meant else "--show-args lists them"
            if name in typed:
                raise InputError(f"launch argument {name}: unknown; {hint}")
            if meant:  # it may be the including file's own
                logging.getLogger(__name__).warning("launch argument %s is IGNORED: %s", name, hint)
    pairs = [pair for pair in given["set"].split(";") if pair.strip()]
    return overrides + [("launch argument set", pair) for pair in pairs]


def _from_parameters(origin: str, parameters: Mapping[str, Any]) -> list[Override]:
    overrides, unknown = overrides_from(parameters)
    check_unknown(unknown, logging.getLogger(__name__).warning)
    return [(origin, text) for text in overrides]


def _from_file(name: str, namespace: str) -> list[Override]:
    """What a parameter file gives any node of the run. The run has one scenario, so all get it."""
    text = read_text(Path(name).expanduser(), MAX_BYTES)
    try:
        sections = list(_sections(parse_yaml(text), ""))
        ours = [(pattern, keys) for pattern, keys in sections if _names_a_node(pattern, namespace)]
        if not ours:
            logging.getLogger(__name__).warning("%s names no node of this run: IGNORED", name)
        parameters: dict[str, Any] = {}
        named: dict[str, Any] = {}
        for pattern, keys in ours:
            for key, value in flatten(keys):
                if pattern.endswith("*"):
                    parameters[key] = value
                elif named.setdefault(key, value) != value and is_scenario_key(key):
                    raise InputError(f"{key} differs between nodes, which share one scenario")
        for key in ("scenario", "plugins"):
            if (parameters | named).get(key) and not (parameters | named).get("workspace"):
                raise InputError(f"{key} is a launch argument here: give {key}:=")
        return _from_parameters(str(name), parameters | named)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _sections(tree: Any, path: str) -> Iterable[tuple[str, dict[str, Any]]]:
    """Each `ros__parameters` group, with the pattern of node names above it."""
    if not isinstance(tree, dict):
        raise InputError("must hold node names, or /**, each with its `ros__parameters`")
    for name, inner in tree.items():
        if name == "ros__parameters" and path and isinstance(inner, dict):
            yield path, inner
        else:
            yield from _sections(inner, f"{path}/{str(name).strip('/')}")


def _names_a_node(pattern: str, namespace: str) -> bool:
    """ROS's wildcards apply. A bare name also stands for that node in the run's namespace."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = pattern.strip("/").split("/")
    expression = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in parts)
    names = [f"{prefix}/{name}" for name in _NODE_NAMES for prefix in (namespace, "")]
    return any(re.fullmatch(expression, name) for name in names)


def _blamed(error: InputError, path: Path, overrides: list[Override]) -> InputError:
    """The error under the name of the override that caused it, if the file is not at fault."""
    cause = str(error).removeprefix(f"{path}: ")
    about = cause.partition(":")[0] + "."
    for origin, text in reversed(overrides):
        key = text.partition("=")[0].strip() + "."
        if about.startswith(key) or key.startswith(about) or repr(text) in cause:
            return InputError(f"{origin}: {cause}")
    return error
