"""What every node shares: its scenario, a heartbeat and a clean end."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration

from cogradar_ros.errors import InputError
from cogradar_ros.json_text import to_json
from cogradar_ros.msg import Control, Status
from cogradar_ros.nodes.runtime.configuration import Configuration
from cogradar_ros.nodes.runtime.diagnostics import diagnose, peak_memory_mb
from cogradar_ros.nodes.runtime.endpoints import TopicNode
from cogradar_ros.nodes.runtime.graph import OBSERVERS, publications
from cogradar_ros.nodes.runtime.wire import encode
from cogradar_ros.nodes.runtime.workspace import Workspace

HEARTBEAT_S = 1 / 3
INTERRUPTED, PAUSED = "interrupted", "paused"
_QUICK_TICK_S = 0.05  # at the start and the end, when the nodes wait for each other in turn


class RoleNode(TopicNode):
    """One role of the graph. The role, not the node's name, decides what it does."""

    default_name: ClassVar[str] = ""
    """The node's name, if that is not its role."""

    def __init__(self) -> None:
        super().__init__(self.default_name or self.role)
        self._configuration = Configuration(self)
        folder = self._configuration.workspace
        self.workspace = Workspace(folder) if folder else None
        self.plan: dict[str, Any] = (self.workspace and self.workspace.read("plan")) or {}
        self.instance, self.phase, self.steps = secrets.randbits(63), Status.STARTING, 0
        self.ending: str | None = None
        """None while the run goes on; then empty if it finished, or why it was cut short."""
        self.error: str | None = None
        self.exit_status = 0
        self.logged_warnings: list[str] = []
        """What this process has logged. It is not published, as it may depend on the secret."""
        self.started_at = monotonic()
        self.scene_heard_at: float | None = None
        self.scene_steps = 0
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._to_renew: set[str] = set()
        self._reported: tuple[float, Any] = (0.0, None)
        self._owes_report = False
        self._parent = os.getppid()
        self._status = self.create_publisher(Status, "status", 16)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 16)
        if self.role not in OBSERVERS:
            self._control = self.create_publisher(Control, "control", 16)
        self.create_subscription(Control, "control", self._hear_control, 16)

    def open(self) -> None:
        """Load the scenario and set the node up. Raises InputError or RunError."""
        self.scenario = self._configuration.load()
        if self.role in self.scenario.external and not self.default_name:
            raise InputError(f"the scenario's `external` leaves the {self.role} to your own node")
        if self.role not in ("controller", "monitor"):
            self.scenario = self.scenario.public(self.role)
        for topic in publications(self.role, self.scenario):
            self.advertise(topic)
        self.phase = Status.READY
        with self.saying_starting():
            self.setup()
        self.started_at = monotonic()
        self._ticker = self.create_timer(_QUICK_TICK_S, self._beat, clock=self.steady_clock)

    @contextmanager
    def saying_starting(self) -> Iterator[None]:
        """Keep up the heartbeat through a slow start, so that it is not taken for a death."""
        done = threading.Event()

        def beat() -> None:
            while not done.is_set():
                self._send_status(Status.STARTING, {})
                done.wait(HEARTBEAT_S)

        thread = threading.Thread(target=beat)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def setup(self) -> None:
        """Build the component and subscribe."""

    def tick(self) -> None:
        """Housekeeping: at each heartbeat, and more often before the start and after the end."""

    def figures(self) -> dict[str, Any]:
        """The role's own figures. They are published, so they must not depend on the secret."""
        return {}

    def private_figures(self) -> dict[str, Any]:
        """Figures for the launcher on this host alone."""
        return {}

    def trouble(self) -> str:
        """What is wrong right now, for /diagnostics."""
        return ""

    def on_control(self, control: Control) -> None:
        """React to the scene's heartbeat."""

    def on_end(self) -> None:
        """The run has ended. A node with work left overrides this and sets DONE later."""
        self.phase = Status.DONE

    def teardown(self) -> None:
        """Release what `setup` opened. It runs after any ending but a failed `setup`."""

    def announce(self, phase: int, reason: str = "") -> None:
        """Tell every node the state of the run."""
        fields = {"instance": self.instance, "phase": phase, "reason": reason}
        self._control.publish(encode(Control, self.header(), self.steps, fields))

    def end(self, reason: str) -> None:
        """End this node's part in the run. An empty reason means that the run finished."""
        if self.ending is None:
            self.ending = reason
            self._tick_every(_QUICK_TICK_S)
            self.on_end()

    def stop(self, reason: str) -> None:
        """Cut the run short. Only an observer can leave without ending it for everyone."""
        if self.ending is None and self.role not in OBSERVERS:
            self.announce(Control.ABORTED, reason)
        self.end(reason)

    def on_signal(self) -> None:
        """Ctrl-C or SIGTERM. If the launcher did not ask for it, the run names this node."""
        sleep(0.1)  # a launcher that got the same Ctrl-C writes its note meanwhile
        asked = self.workspace.read("stop") if self.workspace else INTERRUPTED
        self.stop(asked or f"the {self.role} was stopped by a signal")

    def _hear_control(self, control: Control) -> None:
        if control.phase < Control.FINISHED:
            self.scene_heard_at, self.scene_steps = monotonic(), control.step
            if control.phase == Control.WAITING:
                self._to_renew.update(control.reason.split())
            elif control.phase == Control.RESEND:
                self.say_again(control.step)
            self.on_control(control)
        elif self.scene_heard_at is not None or self.steps:  # else the tail of an earlier run
            self.scene_steps = max(self.scene_steps, control.step)
            self.end(control.reason if control.phase == Control.ABORTED else "")

    def launcher_is_gone(self) -> bool:
        """Whether the process that started this node has died."""
        launcher = self.plan.get("launcher")
        return os.getppid() != self._parent or bool(
            launcher and not os.path.exists(f"/proc/{launcher}")
        )

    def _beat(self) -> None:
        if self._owes_report:
            self._owes_report = False
            self.report()
            return
        if self.ending is None:
            self._watch()
        while self._to_renew and not (self.steps or self.scene_steps):
            self.renew(self._to_renew.pop())
        self.tick()
        if self.ending is None and (self.steps or self.scene_steps):
            self.composition.deliver()  # the tick may have sent a step, which must not wait
            # The nodes of one process beat out of step and in halves, or they would fill a period.
            roles = self.composition.roles
            self._owes_report = len(roles) > 1
            period_s = HEARTBEAT_S * (1 - 0.03 * roles.index(self.role))
            self._tick_every(period_s / 2 if self._owes_report else period_s)
            if not self._owes_report:
                self.report()
            return
        news = (self.phase, self.steps, self.links(), self._status.get_subscription_count())
        if news != self._reported[1] or monotonic() - self._reported[0] > HEARTBEAT_S:
            self._reported = (monotonic(), news)
            self.report()

    def _tick_every(self, seconds: float) -> None:
        if self._ticker.timer_period_ns != (period_ns := round(seconds * 1e9)):
            self._ticker.timer_period_ns = period_ns
            self._ticker.reset()

    def _watch(self) -> None:
        timeouts = self.scenario.timeouts
        if self.launcher_is_gone():
            self.stop(INTERRUPTED)
        elif self.workspace and (reason := self.workspace.read("stop")):
            self.stop(reason)
        elif self.scene_heard_at is not None:
            if monotonic() - self.scene_heard_at > timeouts.silence_s:
                self.stop(f"the scene has been silent for {timeouts.silence_s:g} s")
        elif not self.steps and monotonic() - self.started_at > timeouts.start_s:
            self.stop(f"no scene was heard in {timeouts.start_s:g} s")

    def _all_figures(self) -> dict[str, Any]:
        own = self.figures() if self.phase != Status.STARTING and not self.error else {}
        return {
            "steps": self.steps,
            "dropped": self.dropped,
            "error": self.error,
            "ending": self.ending,
            "peak_memory_mb": peak_memory_mb(),
            **own,
            "warnings": [*self.warnings, *own.get("warnings", ())],
        }

    def links(self) -> dict[str, dict[str, Any]]:
        """Before the start, also the ids of subscriptions: a user's node cannot report its own."""
        links: dict[str, dict[str, Any]] = super().links()
        if self.phase == Status.READY and self.scenario.external and not self.scene_steps:
            links["subscriptions"] = self.found_subscriptions()
        return links

    def report(self) -> None:
        """Publish the heartbeat on `status`, and its readable part on /diagnostics."""
        figures = self._all_figures()
        self._send_status(self.phase, {**figures, **self.links()})
        if self._diagnostics.get_subscription_count():
            trouble = self.error or self.trouble()
            status = diagnose(self.get_fully_qualified_name(), figures, trouble)
            self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))

    def _send_status(self, phase: int, figures: dict[str, Any]) -> None:
        fields = {"role": self.role, "instance": self.instance, "phase": phase}
        fields["figures"] = to_json(figures, indent=None)
        self._status.publish(encode(Status, self.header(), self.steps, fields))

    def fail(self, error: Exception) -> None:
        """Give up because of this node's own error."""
        self.error = self.error or f"the {self.role} failed: {error}"
        self.exit_status = 2 if isinstance(error, InputError) else 1
        if self.ending is None and self.role not in OBSERVERS:
            self.announce(Control.ABORTED, self.error)
        if self.workspace is None:
            self.get_logger().error(self.error)
        self.phase = Status.FAILED

    def sign_off(self) -> None:
        """Send the last status, and give subscribers a moment to receive what is in flight."""
        self.report()
        deadline = monotonic() + 1.5
        for publisher in self.publishers:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - monotonic(), 0.01)))
        if self.workspace:
            private = {} if self.error else self.private_figures()
            figures = self._all_figures()
            warnings = [*figures["warnings"], *private.get("warnings", ()), *self.logged_warnings]
            self.workspace.write(f"{self.role}.last", {**figures, **private, "warnings": warnings})
