"""RViz markers of the engagement. Nothing is heard or built until someone subscribes."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from cogradar_ros.arrays import Floats
from cogradar_ros.nodes.runtime.base import RoleNode
from cogradar_ros.nodes.runtime.detections import detected_points
from cogradar_ros.nodes.runtime.graph import audible_topics
from cogradar_ros.nodes.runtime.wire import BadMessageError, Decoder, best_effort, message_type
from cogradar_ros.radar.frames import CONFIRMED, CUED, Beta
from cogradar_ros.radar.geometry import direction
from cogradar_ros.radar.world import World
from cogradar_ros.topics import action_topic

_PERIOD_S = 0.1
_TRAIL = 100
_SIGMAS_95 = 2.795  # radius of the 95% ball of a 3-D Gaussian
_SHOWN = (
    "targets",
    "beta",
    "state_action",
    "tracks",
    "track_table",
    "measurements",
    "detections",
    "dwells",
)
_COLOURS = {
    "targets": (0.0, 0.45, 0.7),
    "tracks": (0.0, 0.62, 0.45),
    "beams": (0.9, 0.62, 0.0),
    "search": (0.6, 0.6, 0.6),
    "cued": (0.8, 0.47, 0.65),
    "detections": (0.95, 0.9, 0.25),
    "other_tracks": (0.34, 0.7, 0.9),
    "estimate": (0.84, 0.37, 0.0),
    "labels": (0.9, 0.9, 0.9),
}


def _point(values: Any) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


class Markers:
    """Publishes `markers`: targets, beams, detections, tracks, the time line and the estimate."""

    def __init__(self, node: RoleNode) -> None:
        self._node, self._scenario = node, node.scenario
        self._world = World(node.scenario)
        self._action = action_topic(node.scenario.mode)
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._subscriptions: list[Any] = []
        self._timer: Any = None
        self._latest: dict[str, Any] = {}
        self._estimate: dict[str, Any] | None = None
        self._trail: deque[Floats] = deque(maxlen=_TRAIL)

    def tick(self, estimate: dict[str, Any] | None) -> None:
        """Start or stop listening, as viewers come and go."""
        node, self._estimate = self._node, estimate
        watched = self._publisher.get_subscription_count() > 0 and node.steps > 0
        if watched and self._timer is None:
            for topic in audible_topics(self._scenario, node.plan["roles"]):
                if topic not in _SHOWN:
                    continue
                keep = partial(self._keep, topic, Decoder(topic, self._scenario))
                self._subscriptions.append(
                    node.create_subscription(message_type(topic), topic, keep, best_effort(1))
                )
            self._timer = node.create_timer(_PERIOD_S, self._publish, clock=node.steady_clock)
        elif not watched and self._timer is not None:
            node.destroy_timer(self._timer)
            self._timer = None
            while self._subscriptions:
                node.destroy_subscription(self._subscriptions.pop())

    def _keep(self, topic: str, decoder: Decoder, message: Any) -> None:
        try:
            decoder.check(message)
        except BadMessageError:
            return
        self._latest[topic] = decoder(message)

    def _publish(self) -> None:
        targets = self._latest.get("targets")
        if targets is None:
            return
        self._trail.append(targets.position)
        self._header = self._node.header()
        radar = np.array(self._scenario.sensor.position)
        size = max(float(np.linalg.norm(targets.position - radar, axis=1).max()), 1.0) / 60
        markers = [Marker(header=self._header, action=Marker.DELETEALL)]
        for index in np.flatnonzero(targets.present).tolist():
            markers += self._of_target(index, targets.position[index], radar, size)
        markers += self._of_looks(radar, size)
        if self._estimate:
            text = f"adversary, after {self._estimate['observations']:,} steps: "
            text += " ".join(f"{value:.2f}" for value in self._estimate["mean"][:12])
            markers.append(
                self._text(
                    "estimate", self._world.n, radar + np.array([0, 0, 6 * size]), size, text
                )
            )
        self._publisher.publish(MarkerArray(markers=markers))

    def _of_target(self, index: int, place: Floats, radar: Floats, size: float) -> list[Marker]:
        name = self._scenario.targets[index].name or ""
        markers = [
            self._marker("targets", index, Marker.SPHERE, place, size / 2),
            self._text("labels", index, place - np.array([0, 0, 2 * size]), size, name),
        ]
        if len(self._trail) > 1:
            path = [past[index] for past in self._trail]
            markers.append(self._line("targets", self._world.n + index, path, size / 10))
        tracks, table = self._latest.get("tracks"), self._latest.get("track_table")
        if tracks and (not table or index in table.place[table.status == CONFIRMED]):
            markers.append(self._ellipsoid(index, tracks.state[index], tracks.covariance[index]))
        if "dwells" not in self._latest and (dwell := self._asked()[index]) > 0:
            markers.append(self._line("beams", index, [radar, place], size * min(dwell, 1.0) / 2))
        per_target = self._scenario.mode == "static" and not self._scenario.utility.has_features
        if self._estimate and per_target:
            priority = self._world.resource.by_target(np.array(self._estimate["mean"]))[index]
            top = place + np.array([0, 0, 12 * size * priority])
            markers.append(self._line("estimate", index, [place, top], size / 2))
        return markers

    def _asked(self) -> list[float]:
        """Each target's dwell by the last action, for a sensor that publishes no dwells."""
        if (action := self._latest.get(self._action)) is None:
            return [0.0] * self._world.n
        asked = self._world.dwell(action, 0 if isinstance(action, Beta) else action.state)
        return self._world.resource.by_target(np.array(asked)).tolist()

    def _ellipsoid(self, index: int, state: Floats, covariance: Floats) -> Marker:
        """The 95% region of a track's position."""
        from scipy.spatial.transform import Rotation

        variances, axes = np.linalg.eigh(covariance[:3, :3])
        marker = self._marker("tracks", index, Marker.SPHERE, state, 1.0, 0.35)
        x, y, z = (2 * _SIGMAS_95 * np.sqrt(np.maximum(variances, 1e-12))).tolist()
        marker.scale = Vector3(x=x, y=y, z=z)
        x, y, z, w = Rotation.from_matrix(axes * np.linalg.det(axes)).as_quat().tolist()
        marker.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
        return marker

    def _of_looks(self, radar: Floats, size: float) -> list[Marker]:
        """The last step's beams and detections, the tracks without a place, and the time line."""
        latest, markers = self._latest, []
        points = {"detections": detected_points(latest, radar)}
        if table := latest.get("track_table"):
            points["other_tracks"] = table.state[table.place < 0]
        for group, places in points.items():
            if len(places):
                markers.append(self._marker(group, 0, Marker.CUBE_LIST, (0, 0, 0), size / 3))
                markers[-1].points = [_point(place) for place in places]
        if dwells := latest.get("dwells"):
            groups = [
                "beams" if one >= 0 else "cued" if one == CUED else "search" for one in dwells.place
            ]
            shares, ends = dwells.duration / self._scenario.dt, direction(*dwells[2:4])
            for number, (group, share, end) in enumerate(zip(groups, shares, ends, strict=True)):
                markers.append(
                    self._line(group, number, [radar, radar + 60 * size * end], 3 * size * share)
                )
        else:
            shares = np.array([share for share in self._asked() if share > 0]).clip(max=1)
            groups = ["beams"] * len(shares)
        return markers + self._time_line(groups, shares, radar, size)

    def _time_line(
        self, groups: list[str], shares: Floats, radar: Floats, size: float
    ) -> list[Marker]:
        """A bar south of the scene, 120 sizes long for a step, with a piece for each dwell."""
        markers, left = [], radar + size * np.array([-60, -66, 0])
        for number, (group, share) in enumerate(zip(groups, shares, strict=True)):
            length = np.array([120 * size * share, 0, 0])
            markers.append(self._line(group, number, [left, left + 0.95 * length], 2 * size))
            markers[-1].ns, left = "time_line", left + length
        return markers

    def _marker(
        self, group: str, number: int, shape: int, place: Any, size: float, opacity: float = 1.0
    ) -> Marker:
        red, green, blue = _COLOURS[group]
        marker = Marker(header=self._header, ns=group, id=number, type=shape, action=Marker.ADD)
        marker.pose.position, marker.scale = _point(place), Vector3(x=size, y=size, z=size)
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=opacity)
        return marker

    def _line(self, group: str, number: int, points: list[Floats], width: float) -> Marker:
        marker = self._marker(group, number, Marker.LINE_STRIP, (0, 0, 0), width, 0.7)
        marker.points = [_point(point) for point in points]
        return marker

    def _text(self, group: str, number: int, place: Floats, size: float, text: str) -> Marker:
        marker = self._marker(group, number, Marker.TEXT_VIEW_FACING, place, 2 * size)
        marker.text = text
        return marker
