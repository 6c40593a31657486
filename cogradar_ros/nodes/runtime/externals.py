"""Finds the user's own nodes on the ROS graph. They send no heartbeat, and may have any name."""

from collections import defaultdict
from time import monotonic
from typing import NamedTuple

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.topic_endpoint_info import TopicEndpointInfo

from cogradar_ros.engine.wiring import run_topics, wiring
from cogradar_ros.nodes.runtime.endpoints import TopicNode, endpoint_id
from cogradar_ros.nodes.runtime.graph import (
    LOOP,
    answer_topic,
    external_topics,
    roles_of,
    subscriptions,
    unpaced_roles,
)
from cogradar_ros.topics import PROBES, TOPICS

_LOOK_EVERY_S = 0.2


class ExternalSubscription(NamedTuple):
    """A subscription of the user's node in `role`, to a topic that one of our nodes publishes."""

    role: str
    topic: str
    id: str


def _owner(endpoint: TopicEndpointInfo) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


class Externals:
    """Which external roles are still awaited.

    A topic is needed if one of our loop's nodes hears it, or if the user's publisher of a needed
    topic does. So one node may fill several roles without publishing what passes between them.
    """

    def __init__(self, node: TopicNode) -> None:
        self._node, self._scenario = node, node.scenario
        self._theirs = external_topics(node.scenario)
        self._topics = [topic.name for topic in run_topics(node.scenario) if topic.every_step]
        self._looked_at = 0.0
        self._missing: list[str] = list(node.scenario.external)
        self._faults: list[str] = []
        self.published: list[str] = []
        """The external topics that had a usable publisher at the last look."""
        self.subscriptions: list[ExternalSubscription] = []
        """Those that the roles' nodes had at the last look."""

    def missing(self) -> list[str]:
        """The roles whose nodes have not come."""
        if self._scenario.external and monotonic() - self._looked_at > _LOOK_EVERY_S:
            self._look()
            self._looked_at = monotonic()
        return self._missing

    def _look(self) -> None:
        self._faults = []
        writers = {
            topic: [_owner(one) for one in self._endpoints(topic, publishing=True)]
            for topic in self._theirs
        }
        readers = {topic: self._endpoints(topic, publishing=False) for topic in self._topics}
        hears = defaultdict(list)
        for topic, endpoints in readers.items():
            for reader in endpoints:
                hears[_owner(reader)].append(topic)
        self.published = [topic for topic, owners in writers.items() if owners]
        missing, needed = set(), self.needed_by_us()
        for topic in needed:  # which grows meanwhile
            role = self._theirs[topic]
            listens = any(hears[one] for one in writers[topic])
            if not writers[topic] or not (listens or role in unpaced_roles(self._scenario)):
                missing.add(role)
            for one in writers[topic]:
                needed += [t for t in hears[one] if t in self._theirs and t not in needed]
        role_of = {owner: self._theirs[topic] for topic in needed for owner in writers[topic]}
        if "adversary" in self._scenario.external:
            adversaries = self._adversaries(writers, hears)
            role_of = dict.fromkeys(adversaries, "adversary") | role_of
            if not adversaries:
                missing.add("adversary")
        self._missing = [role for role in (*LOOP, "adversary") if role in missing]
        self.subscriptions = [
            ExternalSubscription(role_of[_owner(one)], topic, endpoint_id(one))
            for topic, endpoints in readers.items()
            for one in endpoints
            if topic not in self._theirs and _owner(one) in role_of
        ]

    def needed_by_us(self) -> list[str]:
        """The external topics that the nodes of our loop cannot do without."""
        ours = [role for role in roles_of(self._scenario) if role in LOOP]
        heard = (topic for role in ours for topic in subscriptions(role, self._scenario))
        return [
            topic for topic in dict.fromkeys(heard) if topic in self._theirs and topic != PROBES
        ]

    def _endpoints(self, topic: str, publishing: bool) -> list[TopicEndpointInfo]:
        """The endpoints that can match ours. The others are noted, with the cause."""
        node, name = self._node, self._node.resolve_topic_name(topic)
        find = (
            node.get_publishers_info_by_topic
            if publishing
            else node.get_subscriptions_info_by_topic
        )
        usable, verb = [], "publishes" if publishing else "subscribes to"
        for one in find(name):
            qos, fault = one.qos_profile, ""
            if one.topic_type != TOPICS[topic].type_name:
                fault = f"as {one.topic_type}"
            elif publishing and qos.reliability == ReliabilityPolicy.BEST_EFFORT:
                fault = "best-effort, and must be reliable"
            elif not publishing and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                fault = "transient-local, and must be volatile"
            if fault:
                self._faults.append(f"{_owner(one)} {verb} {name} {fault}")
            else:
                usable.append(one)
        return usable

    def _adversaries(self, writers: dict[str, list[str]], hears: dict[str, list[str]]) -> list[str]:
        """An adversary may only listen. Then it is a listener that has no other part in the run."""
        status = self._node.resolve_topic_name("status")
        others = set(map(_owner, self._node.get_publishers_info_by_topic(status)))
        adversaries: set[str] = set()
        for topic, role in self._theirs.items():
            (adversaries if role == "adversary" else others).update(writers[topic])
        overheard = set(wiring("adversary", self._scenario).hears)
        return [
            one
            for one, topics in hears.items()
            if topics and "_UNKNOWN_" not in one  # a node's name arrives after its endpoints
            if one in adversaries or (one not in others and overheard & set(topics))
        ]

    def awaited(self, role: str) -> str:
        """What a node must do to fill a role, with the topics' full names and types."""
        scenario, wires = self._scenario, wiring(role, self._scenario)
        if role == "adversary":
            return f"your adversary: a node that subscribes to {self.named(*wires.hears)}"
        first = LOOP.index(role)
        while first and LOOP[first - 1] in scenario.external and self._is_silent(LOOP[first - 1]):
            first -= 1
        roles = LOOP[first : LOOP.index(role) + 1]
        later = [wiring(one, scenario).hears for one in LOOP[LOOP.index(role) + 1 :]]
        wanted = {answer_topic(scenario), *self.needed_by_us()}.union(*later)
        duty = f"publishes {self.named(*(one for one in wires.says if one in wanted))}"
        if hears := wiring(roles[0], scenario).hears:
            duty = f"subscribes to {self.named(*hears)} and {duty}"
        between = [topic for one in roles[1:] for topic in wiring(one, scenario).hears]
        chain = f", or several joined by {self.named(*between)}" if between else ""
        return f"your {' and '.join(roles)}: a node that {duty}{chain}"

    def _is_silent(self, role: str) -> bool:
        return not set(wiring(role, self._scenario).says) & set(self.published)

    def faults(self) -> list[str]:
        """Endpoints that were seen at the last look, and can never match."""
        return list(dict.fromkeys(self._faults))

    def named(self, *topics: str) -> str:
        """The topics' full names and types."""
        resolve = self._node.resolve_topic_name
        return " and ".join(f"{resolve(one)} ({TOPICS[one].type_name})" for one in topics)
