"""A node's parameters: they name and override its scenario, and show its public keys."""

import pickle
from functools import cache
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from cogradar_ros.errors import InputError
from cogradar_ros.nodes.runtime.parameters import (
    NODE_PARAMETERS,
    check_unknown,
    overrides_from,
    public_parameters,
)
from cogradar_ros.nodes.runtime.workspace import Workspace
from cogradar_ros.plugins.loading import load_plugins
from cogradar_ros.scenario.keys import all_keys
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.schema import Scenario


@cache
def _install_code(workspace: str) -> None:
    """Take the launcher's parts, which may come from its script or notebook. Once a process."""
    if (path := Workspace(workspace).code_path).exists():
        pickle.loads(path.read_bytes()).install()


class Configuration:
    """Reads the parameters that a node was started with. None can change afterwards."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # The public way to learn their names declares them all, which would publish a secret.
        overrides = node._parameter_overrides  # noqa: SLF001
        self._given = {name: one.value for name, one in overrides.items()}
        self.workspace = str(self._given.get("workspace", ""))

    def load(self) -> Scenario:
        """Load the plug-ins and the scenario, and declare the parameters. Raises InputError."""
        given = dict(self._given)
        if not given.get("scenario"):
            raise InputError("give a scenario: --ros-args -p scenario:=FILE")
        if self.workspace:  # the launcher has resolved the scenario, and chosen each node's clock
            given.pop("use_sim_time", None)
        overrides, unknown = overrides_from(given)
        if overrides and self.workspace:
            key = overrides[0].partition("=")[0]
            raise InputError(
                f"parameter {key} would reach this node alone: give it to the launcher"
            )
        check_unknown(unknown, self._node.get_logger().warning)
        if self.workspace:
            _install_code(self.workspace)
        plugins = given.get("plugins") or []
        load_plugins(map(str, plugins if isinstance(plugins, list) else str(plugins).split(",")))
        scenario = load_scenario(str(given["scenario"]), overrides)
        own = {name: given.get(name) or "" for name in NODE_PARAMETERS}
        self._declare({**public_parameters(scenario), **own})
        return scenario

    def _declare(self, values: dict[str, Any]) -> None:
        node = self._node
        meanings = {key: field.description for key, field in all_keys()} | NODE_PARAMETERS
        if values.pop("use_sim_time") and "use_sim_time" not in self._given:
            node.set_parameters([Parameter("use_sim_time", value=True)])

        def fixed(name: str) -> ParameterDescriptor:
            key = ".".join(part for part in name.split(".") if not part.isdecimal())
            return ParameterDescriptor(description=meanings.get(key) or "", read_only=True)

        clock = fixed("use_sim_time")
        clock.type = Parameter.Type.BOOL.value
        node.set_descriptor("use_sim_time", clock)
        declared = [(name, value, fixed(name)) for name, value in values.items()]
        node.declare_parameters("", declared, ignore_override=True)
