"""What the scene's node does for the whole run: it starts, pauses, watches and ends it."""

from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from std_srvs.srv import Trigger

from cogradar_ros.engine.wiring import wiring
from cogradar_ros.msg import Control, Status
from cogradar_ros.nodes.runtime.base import HEARTBEAT_S, PAUSED, RoleNode
from cogradar_ros.nodes.runtime.externals import Externals
from cogradar_ros.nodes.runtime.graph import LOOP, OBSERVERS, answer_topic, needed_roles
from cogradar_ros.nodes.runtime.roster import Roster
from cogradar_ros.nodes.runtime.start_gate import StartGate

_NOTICE_S = 5.0
_SETTLE_S = 1.0  # for an external node to find our endpoints, which it has no way to tell us


class Conductor(RoleNode):
    """Opens the start gate, serves `pause`, `resume`, `step` and `stop`, and names a stuck node.

    A subclass sends the steps. It sets `in_flight` and `sent_at`, and asks `take_turn` for each.
    """

    role = "scene"

    def setup(self) -> None:
        scenario = self.scenario
        self.roster = Roster(scenario.timeouts.silence_s, self.workspace)
        self.externals = Externals(self)
        self.running = self.in_flight = self.paused = self.stopping = False
        self.sent_at = self._excused_at = monotonic()
        self._gate = StartGate(scenario, self.roster, self.workspace, self.plan.get("roles", []))
        self._single_steps = 0
        self._noticed, self._announced_at, self._unready_at = "", 0.0, monotonic()
        self.answers = self.listen(answer_topic(scenario), self.on_answer)
        self.create_subscription(Status, "status", self.roster.hear, 64)
        services = {
            "pause": self._pause,
            "resume": self._resume,
            "step": self._step,
            "stop": self._finish_early,
        }
        for name, serve in services.items():
            self.create_service(Trigger, name, partial(self._serve, serve))

    def begin(self) -> None:
        """Every node is ready."""

    def advance(self) -> None:
        """Send the next step, if it is time."""

    def on_answer(self, step: int, header: Any, frame: Any) -> None:
        """The action of a step has come."""

    def on_pause(self) -> None:
        """The run has paused."""

    def also_awaits(self) -> list[str]:
        """What else, besides nodes, the run cannot start without."""
        return []

    def would_rather_wait(self) -> bool:
        """Whether something is worth another moment before the start."""
        return False

    def has_sent_all(self) -> bool:
        """Whether no step is left to send."""
        raise NotImplementedError

    def may_send(self) -> bool:
        """Whether the run is going, or is paused with a single step asked for."""
        going = self.running and self.ending is None and not self.stopping
        return going and (not self.paused or self._single_steps > 0) and not self.has_sent_all()

    def take_turn(self) -> None:
        """Note that a step is being sent."""
        self._single_steps -= self._single_steps > 0
        self.in_flight, self.sent_at = True, monotonic()

    # Services

    def _serve(self, serve: Callable[[], tuple[bool, str]], _: Any, response: Any) -> Any:
        over = self.ending is not None or self.stopping or self.has_sent_all()
        response.success, response.message = (False, "the run is ending") if over else serve()
        return response

    def _pause(self) -> tuple[bool, str]:
        if not self.paused:
            self.paused = True
            self.on_pause()
        return True, f"paused after {self.steps + self.in_flight} steps"

    def _resume(self) -> tuple[bool, str]:
        self.paused, self._single_steps = False, 0
        self.advance()
        return True, "running" if self.running else "waiting to start"

    def _step(self) -> tuple[bool, str]:
        if not self.paused:
            return False, "the run is not paused: call pause first"
        number = self.steps + self.in_flight + self._single_steps
        self._single_steps += 1
        self.advance()
        return True, f"taking step {number}"

    def _finish_early(self) -> tuple[bool, str]:
        self.stopping = True
        return True, f"stopping after {self.steps + self.in_flight} steps"

    # The run's life

    def tick(self) -> None:
        if self.ending is not None:
            return
        is_over = not self.in_flight and (self.stopping or self.has_sent_all())
        if self.roster.doubled:
            self.stop(f"two {self.roster.doubled} nodes share this namespace")
        elif is_over and self._observers_caught_up():
            self.announce(Control.FINISHED)
            self.end("")
        elif not self.running:
            self._try_to_start()
        elif self.in_flight and self._is_overdue():
            self.stop(f"step {self.steps} was never answered: {self._culprit()}")
        else:
            phase = Control.RESEND if self._controller_awaits_inputs() else Control.RUNNING
            self.announce(phase, PAUSED if self.paused else "")
            self.advance()

    def _is_overdue(self) -> bool:
        """Whether the step in flight has gone unanswered for too long.

        A restarted controller has as long to start as a new one. Its answer then has the usual
        time to arrive, since its status can arrive first.
        """
        roster, timeouts, now = self.roster, self.scenario.timeouts, monotonic()
        restarting = "controller" in roster.restarted and roster.peers["controller"].step == 0
        if restarting and roster.is_working("controller"):
            self._excused_at = now
            return now - self.sent_at > timeouts.start_s
        return now - max(self.sent_at, self._excused_at) > timeouts.silence_s

    def _try_to_start(self) -> None:
        now, externals = monotonic(), self.externals
        theirs = [externals.awaited(role) for role in externals.missing()]
        self._gate.outside = externals.published
        self._gate.external_subscriptions = externals.subscriptions
        ours = [*self._gate.waiting_for(), *self.also_awaits()]
        waiting, waited = "; ".join(filter(None, [", ".join(ours), *theirs])), now - self.started_at
        if theirs and externals.faults():
            waiting += f" ({'; '.join(externals.faults())})"
        if waiting:
            self._unready_at = now
        settling = self.scenario.external and now - self._unready_at < _SETTLE_S
        is_overdue = waited > self.scenario.timeouts.start_s
        if is_overdue and (theirs or set(ours) - set(OBSERVERS)):
            self.stop(f"gave up after {waited:.0f} s of waiting for {waiting}")
        elif not is_overdue and (waiting or self.would_rather_wait() or settling):
            self._say_waiting(waiting if waited > _NOTICE_S or not ours else "")
        else:
            for role in {*self._gate.absent(), *ours}:
                self.warn(f"The run started without its {role}.")
            self.running = True
            self.announce(Control.RUNNING)
            self.begin()

    def _say_waiting(self, notice: str) -> None:
        renewals = self._gate.topics_to_renew()
        if renewals or monotonic() - self._announced_at > HEARTBEAT_S / 2:
            self._announced_at = monotonic()
            self.announce(Control.WAITING, " ".join(renewals))
        if notice and notice != self._noticed:
            self._noticed = notice
            self.get_logger().info(f"waiting for {notice}")

    def _controller_awaits_inputs(self) -> bool:
        """A restarted controller, once it is matched, needs what its predecessor took."""
        roster = self.roster
        if not (self.in_flight and "controller" in roster.restarted):
            return False
        working = [role for role in (*LOOP, *OBSERVERS) if roster.is_working(role, _NOTICE_S / 2)]
        is_new = "controller" in working and roster.peers["controller"].step == 0
        return is_new and not self._gate.unmatched(working)

    def _observers_caught_up(self) -> bool:
        """Publishers stay until their last steps are read, but not for a stuck reader."""
        behind = (
            self.roster.is_working(role) and self.roster.peers[role].step < self.steps
            for role in OBSERVERS
            if role not in self.scenario.external
        )
        return not any(behind) or monotonic() - self.sent_at > self.scenario.timeouts.silence_s

    def _culprit(self) -> str:
        roster, scenario = self.roster, self.scenario
        for role in needed_roles(scenario):
            if not roster.is_working(role, scenario.timeouts.silence_s / 2):
                return f"the {role} is silent"
        suspects: list[str] = []
        for role in LOOP[1:]:
            if role in scenario.external:
                suspects.append(role)
            elif roster.peers[role].step > self.steps:
                suspects.clear()
            elif suspects:
                break
            else:
                return f"the {role} did not get it"
        return self.silence_of(suspects) if suspects else "the scene did not get it"

    def silence_of(self, roles: list[str]) -> str:
        """Words for external roles that owe a message, with what was dropped of theirs."""
        says = wiring(roles[-1], self.scenario).says
        counts = [
            self.dropped,
            *(one.figures.get("dropped", {}) for one in self.roster.peers.values()),
        ]
        dropped = sorted({key for one in counts for key in one if key.partition(":")[0] in says})
        topic = self.externals.named(says[0])
        text = f"nothing usable came from your {' and '.join(roles)} on {topic}"
        if any(key.endswith(("repeated", "out of order")) for key in dropped):
            dropped.append("each message must carry the number of its step")
        return text + (f"; dropped {'; '.join(dropped)}" if dropped else "")
