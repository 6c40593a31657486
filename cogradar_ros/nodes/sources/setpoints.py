"""Each `setpoint_type`: the messages that carry a position and a velocity to a vehicle."""

from collections.abc import Callable
from math import cos, nan, sin
from time import monotonic
from typing import Any, ClassVar

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from cogradar_ros.arrays import Floats
from cogradar_ros.nodes.runtime.wire import best_effort
from cogradar_ros.nodes.sources.base import message_type_name
from cogradar_ros.nodes.sources.offboard_gate import OffboardGate
from cogradar_ros.nodes.sources.px4 import px4_messages
from cogradar_ros.radar.targets.live import body_to_world, ned_to_enu
from cogradar_ros.topics import FRAME

_DEPTH = 10
_LAST_STOP_S = 1.0
_TYPE_OF_MESSAGE = {
    "nav_msgs/Odometry": "odometry",
    "geometry_msgs/PoseStamped": "pose",
    "geometry_msgs/Twist": "twist",
    "px4_msgs/TrajectorySetpoint": "px4",
}


def _xyz(vector: Floats) -> dict[str, float]:
    return dict(zip("xyz", vector.tolist(), strict=True))


class Sender:
    """Sends one target's setpoints. Publishers are reliable, which any subscriber matches."""

    steers_autopilot: ClassVar[bool] = True
    """Whether an autopilot takes them, which must never be made to take off."""

    def __init__(self, node: Any, source: Any) -> None:
        self._source, self._topic = source, source.target.setpoint_topic
        self._node = node
        self._publisher: Any = None
        self._has_warned_of_mode = False
        self._open(node)

    def _open(self, node: Any) -> None:
        """Create the publishers."""

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        """Send east-north-up metres and m/s about the vehicle's own origin."""
        raise NotImplementedError

    def is_withheld(self) -> bool:
        """Whether the vehicle's flight mode forbids setpoints now."""
        return False

    def close(self) -> None:
        """The last setpoint has been sent."""

    def _warn_of_unknown_mode(self, cause: str) -> None:
        if not self._has_warned_of_mode:
            self._has_warned_of_mode = True
            self._source.warn(
                f"{self._source.target.name}: {cause}, so the mode that its pilot chose is "
                "unknown. If an earlier run left it in Offboard or Guided, it obeys at once."
            )

    def trouble(self, has_ended: bool) -> str:
        """Why setpoints do not reach the vehicle, if that is known."""
        if self._publisher is None or self._publisher.get_subscription_count():
            return ""
        topic, ours = self._publisher.topic_name, message_type_name(self._publisher.msg_type)
        problem = f"nothing receives its setpoints on {topic} ({ours})"
        subscribers = self._node.get_subscriptions_info_by_topic(topic)
        theirs = sorted({one.topic_type.replace("/msg/", "/") for one in subscribers} - {ours})
        key = f"targets.{self._source.index}"
        if not theirs:
            return f"{problem}. Check {key}.setpoint_topic"
        problem += f", where the subscribers take {' and '.join(theirs)}"
        if fitting := _TYPE_OF_MESSAGE.get(theirs[0]):
            return f"{problem}. Set {key}.setpoint_type to {fitting}"
        return problem


class OdometrySender(Sender):
    """Position and velocity on the source's own axes, for RotorPy or a node of your own."""

    steers_autopilot = False

    def _open(self, node: Any) -> None:
        self._publisher = node.create_publisher(Odometry, self._topic, _DEPTH)

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        frame = FRAME
        if self._source.is_ned:  # the swap is its own inverse; the suffix is REP 103's
            position, velocity, frame = ned_to_enu(position), ned_to_enu(velocity), f"{FRAME}_ned"
        setpoint = Odometry(header=Header(stamp=stamp, frame_id=frame), child_frame_id=frame)
        setpoint.pose.pose.position = Point(**_xyz(position))
        setpoint.twist.twist.linear = Vector3(**_xyz(velocity))
        self._publisher.publish(setpoint)


class PoseSender(Sender):
    """For MAVROS's `setpoint_position/local`, which is east-north-up and always sets the yaw."""

    def _open(self, node: Any) -> None:
        self._publisher = node.create_publisher(PoseStamped, self._topic, _DEPTH)
        self._yaw: float | None = None

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        self._warn_of_unknown_mode("no flight mode is read through MAVROS")
        if self._yaw is None:
            self._yaw = self._source.heading()
        setpoint = PoseStamped(header=Header(stamp=stamp, frame_id=FRAME))
        setpoint.pose.position = Point(**_xyz(position))
        setpoint.pose.orientation = Quaternion(z=sin(self._yaw / 2), w=cos(self._yaw / 2))
        self._publisher.publish(setpoint)


