"""Scenario keys as ROS parameters, in both directions. It does not import ROS."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from cogradar_ros.errors import InputError
from cogradar_ros.radar.targets.raid import RaidSource
from cogradar_ros.scenario.keys import all_keys
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.scenario.yaml_text import parse_yaml

NODE_PARAMETERS = {
    "scenario": "A scenario file, or a shipped name.",
    "plugins": "Python files that register parts of your own.",
    "workspace": "Set by the launcher: its folder of notes.",
}
_SECRETS = ("seed", "utility.mean", "utility.schedule", "scene.seed", "sensor.seed")
_OF_ROS = ("qos_overrides", "start_type_description_service")
_LIKENESS = 0.8  # difflib's ratio: one slip in a word of five letters or more
_LONGEST_TEXT = 65_536  # characters; a larger table would flood /parameter_events


def flatten(keys: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted name. A list of groups is numbered, as in `targets.0.name`."""
    if isinstance(keys, list) and keys and all(isinstance(item, dict) for item in keys):
        keys = dict(enumerate(keys))
    if not isinstance(keys, dict):
        yield path.rstrip("."), keys
        return
    for name, value in keys.items():
        yield from flatten(value, f"{path}{name}.")


def public_parameters(scenario: Scenario) -> dict[str, Any]:
    """The public keys that are set. What no parameter type holds, such as a table, is JSON text."""
    parameters, keys = {}, scenario.public().model_dump(exclude_none=True)
    # A raid's drones follow from its own keys.
    keys["targets"] = [one for one in keys["targets"] if one["source"] != RaidSource.name]
    for name, value in flatten(keys):
        value = list(value) if isinstance(value, tuple) else value
        kinds = {type(item) for item in value} if isinstance(value, list) else {type(value)}
        fits = len(kinds) == 1 and kinds <= {bool, int, float, str}
        if not fits or (isinstance(value, int) and abs(value) >= 2**63):
            value = json.dumps(value, default=str)
        if not isinstance(value, str) or len(value) <= _LONGEST_TEXT:
            parameters[name] = value
    return parameters


def is_scenario_key(name: str) -> bool:
    """Whether a name is a key of the scenario, or lies under one."""
    return name.partition(".")[0] in Scenario.model_fields


def key_meant(name: str, others: Iterable[str] = ()) -> str | None:
    """The scenario key, or one of `others`, that an unknown name was probably meant to be."""
    keys = [key for key, _ in all_keys()]
    whole = {key: key for key in (*keys, *others)}
    by_last_word = {key.rpartition(".")[2]: key for key in reversed(keys)}
    for known, likeness in (by_last_word | whole, 1), (whole, _LIKENESS), (by_last_word, _LIKENESS):
        if close := get_close_matches(name, known, 1, likeness):
            return known[close[0]]
    return None


def overrides_from(parameters: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """`KEY=VALUE` for each scenario key among some parameters, and the names of unknown ones.

    Raises:
        InputError: for a secret, since every peer on the graph can read parameters.
    """
    overrides, unknown = [], []
    for name, value in parameters.items():
        if is_scenario_key(name):
            value = _plain(name, value)
            for key, _ in flatten(value, f"{name}."):
                if any(f"{key}.".startswith(f"{secret}.") for secret in _SECRETS):
                    raise InputError(
                        f"parameter {key} is secret, and any peer can read a parameter: put it in "
                        "the scenario file"
                    )
            overrides.append(f"{name}={json.dumps(value, ensure_ascii=False)}")
        elif name not in NODE_PARAMETERS and name.partition(".")[0] not in _OF_ROS:
            unknown.append(name)
    return overrides, unknown


def check_unknown(names: Iterable[str], warn: Callable[[str], None]) -> None:
    """Refuse a parameter that looks like a mistyped key, and warn of any other."""
    for name in names:
        if meant := key_meant(name):
            raise InputError(f"parameter {name}: unknown; the nearest valid key is {meant}")
        warn(f"parameter {name} is not a scenario key: ignored")


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, str) and value.startswith(("[", "{")):
        try:
            return parse_yaml(value)
        except InputError as error:
            raise InputError(f"parameter {name}: {error}") from None
    return value.tolist() if hasattr(value, "tolist") else value
