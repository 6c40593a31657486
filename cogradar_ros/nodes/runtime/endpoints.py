"""A node's side of the run's topics: checked and ordered on the way in, encoded on the way out."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.topic_endpoint_info import TopicEndpointInfo
from std_msgs.msg import Header

from cogradar_ros.nodes.runtime.composition import Composition, Handler
from cogradar_ros.nodes.runtime.graph import (
    OBSERVERS,
    external_topics,
    publications,
    ros_name,
    subscriptions,
)
from cogradar_ros.nodes.runtime.order import Order
from cogradar_ros.nodes.runtime.packing import Packer, real_header
from cogradar_ros.nodes.runtime.wire import BadMessageError, Decoder, encode, message_type, qos_of
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import FRAME, TOPICS

_MAX_WARNINGS = 20


def endpoint_id(endpoint: TopicEndpointInfo) -> str:
    """What a publisher or subscription is known by in every process."""
    return bytes(endpoint.endpoint_gid).hex()


class TopicNode(Node):
    """Publishes and hears the topics of one role. `inputs` and `outputs` hold its endpoints."""

    role: ClassVar[str]
    scenario: Scenario

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.composition = Composition([self.role])
        self.outputs: dict[str, Any] = {}
        self.inputs: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.dropped: Counter[str] = Counter()
        self._handed: list[str] = []
        self._packers: dict[str, Packer] = {}
        self._last_said: dict[str, tuple[Header, int, Any]] = {}

    def header(self) -> Header:
        """A header stamped now."""
        seconds, nanoseconds = divmod(self.get_clock().now().nanoseconds, 10**9)
        return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=FRAME)

    def advertise(self, topic: str) -> None:
        """Make the publisher of one of the role's topics."""
        name = ros_name(topic, self.scenario)
        self._packers[topic] = Packer(message_type(topic))
        self.outputs[topic] = self.create_publisher(message_type(topic), name, qos_of(topic))

    def send(self, topic: str, header: Header, step: int, fields: Mapping[str, Any]) -> None:
        """Publish on one of the role's topics."""
        publisher = self.outputs[topic]
        publisher.publish(encode(publisher.msg_type, real_header(header), step, fields))

    def say(self, topic: str, header: Header, step: int, frame: Any) -> None:
        """Publish a step's frame, and hand it to the nodes of this process that hear it."""
        self._last_said[topic] = (header, step, frame)
        publisher, pack = self.outputs[topic], self._packers[topic].pack
        self.composition.publish_packed(publisher, pack, header, step, frame)
        self.composition.hand_on(topic, step, header, frame)

    def say_again(self, step: int) -> None:
        """Repeat what the controller needs for a step that its predecessor never answered."""
        for topic in subscriptions("controller", self.scenario):
            if (last := self._last_said.get(topic)) and last[1] == step:
                self.say(topic, *last)

    def subscribe(self, topic: str, receive: Callable[[Any], None], raw: bool = False) -> None:
        """Call `receive` with every message of a topic, unchecked."""
        qos = qos_of(topic)
        if topic in external_topics(self.scenario):  # a plain publisher is not latched
            qos = QoSProfile(depth=qos.depth)
        self.inputs[topic] = self.create_subscription(
            message_type(topic), ros_name(topic, self.scenario), receive, qos, raw=raw
        )

    def order_of(self, topic: str) -> Order:
        """A new judge of which of the topic's steps this role takes."""
        order = Order(partial(self.drop, topic), allow_gaps=self.role in OBSERVERS)
        order.believes_jumps = "scene" in self.scenario.external
        order.expects_repeats = order.believes_jumps or (
            self.role != "controller" and topic in subscriptions("controller", self.scenario)
        )
        return order

    def listen(self, topic: str, handle: Handler) -> Order:
        """Call `handle(step, header, frame)` for each sound message of a topic, in order."""
        decoder, order = Decoder(topic, self.scenario), self.order_of(topic)
        packer = Packer(message_type(topic))

        def receive(data: bytes) -> None:
            try:
                decoder.check(message := packer.unpack(data))
            except BadMessageError as fault:
                self.drop(topic, str(fault))
                return
            for step, admitted in order.admit(message.step, message):
                handle(step, admitted.header, decoder(admitted))

        if any(topic in publications(role, self.scenario) for role in self.composition.roles):
            self.composition.listeners[topic].append(handle)
            self._handed.append(topic)
        else:
            self.subscribe(topic, receive, raw=True)
        return order

    def links(self) -> dict[str, dict[str, int]]:
        """How many readers each of its outputs reaches, and how many writers each input has."""
        listeners = self.composition.listeners
        writers = {name: self.count_publishers(one.topic_name) for name, one in self.inputs.items()}
        return {
            "readers": {
                name: one.get_subscription_count() + len(listeners.get(name, ()))
                for name, one in self.outputs.items()
            },
            "writers": writers | dict.fromkeys(self._handed, 1),
        }

    def found_subscriptions(self) -> dict[str, list[str]]:
        """The ids of the subscriptions that this node has discovered on each of its outputs."""
        return {
            name: sorted(map(endpoint_id, self.get_subscriptions_info_by_topic(one.topic_name)))
            for name, one in self.outputs.items()
        }

    def renew(self, topic: str) -> None:
        """Replace this node's endpoints on a topic. A latched publisher keeps its message."""
        if old := self.inputs.get(topic):
            self.destroy_subscription(old)
            self.subscribe(topic, old.callback, old.raw)
        if topic in self.outputs and topic in TOPICS and not TOPICS[topic].latched:
            self.destroy_publisher(self.outputs[topic])
            self.advertise(topic)

    def drop(self, topic: str, fault: str) -> None:
        """Count a message that was not used, and say so once for each kind."""
        self.dropped[f"{topic}: {fault}"] += 1
        self.warn(f"The {self.role} dropped a message on {topic}: {fault}.")

    def warn(self, text: str) -> None:
        """Log a warning and keep it for the summary, unless it was given before."""
        if text not in self.warnings and len(self.warnings) < _MAX_WARNINGS:
            self.warnings.append(text)
            self.get_logger().warning(text)
