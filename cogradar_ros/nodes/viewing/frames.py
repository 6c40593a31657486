"""The last few messages of the topics that the page draws, and one frame made of them."""

from collections import deque
from contextlib import suppress
from math import inf
from time import monotonic
from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.engine.assignment import by_target, places_of_targets, target_of_dwells
from cogradar_ros.nodes.runtime.detections import detected_points
from cogradar_ros.nodes.runtime.packing import Packer
from cogradar_ros.nodes.runtime.wire import BadMessageError, Decoder, message_type
from cogradar_ros.radar.frames import VACANT
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.report.looks import held_places
from cogradar_ros.report.plan_view import geometry_of, mode_dwells
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import TOPICS, action_topic

MAX_TARGETS = 200
KEPT = 4
"""Messages of each topic, so that a step can be found that all of them have."""
_MAX_MARKS = 500  # detections, other tracks or dwells in a frame
_DRAWN = ("targets", "measurements", "detections", "dwells", "tracks", "track_table")


class Frames:
    """Keeps bytes as they come, and reads them only when a frame is asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._action = scenario, action_topic(scenario.mode)
        self.topics = (*_DRAWN, self._action)
        self._kept: dict[str, deque[bytes]] = {topic: deque(maxlen=KEPT) for topic in self.topics}
        self._packers = {topic: Packer(message_type(topic)) for topic in self.topics}
        self._decoders = {topic: Decoder(topic, scenario) for topic in self.topics}
        self._heard_at: dict[str, float] = {}
        self._radar, self._resource = np.array(scenario.sensor.position), resource_of(scenario)

    def keep(self, topic: str, data: bytes) -> None:
        """Take in a serialised message."""
        self._kept[topic].append(data)
        self._heard_at[TOPICS[topic].publisher] = monotonic()

    def silence(self, role: str) -> float:
        """Seconds since one of a role's topics was heard."""
        return monotonic() - self._heard_at.get(role, -inf)

    def forget(self) -> None:
        """Drop what would be stale when a page opens again."""
        self._heard_at.clear()
        for kept in self._kept.values():
            kept.clear()

    def _latest(self) -> tuple[int, dict[str, Any]]:
        """The latest step that every topic has, or else each topic's latest, as sound frames."""
        heard: dict[str, dict[int, Any]] = {}
        for topic, kept in self._kept.items():
            for data in kept:
                with suppress(BadMessageError):
                    message = self._packers[topic].unpack(data)
                    heard.setdefault(topic, {})[message.step] = message
        if "targets" not in heard:
            return 0, {}
        step = max(set(heard["targets"]).intersection(*heard.values()) or heard["targets"])
        frames = {}
        for topic, messages in heard.items():
            with suppress(BadMessageError):
                message = messages.get(step, messages[max(messages)])
                self._decoders[topic].check(message)
                frames[topic] = self._decoders[topic](message)
        return step, frames

    def frame(self) -> dict[str, Any] | None:
        """What live.js draws of one step. None until the targets have been heard."""
        step, frames = self._latest()
        if "targets" not in frames:
            return None
        action = frames.get(self._action)
        dwell, number, sinr_db = np.zeros(len(self._scenario.targets)), -1, None
        beta, (geometry, places) = np.empty(0), _geometry(self._scenario, frames)
        if action is not None and self._action == "beta":
            beta = by_target(self._resource.by_axis(action.beta)[None], places, 0).ravel()
            dwell, number = self._resource.by_target(beta).clip(max=1.0), 0
        elif action is not None:
            number, sinr_db = action.action, round(action.sinr_db, 1)
            dwell += mode_dwells(self._scenario)[number]
        marks = self._marks(frames, places[0])
        return {
            "step": step,
            "targets": np.column_stack([geometry, dwell])[:MAX_TARGETS].round(2),
            "has_tracks": "tracks" in frames,
            "action": number,
            "beta": beta[: MAX_TARGETS * len(self._resource.axes)].round(3),
            "quantity": self._resource.quantity,
            "axes": self._resource.axes,
            "sinr_db": sinr_db,
            **{key: rows[:_MAX_MARKS].round(3) for key, rows in marks.items()},
        }

    def _marks(self, frames: dict[str, Any], places: Ints) -> dict[str, Floats]:
        """Places on the ground, and each dwell's start and share of the step, azimuth and place."""
        marks = {"detections": detected_points(frames, self._radar)[:, :2]}
        marks["other_tracks"] = marks["dwells"] = np.empty((0, 2))
        if table := frames.get("track_table"):
            is_stray = ~np.isin(table.place, places[places >= 0])
            marks["other_tracks"] = table.state[is_stray & (table.status != VACANT), :2]
        if dwells := frames.get("dwells"):
            times = np.array([dwells.start, dwells.duration]) / self._scenario.dt
            whose = target_of_dwells(dwells.place, places)
            marks["dwells"] = np.column_stack([*times, dwells.azimuth, whose])
        return marks


def _geometry(scenario: Scenario, frames: dict[str, Any]) -> tuple[Floats, Ints]:
    """As the report has it, with NaN for a target that is absent and a track that is not held.

    Also returns `places_of_targets`.
    """
    targets = frames["targets"]
    n = len(targets.present)
    track, covariance = np.full((2, n, 3), np.nan)
    if tracks := frames.get("tracks"):
        held = np.ones(n, bool)
        if table := frames.get("track_table"):
            held = held_places(table, n)
        track[held] = tracks.state[held, :3]
        covariance[held] = tracks.covariance[held][:, [0, 0, 1], [0, 1, 1]]
    position = np.where(targets.present[:, None], targets.position, np.nan)
    places = places_of_targets(
        scenario, position[None], track[None], np.isfinite(track[None, :, 0])
    )
    track, covariance = (by_target(rows[None], places)[0] for rows in (track, covariance))
    return geometry_of(position, track, covariance), places
