"""The parts that a scenario chooses by name."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from cogradar_ros.errors import InputError
from cogradar_ros.plugins.loading import attributed_to
from cogradar_ros.plugins.parts import KINDS, find_part, known_part, part_names
from cogradar_ros.privacy.settings import EXTERNAL
from cogradar_ros.scenario.schema import Scenario


def _groups(holder: Any, kinds: Iterable[str] = KINDS) -> Iterator[tuple[str, str, Any, str]]:
    """Each group of keys that chooses a part: the kind, the group's path, itself, and the key."""
    for kind in kinds:
        name, *each, key = KINDS[kind].key.split(".")
        group = holder.get(name) if isinstance(holder, dict) else getattr(holder, name)
        if not each:
            yield kind, name, group, key
        elif isinstance(group, list):
            yield from ((kind, f"{name}.{index}", item, key) for index, item in enumerate(group))


def fold_names(keys: dict[str, Any]) -> None:
    """Put the names of the chosen parts in lower case, as they are registered."""
    for _, _, group, key in _groups(keys):
        if isinstance(group, dict) and isinstance(group.get(key), str):
            group[key] = group[key].lower()


def misplaced_option(keys: dict[str, Any], location: tuple[Any, ...]) -> str | None:
    """The key meant, if an unknown one is like an option of the part that its group chooses."""
    *path, name = map(str, location)
    for kind, place, group, key in _groups(keys):
        if place != ".".join(path) or not (KINDS[kind].has_options and isinstance(group, dict)):
            continue
        chosen = group.get(key)
        part = known_part(kind, chosen) if isinstance(chosen, str) else None
        options = list(part.Options.model_fields) if part else []
        for meant in get_close_matches(name.lower(), options, 1, 0.85):
            return f"{place}.options.{meant}"
        for other in part_names(kind):
            if name in find_part(kind, other).Options.model_fields:
                return f"{place}.options.{name}, of {kind} {other}"
    return None


def check_choices(scenario: Scenario, must_exist: bool = True) -> None:
    """Refuse an unknown part, one of the other mode, and wrong options.

    A dataset's scenario may name a plug-in that is not loaded, so it need not `must_exist`.
    """
    for kind, place, group, key in _groups(scenario):
        name = getattr(group, key, None)
        is_external = (kind, name) == ("mask", EXTERNAL.mechanism)
        if name is None or is_external or not (must_exist or known_part(kind, name)):
            continue
        try:
            part = find_part(kind, name)
            if scenario.mode not in part.modes and not _is_default(group, key):
                names = part_names(kind)
                fit = ", ".join(n for n in names if scenario.mode in find_part(kind, n).modes)
                raise InputError(
                    f"{KINDS[kind].key} {name} does not work in {scenario.mode} mode, "
                    f"which has {fit}"
                )
            if must_exist and KINDS[kind].has_options:
                part.read_options(getattr(group, "options", None))
        except InputError as error:
            raise InputError(str(error).replace("targets.N", place)) from None


def chosen_options(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """The dotted key of each set of options that the scenario gives, and the options as read."""
    for kind, place, group, key in _groups(scenario):
        options = getattr(group, "options", None) if KINDS[kind].has_options else None
        if options and (part := known_part(kind, getattr(group, key))):
            yield f"{place}.options", part.read_options(options)


def chosen_parts(scenario: Scenario) -> Iterator[tuple[Any, Any]]:
    """The class of each part that the scenario chooses, and the options in its group of keys."""
    for kind, _, group, key in _groups(scenario):
        if part := known_part(kind, getattr(group, key, None)):
            yield part, getattr(group, "options", None)


def _is_default(group: Any, key: str) -> bool:
    """A default part that the mode has no use for, such as an allocator, is simply idle."""
    return bool(getattr(group, key) == type(group).model_fields[key].default)


def check_parts(scenario: Scenario, kinds: Iterable[str]) -> None:
    """Let each chosen part of these kinds refuse the scenario."""
    chosen = [(kind, getattr(group, key, None)) for kind, _, group, key in _groups(scenario, kinds)]
    for kind, name in dict.fromkeys(chosen):
        if name and (part := known_part(kind, name)):
            with attributed_to(part):
                part.check(scenario)
            if kind == "prober" and part.sends:
                _check_obeyed(scenario, part.name)


def _check_obeyed(scenario: Scenario, prober: str) -> None:
    if "adversary" in scenario.external:
        raise InputError(
            f"adversary.prober: {prober} is part of our adversary, which `external` replaces; "
            "yours can publish `probes`"
        )
    if not any(target.probes for target in scenario.targets):
        raise InputError(f"adversary.prober: {prober} needs a simulated or a steered target to fly")
