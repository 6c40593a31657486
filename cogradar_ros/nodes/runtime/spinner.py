"""Runs the callbacks of a process's nodes, with a short path for their subscriptions and timers.

rclpy's executor rebuilds a wait set of every service, event and timer twice for each message, which
costs several times the radar's own work. Here subscriptions are waited on and taken directly, with
the calls that `rclpy.wait_for_message` makes. So are timers. The executor serves everything else.

Those calls are not rclpy's public interface. Where one is missing, the executor serves it all.
So it does once there is a callback that needs more than a plain call: a coroutine, or one that
takes the message's or the timer's info.
"""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from inspect import iscoroutinefunction, signature
from itertools import cycle
from operator import attrgetter
from time import monotonic_ns, sleep
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

_POLL_NS = 100_000_000  # the longest that a service request or a signal goes unnoticed
_POLLS_PER_SWEEP = 10  # a sweep takes a millisecond; unasked, it only finds QoS warnings
_BRISK_NS = 20_000_000  # the longest period of a timer that other timers make way for
_ROOM = 0.3  # of that period
_GATHER_S = 0.02
_MOST_IN_A_BATCH = 256
_PRIVATE_PARTS = {
    "WaitSet": ("clear_entities", "add_subscription", "add_service", "wait", "get_ready_entities"),
    "Subscription": ("pointer", "take_message"),
    "Timer": ("call_timer",),
}


def _wait_set_class(node: Node) -> Any:
    """rclpy's own WaitSet, or None unless all that the short path calls is there."""
    try:
        binding = import_module("rclpy.impl.implementation_singleton").rclpy_implementation
        for kind, names in _PRIVATE_PARTS.items():
            for name in names:
                getattr(getattr(binding, kind), name)
        binding.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
    except (ImportError, AttributeError, TypeError):
        return None
    return binding.WaitSet


def _is_plain(callback: Any, *arguments: None) -> bool:
    """Whether calling it with so many arguments is all that the executor would do."""
    try:
        signature(callback).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return not iscoroutinefunction(callback)


