"""Reads a scenario from a file or by name, applies overrides, and writes it back."""

import json
import logging
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cogradar_ros.errors import InputError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.privacy.channel.table import with_table_read
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.radar.resource.base import Resource
from cogradar_ros.radar.resource.choose import RESOURCES
from cogradar_ros.resources import shared_folder
from cogradar_ros.scenario.chosen_parts import chosen_options, misplaced_option
from cogradar_ros.scenario.keys import explain
from cogradar_ros.scenario.origin import Origin, origin_of, remember
from cogradar_ros.scenario.overrides import Overrides, apply_overrides
from cogradar_ros.scenario.resolve import expand_shorthand, resolve
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.scenario.targets import DYNAMIC_TARGETS
from cogradar_ros.scenario.yaml_text import dump_yaml, parse_yaml
from cogradar_ros.settings import keys_under_limit
from cogradar_ros.text import read_text

MAX_BYTES = 64 * 2**20
_ALWAYS_READ = ("mechanism", "options", "prior", "ledger")
_PRIVATE_TO_SCENE = ("file", "topic", "setpoint_topic")
_WITHHELD_FROM_DATASETS = ("address", "options", "vehicle", "component_id")


def shipped_scenarios() -> list[str]:
    """The names that stand for files in `config/`."""
    return sorted(path.stem for path in shared_folder("config").glob("*.yaml"))


