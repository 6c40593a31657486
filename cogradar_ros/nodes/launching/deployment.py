"""The nodes that one launcher starts: what both `ros2 launch` and `cogradar run` do around them."""

import os
import pickle
import signal
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cogradar_ros.engine.preflight import preflight
from cogradar_ros.engine.run_folder import REPORT, SCENARIO, SUMMARY, open_run_folder
from cogradar_ros.engine.summary import Ending
from cogradar_ros.errors import RunError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.nodes.launching.network import (
    Seats,
    clean_namespace,
    dds_environment,
    own_clock,
    process_environment,
)
from cogradar_ros.nodes.runtime.graph import (
    LOOP,
    audible_topics,
    choose_roles,
    program_of,
    roles_of,
)
from cogradar_ros.nodes.runtime.workspace import Workspace
from cogradar_ros.nodes.viewing.page import VIEWER, Page, requested_page
from cogradar_ros.plugins.code import Code
from cogradar_ros.plugins.loading import loaded_plugins
from cogradar_ros.scenario.loader import knowledge_text, scenario_text
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.schema import Scenario

MAX_RESTARTS = 3
_SENDING = "RMW_FASTRTPS_PUBLICATION_MODE"
COMPOSED = "composed"
"""The process that holds the loop's nodes under `compose: true`."""


class Deployment:
    """Checks the inputs, claims a namespace and a folder, and says how to start each node."""

    def __init__(
        self,
        scenario: Scenario,
        out: str | Path | None = None,
        nodes: str = "all",
        namespace: str = "",
        peers: Sequence[str] = (),
        warnings: Sequence[str] = (),
        view: bool | int | str | None = None,
        show_secret: bool = False,
    ) -> None:
        self.scenario = scenario
        self._page = requested_page(view, show_secret)
        roles = choose_roles(scenario, nodes)
        self._whole = roles == roles_of(scenario)
        may_move = self._whole and not scenario.external  # the user's nodes would not follow
        with collected_warnings([*warnings, *origin_of(scenario).warnings]) as self._warnings:
            self.environment = dds_environment(peers) | process_environment()
            preflight(scenario, [role for role in roles if role not in scenario.external])
            code = Code.current()
            self._seats = Seats(clean_namespace(namespace), roles, may_move)
        self.namespace = self._seats.namespace
        self.roles = [*roles, "monitor"]
        together = [role for role in roles if role in LOOP and scenario.compose]
        self._composed = together if len(together) > 1 else []
        self.processes = [COMPOSED] if self._composed else []
        """What to start: a role each, `composed` or `viewer`. The methods below take these."""
        self.processes += [role for role in self.roles if role not in self._composed]
        try:
            if self._page:
                self._page = self._reserve(self._page)
                self.processes.append(VIEWER)
            self.folder = open_run_folder(scenario, out)
        except BaseException:
            self._seats.release(*roles, VIEWER)
            raise
        self._workspace = Workspace()
        plan: dict[str, Any] = {"roles": roles, "composed": self._composed, "folder": self.folder}
        plan |= {"name": origin_of(scenario).name, "launcher": os.getpid()}
        self._workspace.write("plan", plan)
        self._workspace.write("warnings", self._warnings)
        if self._page:
            topics = audible_topics(scenario, roles)
            self._workspace.write(VIEWER, {"knowledge": knowledge_text(scenario), "topics": topics})
        if code.parts:
            self._workspace.code_path.write_bytes(pickle.dumps(code))
        self._restarts = 0
        self._stopping = False

    def _reserve(self, page: Page) -> Page:
        """Try the page's port, and keep other launchers off it until the viewer listens there."""
        with page.listen() as trial:
            page = page._replace(port=trial.getsockname()[1])
        if not self._seats.claim(VIEWER, f"port {page.port}"):
            raise page.port_in_use()
        return page

    def node_name(self, role: str) -> str:
        """The node's name. A run in several parts has several monitors."""
        if role in ("monitor", VIEWER) and not self._whole:
            return f"{role}_{self.roles[0]}"
        return program_of(role, self.scenario)

    def command(self, role: str) -> list[str]:
        """The program, which is both an executable and a module of `nodes`, and its arguments."""
        held = self._composed if role == COMPOSED else []
        return [program_of(one, self.scenario) for one in (role, *held)]

    def parameters(self, role: str) -> dict[str, Any]:
        """The node's ROS parameters. Only the controller and the monitor can reach the secret."""
        if role == VIEWER and self._page:
            view = {"view": self._page.address, "show_secret": self._page.shows_secret}
            return {**view, "workspace": str(self._workspace.path)}
        path = self.folder / SCENARIO
        held = self._composed if role == COMPOSED else [role]
        if not {"controller", "monitor"} & set(held):
            path = self._workspace.path / f"{role}.yaml"
            path.write_text(scenario_text(self.scenario.public(*held)), encoding="utf-8")
        plugins = [plugin.path for plugin in loaded_plugins()]
        return {
            **({"plugins": plugins} if plugins else {}),
            "scenario": str(path),
            "workspace": str(self._workspace.path),
            "use_sim_time": self.scenario.use_sim_time and role != "simulator",
        }

    def environment_of(self, role: str) -> dict[str, str]:
        """The process's variables.

        Flat out, the composed loop leaves sending to a thread of Fast DDS, which packs many
        messages into one datagram. A paced one would miss deadlines waiting for that thread's lock.
        """
        if role != COMPOSED or self.scenario.rate_hz or _SENDING in os.environ:
            return self.environment
        return {**self.environment, _SENDING: "ASYNCHRONOUS"}

    def remappings(self) -> list[tuple[str, str]]:
        """A namespaced run with its own simulator also gets its own clock."""
        return own_clock(self.namespace) if "simulator" in roles_of(self.scenario) else []

    def interrupt(self) -> None:
        """Ask the nodes to end the run."""
        self._stopping = True
        self._workspace.write("stop", "interrupted")

    def fail(self, reason: str) -> None:
        """End the run as failed, unless it is already ending."""
        if not self._workspace.read("stop"):
            self._workspace.write("stop", reason)

    def should_restart(self, role: str, code: int) -> bool:
        """Note that a node exited. A controller that died unasked is started again."""
        asked = self._stopping or self._workspace.read("stop") or code == -signal.SIGINT
        died = role == "controller" and not self._workspace.has_ended(role)
        if died and not asked and self._restarts < MAX_RESTARTS:
            self._restarts += 1
            return True
        for held in self._composed if role == COMPOSED else [role]:
            self._workspace.write(f"{held}.exit", code)
            self._seats.release(held)
        if role == "monitor":
            self.fail(self._workspace.failure_of(role) or "the monitor ended")
        return False

    def close(self) -> None:
        """After the last node has exited: complete the folder if the monitor could not."""
        try:
            if not (self.folder / SUMMARY).exists():
                from cogradar_ros.report.finish import finish_run_folder

                finish_run_folder(self.folder, self.scenario, self._ending_from_notes())
            elif self._workspace.read("monitor.exit") and not (self.folder / REPORT).exists():
                raise RunError(f"the monitor died before it wrote the report in {self.folder}")
        finally:
            self._seats.release(*self.roles, VIEWER)
            self._workspace.remove()

    def _ending_from_notes(self) -> Ending:
        notes = {role: self._workspace.read(f"{role}.last") for role in self.roles}
        figures = {role: note for role, note in notes.items() if note}
        reason = self._workspace.read("stop") or "the monitor ended"
        status = "interrupted" if self._stopping else "failed"
        loss = figures.get("controller", {}).get("mean_loss")
        return Ending("ros", status, reason, self.namespace, figures, loss, self._warnings)
