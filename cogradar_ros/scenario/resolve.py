"""Fills in the keys whose defaults depend on others, and checks keys against each other."""

import logging
from copy import deepcopy
from pathlib import Path
from typing import Any

from cogradar_ros.adversary.learners.choice import default_learner
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import KINDS, known_part
from cogradar_ros.privacy.decision_path.acting import RespondingPath
from cogradar_ros.privacy.decision_path.base import act_is_a_helper
from cogradar_ros.privacy.decision_path.choose import path_class
from cogradar_ros.privacy.masks.build import check_mask
from cogradar_ros.privacy.settings import EXTERNAL, UNMASKED
from cogradar_ros.radar.allocation.base import reads_tracks
from cogradar_ros.radar.mdp.shipped import default_utility
from cogradar_ros.radar.utility.features import chosen_features
from cogradar_ros.radar.world import default_alpha_scale
from cogradar_ros.scenario.chosen_parts import check_choices, check_parts, fold_names
from cogradar_ros.scenario.overrides import user_path
from cogradar_ros.scenario.raid import check_sites, check_uncued
from cogradar_ros.scenario.resource_checks import check_resource
from cogradar_ros.scenario.schema import FORMAT_VERSION, Scenario
from cogradar_ros.scenario.targets import check_pacing, resolve_targets

MAX_TARGETS = 10_000


def expand_shorthand(keys: dict[str, Any]) -> dict[str, Any]:
    """Rewrite the short forms that a file may use into the schema's own."""
    keys = deepcopy(keys)
    fold_names(keys)
    version = keys.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"format_version: {version} needs a newer cogradar_ros")
    if "mask" in keys and keys["mask"] is None:
        raise InputError("mask: is empty; an unmasked radar is `mask: {mechanism: none}`")
    count = keys.get("targets")
    if isinstance(count, int) and not isinstance(count, bool):
        if not 1 <= count <= MAX_TARGETS:
            raise InputError(f"targets: the number must be from 1 to {MAX_TARGETS}")
        keys["targets"] = [{}] * count
    if str(keys.get("mode")).lower() == "dynamic" and keys.get("mdp") is None:
        keys["mdp"] = {}
    utility = keys.get("utility")
    if isinstance(utility, dict) and isinstance(keys.get("mdp"), dict):
        keys["utility"] = {**utility, "mean": _dynamic_mean(utility.get("mean"), keys["mdp"])}
        schedule = utility.get("schedule")
        for change in schedule if isinstance(schedule, list) else ():
            if isinstance(change, dict) and "mean" in change:
                change["mean"] = _dynamic_mean(change["mean"], keys["mdp"])
    return keys


def _dynamic_mean(mean: Any, mdp: dict[str, Any]) -> Any:
    own = mdp.get("transitions")
    shipped = "four_state" if str(mdp.get("model")).lower() == "four_state" else "ten_state"
    if isinstance(mean, str) and mean.lower() == "default":
        if own is not None:
            raise InputError("utility.mean: your own MDP has no default, so give its utility")
        return default_utility(shipped).tolist()
    if isinstance(mean, list) and mean and all(isinstance(row, list) for row in mean):
        shipped_actions = 2 if shipped == "four_state" else 4
        actions = len(own) if isinstance(own, list) else shipped_actions
        for index, row in enumerate(mean):
            if len(row) != actions:
                raise InputError(
                    f"utility.mean: row {index} has {len(row)} entries for {actions} actions"
                )
        return [value for row in mean for value in row]
    return mean


def resolve(scenario: Scenario, folder: Path, to_run: bool = True) -> Scenario:
    """The scenario with every default spelt out. Paths are taken relative to `folder`.

    One that is not `to_run` only describes a dataset, so its plug-ins need not be loaded.
    """
    learner = scenario.adversary.learner or default_learner(scenario)
    scenario = _resolve_mask(scenario.with_keys("adversary", learner=learner), folder)
    check_choices(scenario, must_exist=to_run)
    scenario = _resolve_mdp(scenario)
    check_resource(scenario)
    check_sites(scenario)
    scenario = scenario.model_copy(update={"targets": resolve_targets(scenario, folder)})
    check_uncued(scenario)
    scenario = scenario.with_keys("utility", features=chosen_features(scenario))
    _check_secrets(scenario)
    check_pacing(scenario)
    _check_plans(scenario)
    if mask := known_part("mask", scenario.mask.mechanism):
        check_mask(scenario.mask, scenario.n, scenario.mode)
        if act_is_a_helper(mask):
            logging.getLogger(__name__).warning(
                "mask %s also has draw, respond or plan, so the radar does not call its act: "
                "name act's argument `situation` if it should",
                mask.name,
            )
        if reads_tracks(scenario) and path_class(mask, scenario.mode) is RespondingPath:
            unseen = "a doctrine's features" if scenario.utility.has_features else "the tracks"
            raise InputError(
                f"mask {mask.name} overrides respond, which is not shown {unseen}: "
                "give it draw or act"
            )
    scenario = scenario.with_keys("scene", dt_s=scenario.dt)
    if to_run:  # a learner is checked before it starts: `infer` may replace it
        check_parts(scenario, [kind for kind in KINDS if kind != "learner"])
    scale = scenario.tracker.alpha_scale or default_alpha_scale(scenario)
    return scenario.with_keys("tracker", alpha_scale=scale)


