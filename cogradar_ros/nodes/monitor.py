"""The monitor node: shows progress, notices lost nodes, and completes the run's folder."""

import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from cogradar_ros.data.bags.run_bags import BAGS
from cogradar_ros.engine.deadline_advice import deadline_advice
from cogradar_ros.engine.progress import RunProgress
from cogradar_ros.engine.summary import Ending, score, summary_text
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.msg import Control, Score, Status
from cogradar_ros.nodes.runtime.base import INTERRUPTED, PAUSED, RoleNode
from cogradar_ros.nodes.runtime.graph import LOOP, OBSERVERS, ROLES
from cogradar_ros.nodes.runtime.markers import Markers
from cogradar_ros.nodes.runtime.process import run_node
from cogradar_ros.nodes.runtime.roster import Roster
from cogradar_ros.nodes.runtime.wire import SCORE_QOS

_GIVE_UP_S = 7.0
_CONSEQUENCE = {"adversary": "The loop carries on without it", "recorder": "RECORDING HAS STOPPED"}


class MonitorNode(RoleNode):
    """One per launcher. It hears heartbeats only, so it costs the loop next to nothing."""

    role = "monitor"

    def setup(self) -> None:
        if self.workspace is None:
            raise InputError("only a launch file or `cogradar run` can start the monitor")
        self._notes, self._local = self.workspace, self.plan["roles"]
        self._roster = Roster(self.scenario.timeouts.silence_s, self.workspace)
        self._scores: dict[int, tuple[int, float]] = {}
        self._lost: dict[str, str] = {}
        self._ended_at, self._paused = monotonic(), False
        self._progress = RunProgress(self.scenario.steps, self.scenario.mask.mechanism)
        self._markers = Markers(self)
        self.create_subscription(Status, "status", self._roster.hear, 64)
        if self._local != ["adversary"]:  # an adversary's host hears no truth
            self.create_subscription(Score, "truth/score", self._on_score, SCORE_QOS)

    def _on_score(self, message: Score) -> None:
        self._scores[message.instance] = (message.steps, message.mean_loss)

    def _mean_loss(self) -> float | None:
        steps = sum(count for count, _ in self._scores.values())
        return sum(count * loss for count, loss in self._scores.values()) / steps if steps else None

    def announce(self, phase: int, reason: str = "") -> None:
        if set(self._local) - set(OBSERVERS):  # a host of observers cannot end the run
            super().announce(phase, reason)

    def on_control(self, control: Control) -> None:
        self._paused = control.reason == PAUSED

    def on_signal(self) -> None:
        self.stop(INTERRUPTED)
        self._notes.write("stop", self.ending or INTERRUPTED)

    def on_end(self) -> None:
        self._ended_at = monotonic()
        if self.ending:
            self._notes.write("stop", self.ending)

    def tick(self) -> None:
        adversary = self._roster.peers.get("adversary")
        estimate = adversary.figures.get("estimate") if adversary else None
        self.steps = self.scene_steps or (adversary.step if adversary else 0)
        self._look_for_losses()
        self._markers.tick(estimate)
        note = "finishing" if self.ending == "" else "" if self.steps else "starting"
        note = PAUSED if self._paused and self.ending is None else note
        scene = self._roster.peers.get("scene")  # an external one may begin at any step
        taken = scene.figures.get("steps", 0) if scene and self.scenario.external else self.steps
        self._progress.show(taken, score(self.scenario, estimate, taken), self._mean_loss(), note)
        if self.ending is None and all(map(self._notes.has_ended, self._local)):
            self.end(self._local_ending())
        if self.ending is not None and self._everyone_has_left():
            self.phase = Status.DONE

    def _local_ending(self) -> str:
        """Why this host's nodes all left, when the scene has not said."""
        endings = [(self._notes.read(f"{role}.last") or {}).get("ending") for role in self._local]
        return next(filter(None, [*self._lost.values(), *endings]), "")

    def _look_for_losses(self) -> None:
        for role in dict.fromkeys(self._roster.restarted):
            self.warn(f"The {role} was restarted.")
        for role in ROLES:
            failure = self._failure_of(role)
            if failure is None:
                self._lost.pop(role, None)
            elif role not in OBSERVERS or failure == self._learner_error():
                self.stop(failure)
            elif role not in self._lost:
                self._lost[role] = failure
                self.warn(f"{_CONSEQUENCE[role]}: {failure} near step {self.steps:,}.")

    def _learner_error(self) -> str:
        """The run outlives an adversary that is lost, but not one whose learner is at fault."""
        return (self._notes.read("adversary.last") or {}).get("error") or ""

    def _failure_of(self, role: str) -> str | None:
        peer, silence_s = self._roster.peers.get(role), self.scenario.timeouts.silence_s
        if role in OBSERVERS and role in self._roster.restarted and self._roster.is_working(role):
            return None
        if self.ending or self._notes.read("stop"):
            return self._lost.get(role)
        if role in self._local and (failure := self._notes.failure_of(role)):
            return failure
        if peer is None or peer.phase == Status.FAILED:
            return peer.figures.get("error") if peer else None
        if peer.phase == Status.DONE:
            return peer.figures.get("ending") or None
        if self._roster.silence(role) > silence_s and not self._notes.has_ended(role):
            return f"the {role} has been silent for {silence_s:g} s"
        return None

    def _everyone_has_left(self) -> bool:
        hurried = self.ending or self._notes.read("stop") or self.launcher_is_gone()
        if not hurried:
            self._ended_at = monotonic()
        elif monotonic() - self._ended_at > _GIVE_UP_S:
            return True
        if self.ending:
            self.announce(Control.ABORTED, self.ending)
        here = [role for role in self._local if not self._notes.has_ended(role)]
        elsewhere = [
            role for role in ROLES if role not in self._local and self._roster.is_working(role)
        ]
        hung = [
            role for role in here if self._roster.silence(role) > self.scenario.timeouts.silence_s
        ]
        return len(here) == len(hung) and (bool(hurried) or not elsewhere)

    def trouble(self) -> str:
        return "; ".join(f"{_CONSEQUENCE[role]}: {why}" for role, why in self._lost.items())

    def figures(self) -> dict[str, Any]:
        """For the live page. The folder's path is among this node's parameters as well."""
        folder = str(Path(self.plan["folder"]).resolve())
        return {"folder": folder, "name": self.plan["name"], "lost": self._lost}

    def teardown(self) -> None:
        self._look_for_losses()
        self._progress.close()

    def outcome(self) -> Ending:
        """How the run ended, from the statuses heard and this host's notes."""
        figures = {role: peer.figures for role, peer in self._roster.peers.items()}
        for role in self._local:
            if role not in self._lost and (last := self._notes.read(f"{role}.last")):
                figures[role] = {**figures.get(role, {}), **last}
        controller = figures.get("controller", {})
        if controller.get("answered"):
            self._scores[controller["instance"]] = (controller["answered"], controller["mean_loss"])
        errors = [figures.get(role, {}).get("error") for role in LOOP]  # such as while closing
        causes = [self.ending, *errors, self._learner_error(), self._lost.get("recorder")]
        reason = next(filter(None, causes), "")
        status = "interrupted" if reason == INTERRUPTED else "failed" if reason else "finished"
        namespace = self.get_namespace().rstrip("/")
        warnings = [*(self._notes.read("warnings") or ()), *self.warnings, *self.logged_warnings]
        ours = [role for role in LOOP if role in self._local and role not in self.scenario.external]
        warnings += deadline_advice(self.scenario, figures, ours)
        return Ending("ros", status, reason, namespace, figures, self._mean_loss(), warnings)

    def complete_folder(self) -> int:
        """After ROS has shut down: mend the bags of a dead recorder, and write the results."""
        from cogradar_ros.report.finish import finish_run_folder

        folder = Path(self.plan["folder"])
        if "recorder" in self._local and self._notes.failure_of("recorder"):
            _repair_bags(folder)
        try:
            summary = finish_run_folder(folder, self.scenario, self._outcome, self.plan["name"])
            text, status = summary_text(summary), 0
        except RunError as error:
            text, status = f"cogradar: {error}", 1
        if self.launcher_is_gone():
            self._notes.remove()
        with suppress(OSError):
            print(text, file=sys.stderr if status else sys.stdout, flush=True)
        return status

    def sign_off(self) -> None:
        if not self.error:
            self._outcome = self.outcome()
        super().sign_off()


def _repair_bags(folder: Path) -> None:
    from cogradar_ros.data.bags.reader import repair_bag

    for name in BAGS:
        with suppress(InputError, OSError):  # a bag that stays cut short still opens
            repair_bag(folder / name)


def main() -> int:
    """Run the node."""
    return run_node(MonitorNode, MonitorNode.complete_folder)


if __name__ == "__main__":
    raise SystemExit(main())
