"""Fills in each target's defaults, and checks the targets against the pacing."""

from math import cos, isclose, pi, sin
from pathlib import Path
from typing import Any

import numpy as np

from cogradar_ros.errors import InputError
from cogradar_ros.plugins.loading import attributed_to
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.targets.settings import TargetSettings
from cogradar_ros.scenario.overrides import user_path
from cogradar_ros.scenario.raid import site_of, with_drones
from cogradar_ros.scenario.schema import Scenario

DYNAMIC_TARGETS = 3


def resolve_targets(scenario: Scenario, folder: Path) -> list[TargetSettings]:
    mean, targets = scenario.utility.mean, with_drones(scenario)
    axes = resource_of(scenario).axes
    if scenario.mode == "dynamic":
        targets = targets or [TargetSettings()] * DYNAMIC_TARGETS
    elif scenario.utility.has_features:
        if not targets:
            raise InputError("targets: is missing, and a doctrine does not say how many there are")
    elif mean is None and not targets:
        raise InputError("utility.mean: is missing")
    elif mean is not None:
        targets = targets or [TargetSettings()] * -(-len(mean) // len(axes))
        if len(targets) * len(axes) != len(mean):
            each = f", which need {len(axes)} each: {', '.join(axes)}" if len(axes) > 1 else ""
            raise InputError(
                f"utility.mean: has {len(mean)} entries for {len(targets)} targets{each}"
            )
    if scenario.mode == "static" and len(targets) * len(axes) < 2:
        raise InputError("targets: static mode needs at least two, or sensor.resource: waveform")
    resolved = [
        _resolve_target(scenario, target, index, len(targets), folder)
        for index, target in enumerate(targets)
    ]
    names = [target.name for target in resolved]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"targets: two are named {repeated}")
    return resolved


def _resolve_target(
    scenario: Scenario, target: TargetSettings, index: int, count: int, folder: Path
) -> TargetSettings:
    changes: dict[str, Any] = {"name": target.name or f"target{index + 1}"}
    changes["site"] = site_of(scenario, target, index)
    if target.station is None and target.route is None and target.probes:
        bearing, reach = 2 * pi * index / count, scenario.sensor.reference_range_m
        offset = reach * np.array([cos(bearing), sin(bearing), 0.4])
        changes["station"] = (np.round(scenario.sensor.position + offset, 3) + 0.0).tolist()
    with attributed_to(target.part):
        changes |= target.part.defaults(target, index)
    if target.file is not None:
        changes["file"] = user_path(target.file, folder)
    return target.model_copy(update=changes)


def check_pacing(scenario: Scenario) -> None:
    if scenario.is_live and not scenario.rate_hz:
        raise InputError("rate_hz: must be above 0, because a live target cannot be lock-stepped")
    if scenario.is_live and not isclose(scenario.dt * scenario.rate_hz, 1, rel_tol=1e-3):
        raise InputError("scene.dt_s: must be 1 / rate_hz with a live target, so leave it out")
    if not scenario.use_sim_time and any(target.needs_simulator for target in scenario.targets):
        raise InputError("use_sim_time: must be true, because RotorPy provides the clock")
