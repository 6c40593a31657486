"""The viewer node: hears a run, and hands the page's server a state up to five times a second."""

from collections.abc import Callable, Container
from contextlib import suppress
from functools import partial
from math import isfinite
from pathlib import Path
from time import monotonic
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from cogradar_ros.engine.controller import SEEDED_LEDGER, SEEDED_RUN
from cogradar_ros.errors import InputError
from cogradar_ros.msg import Control, Estimate, Knowledge, Privacy, Status
from cogradar_ros.nodes.runtime.graph import ESTIMATE, KNOWLEDGE
from cogradar_ros.nodes.runtime.scheduling import CORES
from cogradar_ros.nodes.runtime.spinner import Spinner
from cogradar_ros.nodes.runtime.wire import best_effort, message_type, qos_of
from cogradar_ros.nodes.viewing.belief import ShownEstimate
from cogradar_ros.nodes.viewing.course import CONTACT_LOST, QUIET_S, Course
from cogradar_ros.nodes.viewing.frames import KEPT, MAX_TARGETS, Frames
from cogradar_ros.nodes.viewing.page import VIEWER
from cogradar_ros.nodes.viewing.server import PageServer
from cogradar_ros.nodes.viewing.tempo import QUICKEST_S, Tempo
from cogradar_ros.privacy.verdict import verdict_for, verdict_of
from cogradar_ros.report.plan_view import legend_of
from cogradar_ros.report.run import run_title
from cogradar_ros.report.verdicts import headline
from cogradar_ros.scenario.loader import scenario_from_knowledge
from cogradar_ros.scenario.schema import Scenario, TimeoutSettings
from cogradar_ros.topics import TOPICS

_PACE = (
    "steps_per_second",
    "deadlines_met",
    "missed_deadlines",
    "latency_p50_ms",
    "latency_p99_ms",
)
_OF_ESTIMATE = ("mean", "credible_angle", "observations", "learner", "r_hat", "converged", "notes")
_UNKNOWN_VERDICT = (
    "A bag does not say whether its ε is proved or only claimed: the run's summary does."
)


def _verdict_shown(summary: dict[str, Any]) -> dict[str, Any]:
    """The verdict as the run's report has it. An empty summary leaves it unknown."""
    if not summary:
        return {"verdict": None, "verdict_text": _UNKNOWN_VERDICT, "tone": "note"}
    _, text, tone = headline(summary)
    return {"verdict": verdict_of(summary), "verdict_text": text, "tone": tone}


def quiet_node(namespace: str) -> Node:
    """A node for a `Viewer`, which does not even publish a log."""
    return Node(VIEWER, namespace=namespace or "/", enable_rosout=False)