class TwistSender(Sender):
    """A velocity command for a simulator, in the vehicle's body frame or on the source's own axes.
    It holds no position and asks for no turn, so `VelocitySteering` works out the velocity."""

    steers_autopilot = False

    def _open(self, node: Any) -> None:
        self._publisher = node.create_publisher(Twist, self._topic, _DEPTH)

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        source = self._source
        if source.is_ned:
            velocity = ned_to_enu(velocity)
        if source.target.setpoint_frame != "world":
            w, axis = source.attitude(source.latest)
            velocity = body_to_world(w, -np.asarray(axis), velocity)  # the inverse turn
        if not np.isfinite(velocity).all():
            velocity = np.zeros(3)
            source.warn(
                f"{source.target.name}: {source.place} gives no attitude, which a twist in the "
                "body frame needs, so it is told to stop."
            )
        self._publisher.publish(Twist(linear=Vector3(**_xyz(velocity))))

    def close(self) -> None:
        """A stop that was lost on its way is only sent again while this process lives."""
        self._publisher.wait_for_all_acked(Duration(seconds=_LAST_STOP_S))


class Px4Sender(Sender):
    """`TrajectorySetpoint` in north-east-down, where NaN leaves a quantity uncontrolled, and the
    `OffboardControlMode` that PX4 takes as proof of life. `OffboardGate` decides which are sent."""

    def _open(self, node: Any) -> None:
        self._messages = messages = px4_messages()
        qos = QoSProfile(depth=1)  # not latched, or a late subscriber would get an old setpoint
        beside = "".join(self._topic.rpartition("/")[:2]) + "offboard_control_mode"
        self._modes = node.create_publisher(messages.OffboardControlMode, beside, qos)
        self._publisher = node.create_publisher(messages.TrajectorySetpoint, self._topic, qos)
        self._gate = gate = OffboardGate()
        self._source.on_vehicle_time = gate.on_vehicle_time
        self._mode_topic = self._subscribe(
            messages.VehicleControlMode,
            "vehicle_control_mode",
            lambda mode: gate.on_mode(monotonic(), mode.flag_control_offboard_enabled),
        )
        self._status_topic = self._subscribe(
            messages.VehicleStatus,
            "vehicle_status",
            lambda status: gate.on_chosen_mode(
                status.nav_state_user_intention == status.NAVIGATION_STATE_OFFBOARD
            ),
        )
        self._subscribe(
            messages.VehicleLandDetected,
            "vehicle_land_detected",
            lambda detected: gate.on_landed(detected.landed),
        )

    def _subscribe(self, kind: type, name: str, callback: Callable[[Any], None]) -> str:
        """Subscribe to a topic of the vehicle which gets the setpoints, and name it for warnings.

        With unusual names it is beside the odometry. PX4 adds a message's version to its topic.
        """
        *folders, _ = self._topic.split("/")
        if folders[-1:] == ["in"]:
            folders[-1] = "out"
        else:
            *folders, _ = self._source.target.topic.split("/")
        if version := getattr(kind, "MESSAGE_VERSION", 0):
            name += f"_v{version}"
        topic = "/".join([*folders, name])
        reports = self._node.create_subscription(kind, topic, callback, best_effort(1))
        return f"{reports.topic_name} ({message_type_name(kind)})"

    def is_withheld(self) -> bool:
        return not self._gate.allows_setpoints(monotonic())

    def trouble(self, has_ended: bool) -> str:
        unreceived = super().trouble(has_ended)
        return unreceived or self._gate.trouble(monotonic(), self._mode_topic, has_ended)

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        now = monotonic()
        if not self._gate.allows_proof_of_life(now):
            return
        if not self._gate.knows_chosen_mode:
            self._warn_of_unknown_mode(f"{self._status_topic} is silent")
        timestamp = self._source.timestamp_us()
        self._modes.publish(self._messages.OffboardControlMode(timestamp=timestamp, position=True))
        if not self._gate.allows_setpoints(now):
            return
        setpoint = self._messages.TrajectorySetpoint(timestamp=timestamp, yaw=nan, yawspeed=nan)
        setpoint.position = ned_to_enu(position).astype("float32")
        setpoint.velocity = ned_to_enu(velocity).astype("float32")
        setpoint.acceleration[:] = setpoint.jerk[:] = nan
        self._publisher.publish(setpoint)


class MavlinkSender(Sender):
    """SET_POSITION_TARGET_LOCAL_NED, on the link that the vehicle is heard on."""

    def send(self, stamp: Any, position: Floats, velocity: Floats) -> None:
        self._warn_of_unknown_mode("no flight mode is read over MAVLink")
        self._source.steer(position, velocity)


SENDERS: dict[str, type[Sender]] = {
    "odometry": OdometrySender,
    "pose": PoseSender,
    "twist": TwistSender,
    "px4": Px4Sender,
    "mavlink": MavlinkSender,
}
