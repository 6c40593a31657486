"""The spinner must serve all that rclpy's executor would, with or without its short path."""

import time
from itertools import pairwise

import pytest
import rclpy
from harness import PATIENCE_S, wait_until
from rcl_interfaces.srv import GetParameters
from rclpy.impl.implementation_singleton import rclpy_implementation
from std_msgs.msg import Int32

from cogradar_ros.nodes.runtime.spinner import Spinner


@pytest.fixture(params=["all there", "a method missing"])
def node(peer, domain, request, monkeypatch):
    """A node under an rclpy whose private parts are as the parameter says."""
    rclpy.init(args=[], domain_id=domain, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    made = rclpy.create_node("spun")
    if request.param == "a method missing":
        monkeypatch.delattr(rclpy_implementation.Timer, "call_timer")
    probe = Spinner(made, False)
    assert probe.is_short == (request.param == "all there")
    probe.close()
    yield made
    made.destroy_node()
    rclpy.shutdown()


def spin_until(spinner, condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        spinner.spin_once()


@pytest.mark.parametrize("batched", [False, True])
def test_a_subscription_made_by_a_timer_gets_every_message_in_order(node, peer, batched):
    heard = []

    def subscribe():
        node.destroy_timer(timer)
        node.create_subscription(Int32, "numbers", lambda one: heard.append(one.data), latched)

    latched = rclpy.qos.QoSProfile(depth=500, durability=rclpy.qos.DurabilityPolicy.TRANSIENT_LOCAL)
    timer = node.create_timer(0.02, subscribe)
    publisher = peer.node.create_publisher(Int32, "numbers", latched)
    for number in range(300):
        publisher.publish(Int32(data=number))
    spin_until(Spinner(node, batched), lambda: len(heard) >= 300)
    assert heard == list(range(300))


def test_parameter_requests_are_answered(node, peer):
    node.declare_parameter("scenario", "static")
    client = peer.node.create_client(GetParameters, "spun/get_parameters")
    wait_until(client.service_is_ready, "the service")
    answers = []
    # A request can be lost until the server has matched the client too, so keep asking.
    request = GetParameters.Request(names=["scenario"])
    node.create_timer(0.5, lambda: answers.append(client.call_async(request)))
    spin_until(Spinner(node, False), lambda: any(answer.done() for answer in answers))
    assert next(one for one in answers if one.done()).result().values[0].string_value == "static"


def test_a_callbacks_error_reaches_the_caller(node):
    node.create_guard_condition(lambda: 1 / 0).trigger()
    with pytest.raises(ZeroDivisionError):
        spin_until(Spinner(node, False), lambda: False)


def test_a_timer_that_is_always_due_starves_no_other_nodes(node):
    other, ticks = rclpy.create_node("other"), []
    node.create_timer(1e-6, lambda: None)
    other.create_timer(0.01, lambda: ticks.append(None))
    spin_until(Spinner(node, False, [other]), lambda: len(ticks) == 3)
    other.destroy_node()
    assert len(ticks) == 3


def test_beside_a_brisk_timer_the_others_are_called_one_at_a_time_straight_after_it(node):
    other, calls = rclpy.create_node("other"), []
    node.create_timer(0.01, lambda: calls.append("step"))
    for name in "ab":
        other.create_timer(0.055, lambda name=name: calls.append(name))
    spinner = Spinner(node, False, [other])
    spin_until(spinner, lambda: min(calls.count("a"), calls.count("b")) >= 5)
    other.destroy_node()
    before = {earlier for earlier, call in pairwise(calls) if call != "step"}
    assert before == {"step"} or not spinner.is_short


@pytest.mark.parametrize("form", ["async", "info", "async timer"])
@pytest.mark.parametrize("is_late", [False, True])
def test_every_form_of_callback_that_rclpy_takes_is_served(node, peer, form, is_late):
    other, received, ticks, gate = rclpy.create_node("other"), [], [], rclpy.Future()
    publisher = peer.node.create_publisher(Int32, "numbers", 1)

    def tick():
        ticks.append(publisher.publish(Int32(data=7)))
        if len(ticks) == 10:
            gate.set_result(7)

    async def awaiting(message):
        await gate
        received.append(message.data)

    async def awaiting_timer():
        received.append(await gate)

    def with_info(message, info):
        received.append(info["source_timestamp"] and message.data)

    other.create_timer(0.01, tick)
    early = Spinner(node, False, [other]) if is_late else None
    if form == "async timer":
        node.create_timer(0.01, awaiting_timer)
    else:
        node.create_subscription(Int32, "numbers", awaiting if form == "async" else with_info, 1)
    spin_until(early or Spinner(node, False, [other]), lambda: len(received) >= 2)
    other.destroy_node()
    assert set(received) == {7}