class Viewer:
    """Subscribes, and nothing else.

    Without a `scenario` it takes the adversary's public one. It draws from `topics` alone.
    """

    def __init__(
        self,
        node: Node,
        server: PageServer,
        course: Course,
        scenario: Scenario | None = None,
        topics: Container[str] = TOPICS,
    ) -> None:
        self._topics = topics
        self._node, self._server, self._course = node, server, course
        self._belief = ShownEstimate(server.page.shows_secret)
        self._scenario: Scenario | None = None
        self._frames: Frames | None = None
        self._run: dict[str, Any] | None = None
        self._privacy: dict[str, Any] | None = None
        self._drawn: list[Any] = []
        self._drawn_since = 0.0
        self._unreadable = ""
        self._tempo = Tempo()
        self._news: Any = None
        self._has_read_secret = self._hears_bag = self._is_over = False
        node.create_subscription(Control, "control", course.hear_control, 16)
        node.create_subscription(Status, "status", course.hear_status, best_effort(64))
        if scenario:
            self._take_scenario(scenario)
        else:
            node.create_subscription(Knowledge, KNOWLEDGE, self._on_knowledge, qos_of(KNOWLEDGE))
        node.create_timer(QUICKEST_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def serve(self, should_stop: Callable[[], bool]) -> dict[str, Any]:
        """Serve the page until the run is over or `should_stop`, and return how it ended."""
        spinner = Spinner(self._node, batched=True)

        self._server.show(self._state(self._nodes()))
        self._server.start()
        try:
            while not (self._is_over or should_stop()):
                spinner.spin_once()
            spinner.spin_once(block=False)
            self._tick()
            return self._show_last()
        finally:
            self._server.stop()
            spinner.close()

    def _show_last(self) -> dict[str, Any]:
        """Leave the page with nothing that only a later state could put right."""
        text = f"{CONTACT_LOST} The viewer, or the run's launcher, was stopped before its end."
        closed = {"status": "closed", "text": text, "tone": "bad"}
        unheard = {"text": "no longer heard", "tone": ""}
        state = self._state(
            [one | unheard if one["tone"] == "good" else one for one in self._nodes()], is_last=True
        )
        ending: dict[str, Any] = state["ending"] or closed
        phase = "contact lost" if ending is closed else "ended"
        self._server.show({**state, "ending": ending, "phase": phase}, is_last=True)
        return {key: value for key, value in ending.items() if key != "tone"}

    def _on_knowledge(self, message: Knowledge) -> None:
        if self._scenario is None:
            try:
                self._take_scenario(scenario_from_knowledge(message.json))
            except InputError as error:
                self._unreadable = f"The run's public scenario is unreadable: {error}"

    def _take_scenario(self, scenario: Scenario) -> None:
        self._scenario, self._frames = scenario, Frames(scenario)
        self._tempo = Tempo(scenario.rate_hz, len(CORES))
        title = run_title(scenario)
        self._run = {"title": title, "steps": scenario.steps, **legend_of(scenario, MAX_TARGETS)}

    def _on_estimate(self, message: Estimate) -> None:
        self._hear_estimate({name: getattr(message, name) for name in _OF_ESTIMATE}, message.step)

    def _hear_estimate(self, estimate: Any, step: int) -> None:
        if estimate and self._scenario:
            with suppress(KeyError, TypeError, ValueError):  # not one that a node of ours sent
                self._belief.hear(estimate, step, self._scenario.n)

    def _on_privacy(self, message: Privacy) -> None:
        epsilon, statement = message.certified_epsilon, message.statement
        total = epsilon if isfinite(epsilon) else None
        is_void = SEEDED_RUN in statement or SEEDED_LEDGER in statement
        summary = self._course.recorded_summary
        certifies = total is not None or statement.startswith("Certified")  # L has no field
        if not summary and (is_void or not certifies):
            summary = {"verdict": "none", "certified_epsilon": total}
        self._privacy = {
            "epsilon": total,
            "releases": message.releases,
            "exhausted": message.exhausted,
            "void": is_void,
            "statement": statement,
            **_verdict_shown(summary),
        }

    def _tick(self) -> None:
        course, node = self._course, self._node
        timeouts = self._scenario.timeouts if self._scenario else TimeoutSettings()
        course.look_for_end(timeouts.silence_s)
        if course.folder and not self._has_read_secret:
            self._has_read_secret = True
            self._belief.read_secret(course.folder)
        # A live run's heartbeats carry these two, even from an adversary of the user's.
        if course.is_replay and not self._hears_bag and self._scenario:
            self._hears_bag = True
            node.create_subscription(Estimate, ESTIMATE, self._on_estimate, qos_of(ESTIMATE))
            node.create_subscription(Privacy, "privacy", self._on_privacy, qos_of("privacy"))
        if not course.is_replay:
            self._hear_estimate(course.figures("adversary").get("estimate"), course.steps - 1)
        self._follow_browsers()
        if self._is_worth_showing(nodes := self._nodes()):
            self._server.show(self._state(nodes))
        self._is_over = course.is_over()

    def _is_worth_showing(self, nodes: list[dict[str, str]]) -> bool:
        """The first picture, a node's death, a pause and the end do not wait for their turn."""
        course, now = self._course, monotonic()
        missed = course.figures("scene").get("missed_deadlines")
        self._tempo.hear(missed, self._server.is_watched() and course.ending is None, now)
        tones = [node["tone"] for node in nodes]
        is_heard = self._frames is not None and self._frames.silence("scene") < QUIET_S
        before, self._news = self._news, (course.phase(), tones, is_heard, course.alarms())
        return self._tempo.takes_turn(now) or self._news != before

    def _follow_browsers(self) -> None:
        """Hear the steps only while a page is open.

        And only once the run has begun, since the scene counts subscribers to see if all are there.
        """
        course, frames, node = self._course, self._frames, self._node
        is_wanted = self._server.is_watched() and (course.has_begun or course.is_replay)
        if frames and is_wanted and not self._drawn:
            self._drawn_since = monotonic()
            for topic in (one for one in frames.topics if one in self._topics):
                kind, keep = message_type(topic), partial(frames.keep, topic)
                one = node.create_subscription(kind, topic, keep, best_effort(KEPT), raw=True)
                self._drawn.append(one)
        elif frames and self._drawn and not is_wanted:
            frames.forget()
            while self._drawn:
                node.destroy_subscription(self._drawn.pop())

    def _state(self, nodes: list[dict[str, str]], is_last: bool = False) -> dict[str, Any]:
        course, scenario = self._course, self._scenario
        frame = self._frames.frame() if self._frames else None
        steps = course.steps
        if frame and course.ending is None:
            steps = max(steps, frame["step"] + 1)
        scene, ending = course.figures("scene"), course.ending_shown(is_last)
        if ending and ending["report"]:
            self._server.report = Path(ending["report"])
        return {
            "run": self._run,
            "name": course.name,
            "is_replay": course.is_replay,
            "steps": steps,
            "phase": course.phase(),
            "frame": frame,
            "pace": {key: scene.get(key) for key in _PACE} if "latency_p50_ms" in scene else None,
            "privacy": self._certified(),
            **self._belief.state(steps - 1, scenario.n if scenario else 0),
            "nodes": nodes,
            "warnings": self._warnings(),
            "alarms": course.alarms() + self._belief.alarms(),
            "ending": ending,
        }

    def _certified(self) -> dict[str, Any] | None:
        certificate = self._course.figures("controller").get("privacy")
        if not certificate:
            return self._privacy
        same = {key: certificate[key] for key in ("releases", "exhausted", "statement")}
        total, refutation = certificate["total"], certificate.get("refutation")
        verdict = verdict_for(
            total,
            claimed=certificate.get("claimed", True),  # an earlier release does not say
            seeded=certificate["seeded"],
            refuted=bool(refutation),
            leakage=certificate.get("leakage"),
        )
        summary = {"verdict": verdict, "verdict_reason": refutation, "certified_epsilon": total}
        shown = _verdict_shown(summary | {"certified_leakage": certificate.get("leakage")})
        same["leakage"] = certificate.get("leakage")
        return {"epsilon": total, "void": certificate["seeded"], **same, **shown}

    def _nodes(self) -> list[dict[str, str]]:
        return self._course.nodes(self._scenario) + self._external_nodes()

    def _external_nodes(self) -> list[dict[str, str]]:
        """A node of the user's has no heartbeat, so its topics speak for it."""
        course, nodes = self._course, []
        if not (self._scenario and self._frames) or course.is_replay or course.ending == "":
            return []
        for role in self._scenario.external:
            is_heard = self._frames.silence(role) < QUIET_S
            if role == "adversary":
                is_heard = bool(course.figures(role).get("writers", {}).get(ESTIMATE))
            has_listened = self._drawn and monotonic() - self._drawn_since > QUIET_S
            is_due = has_listened and course.phase() == "running"
            tone = "good" if is_heard else "bad" if is_due else ""
            text = "alive" if is_heard else "silent"
            nodes.append({"name": f"your {role}", "text": text, "tone": tone})
        return nodes

    def _warnings(self) -> list[str]:
        peers = self._course.roster.peers.values()
        texts = [str(text) for peer in peers for text in peer.figures.get("warnings", ())]
        if self._scenario is None and self._course.has_begun:
            missing = f"Nothing is drawn until {KNOWLEDGE} gives the run's public scenario."
            texts.append(self._unreadable or missing)
        elif self._scenario and len(self._scenario.targets) > MAX_TARGETS:
            texts.append(f"Only the first {MAX_TARGETS} targets are drawn.")
        if (recorded := self._course.recorded_topics) and "tracks" not in recorded:
            texts.append("This bag has no tracks or detections: a run's `truth` bag has them.")
        if (period_s := self._tempo.period_s) > QUICKEST_S:
            texts.append(f"To spare the run's deadlines, this page redraws every {period_s} s.")
        return list(dict.fromkeys(texts))
