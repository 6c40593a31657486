"""`--engine local`: the in-process loop, leaving the same run folder as the ROS nodes."""

import json
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from cogradar_ros.data.bags.messages import serialize
from cogradar_ros.data.bags.run_bags import RunBags
from cogradar_ros.data.ledger import FileLedger
from cogradar_ros.engine.estimates import EstimateSchedule
from cogradar_ros.engine.loop import Loop, check_local
from cogradar_ros.engine.pacing import Pace
from cogradar_ros.engine.preflight import ledger_path, preflight
from cogradar_ros.engine.progress import RunProgress
from cogradar_ros.engine.run_folder import open_run_folder
from cogradar_ros.engine.summary import Ending, build_summary, score
from cogradar_ros.engine.wiring import run_topics
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.json_text import to_json
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.code import warn_of_edited_modules
from cogradar_ros.plugins.sources import note_imports
from cogradar_ros.report.finish import finish_run_folder
from cogradar_ros.scenario.loader import knowledge_text
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.signals import deferred_interrupts
from cogradar_ros.studies.run_result import RunResult
from cogradar_ros.topics import TOPICS

_REFRESH_S = 0.25


def run_local(scenario: Scenario, out: str | Path | None = None) -> dict[str, Any]:
    """Run a scenario in this process and return its summary.

    Examples:
        >>> from cogradar_ros import load_scenario
        >>> scenario = load_scenario("static", {"steps": 5, "seed": 1, "adversary.learner": "none"})
        >>> run_local(scenario, "first-run")["steps"]
        5
        >>> Path("first-run/report.html").is_file()
        True
    """
    return run_here(scenario, out, with_report=True).summary


def run_here(scenario: Scenario, out: str | Path | None, with_report: bool) -> RunResult:
    ending = Ending("local")
    with collected_warnings(origin_of(scenario).warnings) as ending.warnings:
        check_local(scenario)
        preflight(scenario)
        warn_of_edited_modules()
        folder = open_run_folder(scenario, out, on_ros=False)
        with deferred_interrupts() as interrupts:
            try:
                with ExitStack() as cleanup:
                    _LocalRun(scenario, folder, cleanup, ending).run(interrupts)
            except (InputError, RunError) as error:
                ending.status, ending.reason = "failed", ending.reason or str(error)
    note_imports()  # a part may have imported more as it ran
    if with_report:
        return RunResult(finish_run_folder(folder, scenario, ending), scenario, folder)
    result = RunResult(build_summary(scenario, ending), scenario, folder)
    result.summary = json.loads(to_json(result.summary | result.analysis.summary_keys()))
    return result


class _LocalRun:
    """Does what the nodes do around the components: pacing, estimates, progress and bags."""

    def __init__(
        self, scenario: Scenario, folder: Path, cleanup: ExitStack, ending: Ending
    ) -> None:
        self._scenario, self._ending = scenario, ending
        path = ledger_path(scenario, folder)
        self._loop = Loop(scenario, cleanup.enter_context(FileLedger(path)) if path else None)
        cleanup.callback(self._loop.controller.close)
        self._loop.controller.check_plugin_mask()
        topics = run_topics(scenario)
        self._recorded = {topic.name for topic in topics if scenario.record}
        self._bags = (
            cleanup.enter_context(closing(RunBags(folder, topics))) if scenario.record else None
        )
        self._progress = cleanup.enter_context(
            closing(RunProgress(scenario.steps, scenario.mask.mechanism))
        )
        self._pace = Pace(scenario.rate_hz)
        self._estimates = EstimateSchedule(self._loop.adversary)
        self._start_ns = time.time_ns()
        cleanup.callback(self._note_figures)

    def run(self, interrupts: list[int]) -> None:
        """Step until done or interrupted, then make the last estimate."""
        loop, scenario = self._loop, self._scenario
        self._record("adversary/knowledge", {"json": knowledge_text(scenario)})
        refreshed = 0.0
        while loop.steps < scenario.steps and self._await_period(interrupts):
            self._step()
            # One thread cannot learn and keep a deadline, so a paced run learns at its end.
            if self._estimates.is_due and not scenario.rate_hz:
                self._learn(last=False)
            if time.monotonic() - refreshed > _REFRESH_S:
                refreshed = time.monotonic()
                self._refresh()
        if interrupts:
            self._ending.status = self._ending.reason = "interrupted"
        self._record("privacy", loop.controller.privacy_fields())
        self._refresh("last estimate")
        if loop.adversary.learns and loop.steps:
            self._learn(last=not interrupts)

    def _await_period(self, interrupts: list[int]) -> bool:
        while self._pace.rate_hz and self._pace.claim_period(time.monotonic()) is None:
            if interrupts:
                break
            time.sleep(min(max(self._pace.next_period() - time.monotonic(), 0.0), _REFRESH_S))
        return not interrupts

    def _step(self) -> None:
        self._pace.sent(time.monotonic())
        self._loop.step()
        now = time.monotonic()
        self._pace.answered(now, now)
        if self._bags:
            for name, frame in self._loop.frames.items():
                if frame is not None:
                    self._record(name, frame._asdict())

    def _learn(self, last: bool) -> None:
        self._record("adversary/estimate", self._estimates.finish(self._estimates.begin(last)()))
        if not last:
            self._record("privacy", self._loop.controller.privacy_fields())

    def _refresh(self, note: str = "") -> None:
        loop = self._loop
        cosine = score(self._scenario, self._estimates.figures, loop.steps)
        self._progress.show(loop.steps, cosine, loop.controller.mean_loss, note)
        if self._bags:
            self._bags.flush()

    def _record(self, name: str, fields: Mapping[str, Any]) -> None:
        if self._bags and name in self._recorded:
            step = max(self._loop.steps - 1, 0)
            stamp = self._start_ns + round(step * self._scenario.dt * 1e9)
            self._bags.write(name, stamp, serialize(TOPICS[name], step, stamp, fields))

    def _note_figures(self) -> None:
        self._ending.mean_loss = self._loop.controller.mean_loss
        self._ending.figures = {
            "scene": self._pace.figures(),
            "controller": self._loop.controller.figures(),
            "adversary": {"estimate": self._estimates.figures},
        }