class Spinner:
    """Subscriptions and timers may be added or destroyed in a timer's or a service's callback.

    A `batched` node lets messages gather for a moment, so that it seldom takes a core from the
    nodes that the loop waits for. `others` are further nodes of the same process.
    """

    def __init__(self, node: Node, batched: bool, others: Sequence[Node] = ()) -> None:
        self._nodes, self._batched = [node, *others], batched
        self._new_wait_set = _wait_set_class(node)
        self.is_short = self._new_wait_set is not None
        """Whether the short path is in use."""
        self._executors = []
        # On the short path each node is swept by itself, so that no one pause is long.
        for group in [[one] for one in self._nodes] if self.is_short else [self._nodes]:
            self._executors.append(SingleThreadedExecutor(context=node.context))
            for one in group:
                self._executors[-1].add_node(one)
        idle: list[Any] = [None] * (_POLLS_PER_SWEEP - 1)
        self._to_sweep = cycle(one for executor in self._executors for one in (executor, *idle))
        self._poll_due = monotonic_ns()
        self._subscriptions: list[Any] = []
        self._timers: list[Any] = []
        self._timer: Any = None
        self._is_stale = False
        if self.is_short:
            self._prepare()

    def _prepare(self) -> None:
        """Catch up with new and destroyed subscriptions, and find what is due next."""
        subscriptions = [one for node in self._nodes for one in node.subscriptions]
        timers = [one for node in self._nodes for one in node.timers]
        if subscriptions != self._subscriptions or timers != self._timers:
            plain = [_is_plain(one.callback, None) for one in subscriptions]
            if not all(plain + [_is_plain(one.callback) for one in timers]):
                self._leave_to_executor()
                return
            self._timers = timers
        if subscriptions != self._subscriptions:
            self._subscriptions = subscriptions
            self._by_pointer = {one.handle.pointer: one for one in subscriptions}
            self._handles = [one.handle for one in subscriptions]
            context = self._nodes[0].context.handle
            self._wait_set = self._new_wait_set(len(subscriptions), 0, 0, 0, 0, 0, context)
        self._due, self._timer = self._next_due()

    def _next_due(self) -> tuple[int, Any]:
        """When to call which timer. None stands for a poll.

        Where nodes share a process with a brisk timer, anything else is called only straight after
        it, one at a time. A heartbeat that began late in a period would make the next step late,
        so after a slow step it waits a moment for a quicker one.
        """
        timers = [one for one in self._timers if not one.is_canceled()]
        due = {one: one.time_until_next_call() + monotonic_ns() for one in timers}
        due[None] = self._poll_due
        first = min(due, key=due.__getitem__)
        if timers and len(self._nodes) > 1:
            briskest = min(timers, key=attrgetter("timer_period_ns"))
            period, now = briskest.timer_period_ns, monotonic_ns()
            patience = 0 if due[briskest] - now > _ROOM * period else _BRISK_NS
            has_its_turn = self._timer is briskest and due[first] + patience <= now
            if period <= _BRISK_NS and not has_its_turn:
                first = briskest
        return due[first], first

    def _leave_to_executor(self) -> None:
        self.is_short = False
        for node, executor in zip(self._nodes[1:], self._executors[1:], strict=True):
            executor.remove_node(node)
            self._executors[0].add_node(node)

    def spin_once(self, block: bool = True) -> None:
        """Wait until a message or a timer is due, unless told not to, and handle what is."""
        if self._is_stale:  # not straight after the timer, whose step is then still under way
            self._is_stale = False
            self._prepare()
        if not self.is_short:
            self._executors[0].spin_once(_POLL_NS / 1e9 if block else 0.0)
            return
        left = self._due - monotonic_ns() if block else 0
        ready = self._wait(max(left, 0))
        if ready and self._batched and left > 0:
            sleep(_GATHER_S)
            ready = self._wait(0)
        for subscription in ready:
            take, kind, raw = (
                subscription.handle.take_message,
                subscription.msg_type,
                subscription.raw,
            )
            for _ in range(_MOST_IN_A_BATCH if self._batched else 1):
                if (taken := take(kind, raw)) is None:
                    break
                subscription.callback(taken[0])
        if (now := monotonic_ns()) >= self._due:
            if self._timer is None:
                self._poll_due = now + _POLL_NS
                self._poll()
            elif self._timer.is_ready():
                self._timer.handle.call_timer()
                self._timer.callback()
            self._is_stale = True

    def _poll(self) -> None:
        """Let the executor serve the nodes that have a request waiting, and now and then any."""
        in_turn = next(self._to_sweep)
        for node, executor in zip(self._nodes, self._executors, strict=True):
            if executor is in_turn or self._has_a_request(node):
                _sweep(executor)

    def _has_a_request(self, node: Node) -> bool:
        if not (services := list(node.services)):
            return False
        wait_set = self._new_wait_set(0, 0, 0, 0, len(services), 0, node.context.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(0)
        return bool(wait_set.get_ready_entities("service"))

    def _wait(self, timeout_ns: int) -> list[Any]:
        if not self._subscriptions:  # rcl refuses an empty wait set
            sleep(timeout_ns / 1e9)
            return []
        wait_set = self._wait_set
        wait_set.clear_entities()
        for handle in self._handles:
            wait_set.add_subscription(handle)
        wait_set.wait(timeout_ns)
        return list(map(self._by_pointer.get, wait_set.get_ready_entities("subscription")))

    def close(self) -> None:
        """Let go of the nodes."""
        for executor in self._executors:
            for node in executor.get_nodes():
                executor.remove_node(node)


def _sweep(executor: SingleThreadedExecutor) -> None:
    with suppress(TimeoutException):  # raised once all that was ready has been handed out
        while True:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            task()
            if (error := task.exception()) is not None:
                raise error
