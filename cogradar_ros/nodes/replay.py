"""The replay node: republishes a bag's own bytes, and stands in for the scene's heartbeat."""

from collections import Counter
from contextlib import ExitStack
from time import monotonic

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from cogradar_ros.data.bags.reader import Bag
from cogradar_ros.msg import Control, Status
from cogradar_ros.nodes.runtime.base import HEARTBEAT_S
from cogradar_ros.nodes.runtime.graph import LOOP
from cogradar_ros.nodes.runtime.roster import Roster
from cogradar_ros.nodes.runtime.wire import message_type, qos_of
from cogradar_ros.nodes.viewing.page import Page
from cogradar_ros.nodes.viewing.recorded import recorded_run
from cogradar_ros.topics import DEPTH, TOPICS

_SETTLE_S = 1.0
_SILENCE_S = 5.0


class ReplayNode(Node):
    """Plays one bag once. A live adversary is waited for, and its own topics are left to it."""

    def __init__(self, bag: Bag, topics: list[str], namespace: str) -> None:
        super().__init__("replay", namespace=namespace or "/")
        self._bag, self._steps, self._beat_at = bag, 0, 0.0
        self._outputs = {
            name: self.create_publisher(message_type(name), name, qos_of(name)) for name in topics
        }
        self._control = self.create_publisher(Control, "control", 16)
        self._roster = Roster(_SILENCE_S, None)
        self.create_subscription(Status, "status", self._roster.hear, 64)

    def idle(self, phase: int, seconds: float) -> None:
        """Keep announcing the phase, and wait at most so long for a message."""
        if monotonic() - self._beat_at > HEARTBEAT_S:
            self._beat_at = monotonic()
            self._control.publish(Control(step=self._steps, phase=phase))
        elif seconds <= 0:
            return
        rclpy.spin_once(self, timeout_sec=min(max(seconds, 0.0), HEARTBEAT_S))

    def _adversary_lag(self) -> int:
        if not self._roster.is_working("adversary"):
            return 0
        return self._steps - self._roster.peers["adversary"].step

    def wait_for_listeners(self, patience_s: float) -> None:
        """Wait until someone subscribes and discovery has settled, or the patience runs out."""
        deadline = monotonic() + patience_s
        while monotonic() < deadline:
            self.idle(Control.WAITING, 0.05)
            if any(publisher.get_subscription_count() for publisher in self._outputs.values()):
                deadline = min(deadline, monotonic() + _SETTLE_S)
            if (
                self._roster.is_working("adversary")
                and self._roster.peers["adversary"].phase == Status.STARTING
            ):
                deadline = monotonic() + _SETTLE_S

    def play(self, rate: float) -> Counter[str]:
        """Publish every message, `rate` times as fast as recorded, or flat out for 0."""
        live = self._roster.is_working("adversary")
        names = [
            name for name in self._outputs if not (live and TOPICS[name].publisher == "adversary")
        ]
        # A step is complete once the last of its roles in this bag has spoken.
        stepped = [
            name for name in names if TOPICS[name].every_step and TOPICS[name].publisher in LOOP
        ]
        counted = sorted(stepped, key=lambda name: -LOOP.index(TOPICS[name].publisher))[:1]
        published: Counter[str] = Counter()
        began, first_ns = monotonic(), None
        for name, time_ns, data in self._bag.messages(names):
            first_ns = time_ns if first_ns is None else first_ns
            due = began + (time_ns - first_ns) / 1e9 / rate if rate else 0.0
            self.idle(Control.RUNNING, 0.0)
            while monotonic() < due:
                self.idle(Control.RUNNING, due - monotonic())
            while self._adversary_lag() > DEPTH // 2 and self._roster.peers["adversary"].step:
                self.idle(Control.RUNNING, 0.05)
            self._outputs[name].publish(data)
            published[name] += 1
            if name in counted:
                self._steps = deserialize_message(data, message_type(name)).step + 1
        return published

    def finish(self) -> None:
        """Stay until the subscribers have everything, then say that the run is over."""
        for publisher in self._outputs.values():
            publisher.wait_for_all_acked(Duration(seconds=_SILENCE_S))
        began = monotonic()
        while monotonic() - began < (_SILENCE_S if self._adversary_lag() > 0 else _SETTLE_S):
            self.idle(Control.RUNNING, 0.05)
        fault = recorded_run(self._bag).fault  # for a live page in another process
        self._control.publish(Control(step=self._steps, phase=Control.FINISHED, reason=fault))
        self._control.wait_for_all_acked(Duration(seconds=_SETTLE_S))


def replay(
    bag: Bag,
    topics: list[str],
    namespace: str,
    rate: float,
    wait_s: float,
    page: Page | None = None,
) -> Counter[str]:
    """Republish some of a bag's topics, and return how many messages each had."""
    with ExitStack() as cleanup:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.shutdown)
        node = ReplayNode(bag, topics, namespace)
        cleanup.callback(node.destroy_node)
        if page:
            from cogradar_ros.nodes.viewing.beside import viewing_bag

            server = cleanup.enter_context(viewing_bag(page, bag, namespace))
            deadline = monotonic() + wait_s
            while not server.is_watched() and monotonic() < deadline:
                node.idle(Control.WAITING, 0.05)
        node.wait_for_listeners(_SETTLE_S if page else wait_s)
        published = node.play(rate)
        node.finish()
        return published