def find_scenario(name: str | Path) -> Path:
    """The file that a path or a shipped name stands for."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    shipped = shipped_scenarios()
    if (stem := str(name).removesuffix(".yaml")) in shipped:
        return shared_folder("config") / f"{stem}.yaml"
    close = get_close_matches(str(name), shipped, 1)
    hint = f"did you mean {close[0]}?" if close else f"the shipped ones are {', '.join(shipped)}"
    raise InputError(f"{name}: no such scenario file; {hint}")


def load_scenario(name: str | Path | Scenario, overrides: Overrides = ()) -> Scenario:
    """A checked scenario, with every default spelt out. Bad input raises `InputError`.

    Args:
        name: A YAML file, the name of a shipped scenario, or a loaded scenario. Overriding a
            loaded one gives what loading it with all the overrides at once would have.
        overrides: A dict of values by dotted key, such as `{"utility.mean": np.ones(3)}`. Or a
            list of `KEY=VALUE` texts, with the value in YAML.

    Examples:
        >>> scenario = load_scenario("static", {"mask.mechanism": "rotation", "mask.epsilon": 2})
        >>> scenario.mode, len(scenario.targets), scenario.mask.epsilon
        ('static', 3, 2.0)
    """
    if isinstance(name, Scenario):
        return _overridden(origin_of(name), overrides) if overrides else name
    if not isinstance(name, str | PathLike):
        raise InputError(
            f"a scenario is a name, a path or a loaded scenario, not a {type(name).__name__}"
        )
    path = find_scenario(name)
    with collected_warnings() as warnings:
        text = read_text(path, MAX_BYTES)
    try:
        keys = parse_yaml(text)
        if not isinstance(keys, dict):
            raise InputError("must hold `key: value` lines")
        origin = Origin(keys, path.parent.absolute(), [], warnings, path.stem)
        return _overridden(origin, overrides)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _overridden(origin: Origin, overrides: Overrides) -> Scenario:
    keys = dict(origin.keys)  # each group that an override changes is copied on the way
    with collected_warnings() as warnings:
        overridden = apply_overrides(keys, overrides, _default_list)
        scenario = scenario_from_keys(keys, origin.folder)
        _check_lower_limits(scenario, origin.keys if "format_version" in origin.keys else {})
        _warn_of_idle_keys(scenario, overridden)
    remember(scenario, origin._replace(keys=keys, warnings=origin.file_warnings + warnings))
    return scenario


def _check_lower_limits(scenario: Scenario, stored: dict[str, Any]) -> None:
    """Earlier releases took counts under their limits, so a `stored` one gets only a warning."""
    for place, group in [("", scenario), *chosen_options(scenario)]:
        for key, value, least in keys_under_limit(group, place and f"{place}."):
            problem = f"{key}: must be greater than or equal to {least}, not {value}"
            if _follow(stored, key.split(".")) != value:
                raise InputError(problem)
            logging.getLogger(__name__).warning("%s. It is kept, as it was stored so.", problem)


def _default_list(keys: dict[str, Any], path: list[str]) -> Any:
    """What a key that is left out, or written in short, stands for."""
    value: Any = expand_shorthand(keys)
    if path == ["targets"] and not value.get("targets"):
        if value.get("raid"):
            raise InputError("targets: a raid's drones follow the `raid` keys; give others whole")
        mean, name = _follow(value, ["utility", "mean"]), _follow(value, ["sensor", "resource"])
        if not isinstance(mean, list) or "mdp" in value:
            return [{}] * DYNAMIC_TARGETS
        return [{}] * (len(mean) // len(RESOURCES.get(str(name).lower(), Resource).axes))
    return _follow(value, path) or _follow(Scenario().model_dump(), path)


def _follow(value: Any, path: list[str]) -> Any:
    for part in path:
        value = value.get(part) if isinstance(value, dict) else None
    return value


def _warn_of_idle_keys(scenario: Scenario, overridden: list[str]) -> None:
    """Name each `mask` key that was just set, and that one of our masks never reads."""
    name, log = scenario.mask.mechanism, logging.getLogger(__name__)
    mask = known_part("mask", name)
    if mask is None or not is_own(mask):
        return
    unmasked, read = name == UNMASKED.mechanism, (*_ALWAYS_READ, *mask.needs, *mask.takes)
    if unmasked and "mask.mechanism" in overridden:
        return
    for key in MaskSettings.model_fields:
        if f"mask.{key}" in overridden and key not in read and getattr(scenario.mask, key):
            consequence = ", so the radar is UNMASKED" if unmasked else ""
            log.warning("mask.%s has no effect: mask.mechanism is %s%s", key, name, consequence)


def scenario_from_keys(
    keys: dict[str, Any], folder: Path = Path(), to_run: bool = True
) -> Scenario:
    """Check and resolve the keys of a scenario that are already in memory."""
    keys = expand_shorthand(keys)
    if "mask" in keys:
        keys["mask"] = with_table_read(keys["mask"], folder)
    try:
        return resolve(Scenario.model_validate(keys), folder, to_run)
    except ValidationError as error:
        for problem in error.errors():
            is_unknown = problem["type"] == "extra_forbidden"
            if is_unknown and (meant := misplaced_option(keys, problem["loc"])):
                key = ".".join(map(str, problem["loc"]))
                raise InputError(f"{key}: unknown key; the nearest valid key is {meant}") from None
        raise InputError(explain(error)) from None


def scenario_text(scenario: Scenario) -> str:
    """YAML that loads back as the same scenario."""
    return dump_yaml(scenario.model_dump(exclude_none=True))


def knowledge_text(scenario: Scenario) -> str:
    """The public scenario as JSON, for datasets. It names no file, topic or address."""
    keys = scenario.public().model_dump(exclude_none=True)
    utility = keys.pop("utility")
    keys["kappa"] = str(utility.pop("kappa"))  # text, since JSON has no infinity
    if scenario.utility.has_features:
        keys["priorities"] = utility
    if "mdp" in keys:
        keys["mdp"]["per"] = keys["mdp"].pop("utility_per")
    for target in keys["targets"]:
        target.update({key: "withheld" for key in _PRIVATE_TO_SCENE if key in target})
        for key in _WITHHELD_FROM_DATASETS:
            target.pop(key, None)
    return json.dumps(keys)


def scenario_from_knowledge(text: str) -> Scenario:
    """The public scenario that `knowledge_text` wrote."""
    try:
        keys = json.loads(text)
        keys["utility"] = {**keys.pop("priorities", {}), "kappa": keys.pop("kappa")}
        if "mdp" in keys:
            keys["mdp"]["utility_per"] = keys["mdp"].pop("per")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError("adversary/knowledge does not hold a public scenario") from None
    return scenario_from_keys(keys, to_run=False)
