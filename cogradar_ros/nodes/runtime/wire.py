"""Converts between ROS messages and the components' frames, checking what comes in."""

from array import array
from collections.abc import Mapping
from math import isnan, prod
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from cogradar_ros import msg
from cogradar_ros.radar import frames
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.shapes import BY_ENTRY, COLUMNS, RAGGED, highest
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import DEPTH, LATCHED_DEPTH, TOPICS

MAX_SKIPPED = 1000
SCORE_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class BadMessageError(ValueError):
    """A message that no component could have sent. The text is the kind of fault."""


def message_type(topic: str) -> Any:
    """The generated class of a topic."""
    return getattr(msg, TOPICS[topic].message)


def qos_of(topic: str) -> QoSProfile:
    """Reliable, and deep enough that a publisher never waits for a slow subscriber."""
    if TOPICS[topic].latched:
        return QoSProfile(depth=LATCHED_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=DEPTH)


def best_effort(depth: int) -> QoSProfile:
    """No publisher keeps or resends anything for such a subscriber."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def encode(kind: Any, header: Any, step: int, fields: Mapping[str, Any]) -> Any:
    """A message of class `kind`, with arrays flattened."""
    message = kind(header=header, step=step)
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            value = array("d", value.tobytes()) if value.dtype == float else value.ravel().tolist()
        setattr(message, name, value)
    return message


class Decoder:
    """Turns one topic's messages into frames that are safe to compute with."""

    def __init__(self, topic: str, scenario: Scenario) -> None:
        kind = TOPICS[topic].message
        self._frame = getattr(frames, kind)
        self._n = scenario.n if kind == "Utility" else len(scenario.targets)
        axes, cap = len(resource_of(scenario).axes), scenario.controller.cap
        self._arrays = {
            name: (
                (-1, *column.tail),
                axes if name in BY_ENTRY else prod(column.tail),
                column.low,
                highest(name, column, self._n, cap),
            )
            for name, column in COLUMNS[kind].items()
        }
        self._counted = next(iter(self._arrays)) if kind in RAGGED else None
        mdp = scenario.build_mdp()
        self._limits = {
            "state": mdp.n_states if mdp else 1,
            "action": mdp.n_actions if mdp else 1,
            "skipped": MAX_SKIPPED + 1,
        }

    def check(self, message: Any) -> None:
        """Raise BadMessageError for a wrong length, a NaN or a value out of range."""
        rows = len(getattr(message, self._counted)) if self._counted else self._n
        for name in self._frame._fields:
            value = getattr(message, name)
            if name in self._arrays:
                _, size, low, high = self._arrays[name]
                if len(value) != rows * size:
                    raise BadMessageError("wrong length")
                if (total := sum(value)) != total:
                    if name == "masked_utility" and all(map(isnan, value)):
                        continue  # a mask with `act` chose the action itself, from no utility
                    raise BadMessageError("NaN")
                if rows and (min(value) < low or max(value) > high):
                    raise BadMessageError("out of range")
            elif name == "present" and len(value) != self._n:
                raise BadMessageError("wrong length")
            elif name in self._limits and value >= self._limits[name]:
                raise BadMessageError("out of range")
            elif value != value:
                raise BadMessageError("NaN")

    def __call__(self, message: Any) -> Any:
        """The frame of a checked message."""
        values = []
        for name in self._frame._fields:
            value = getattr(message, name)
            if name in self._arrays:
                whole = value.typecode == "i"
                value = np.array(value, np.int64) if whole else np.frombuffer(value)
                value = value.reshape(self._arrays[name][0])
            values.append(np.array(value, dtype=bool) if name == "present" else value)
        return self._frame(*values)