def _check_secrets(scenario: Scenario) -> None:
    keys, log = scenario.utility, logging.getLogger(__name__)
    if keys.features and keys.mean is not None and len(keys.mean) != len(keys.features):
        raise InputError(
            f"utility.mean: has {len(keys.mean)} entries for the {len(keys.features)} features "
            + ", ".join(keys.features)
        )
    if keys.schedule and keys.mean is None:
        raise InputError("utility.schedule: needs utility.mean, the secret until its first step")
    for index, change in enumerate(keys.schedule or ()):
        if len(change.mean) != scenario.n:
            raise InputError(
                f"utility.schedule.{index}.mean: has {len(change.mean)} entries, not {scenario.n}"
            )
    if keys.schedule and keys.schedule[-1].step >= scenario.steps:
        log.warning("utility.schedule has a change that the run ends before")


def _check_plans(scenario: Scenario) -> None:
    targets = {target.name: target for target in scenario.targets}
    for index, plan in enumerate((scenario.evasion and scenario.evasion.plans) or ()):
        for name in (plan.target, *(flight.name for flight in plan.flights)):
            if name not in targets:
                raise InputError(f"evasion.plans.{index}: no target is named {name}")
        for flight in plan.flights:
            if not targets[flight.name].is_simulated:
                raise InputError(f"evasion.plans.{index}: {flight.name} is not a simulated target")


def _resolve_mask(scenario: Scenario, folder: Path) -> Scenario:
    mask = scenario.mask
    if "controller" in scenario.external:
        if mask.mechanism not in (UNMASKED.mechanism, EXTERNAL.mechanism):
            logging.getLogger(__name__).warning(
                "mask %s is not applied, and nothing is certified: the controller is external",
                mask.mechanism,
            )
        external = EXTERNAL.model_copy(update={"prior": mask.prior})
        return scenario.model_copy(update={"mask": external})
    if mask.mechanism == EXTERNAL.mechanism:
        raise InputError("mask.mechanism: `external` needs `external: [controller]`")
    return scenario.with_keys("mask", ledger=mask.ledger and user_path(mask.ledger, folder))


def _resolve_mdp(scenario: Scenario) -> Scenario:
    keys = scenario.mdp
    if keys is None:
        return scenario
    if scenario.mode == "static":
        raise InputError("mdp: needs `mode: dynamic`")
    if keys.transitions is not None and keys.model is not None:
        raise InputError("mdp: give `model` or `transitions`, not both")
    if keys.transitions is None and (keys.states or keys.actions or keys.sinr_db):
        raise InputError("mdp: `states`, `actions` and `sinr_db` need your own `transitions`")
    try:
        mdp = scenario.build_mdp()
    except InputError as error:
        raise InputError(f"mdp: {error}") from None
    assert mdp is not None
    if keys.initial_state >= mdp.n_states:
        raise InputError(f"mdp.initial_state: the states count from 0 to {mdp.n_states - 1}")
    dwell = scenario.sensor.mode_dwell
    if dwell is not None and len(dwell) != mdp.n_actions:
        raise InputError(f"sensor.mode_dwell: has {len(dwell)} entries for {mdp.n_actions} actions")
    lengths = {"state": mdp.n_states, "state_action": mdp.n_states * mdp.n_actions}
    per: str | None = keys.utility_per
    mean = scenario.utility.mean
    if mean is not None:
        allowed = {kind: size for kind, size in lengths.items() if per in (None, kind)}
        per = next((kind for kind, size in allowed.items() if size == len(mean)), None)
        if per is None:
            wanted = " or ".join(f"{size} (one per {kind})" for kind, size in allowed.items())
            raise InputError(f"utility.mean: has {len(mean)} entries, but the MDP needs {wanted}")
    model = keys.model or (None if keys.transitions else "ten_state")
    per = per or ("state" if model == "four_state" else "state_action")
    return scenario.with_keys("mdp", model=model, utility_per=per)
