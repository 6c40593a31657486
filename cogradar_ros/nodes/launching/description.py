"""Builds the description behind every launch file. It can be included in a larger one.

It runs on the Python of `ros2`, so it leaves all that needs our libraries to a `Deployer`.
"""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ament_index_python.packages import get_package_prefix, get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ProcessExited, ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from cogradar_ros.errors import InputError, RunError
from cogradar_ros.nodes.launching.declared import ARGUMENTS, is_true
from cogradar_ros.nodes.launching.deployer_process import DeployerProcess
from cogradar_ros.nodes.launching.gazebo import check_gazebo_is_installed, gazebo_processes
from cogradar_ros.nodes.launching.network import clean_namespace, own_clock
from cogradar_ros.resources import shared_folder

if TYPE_CHECKING:
    from cogradar_ros.nodes.launching.deployer import Deployer


def describe(scenario: str, with_gazebo: bool = False) -> LaunchDescription:
    """A launch description whose `scenario` argument defaults to the given shipped one.

    `with_gazebo` also starts Gazebo and its bridge, on the host that has the scene.
    """
    arguments = {"scenario": (scenario, "A YAML file, or a shipped name."), **ARGUMENTS}
    if with_gazebo:
        arguments["gui"] = ("false", "Also open Gazebo's window.")
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]
    start = OpaqueFunction(function=partial(_start, with_gazebo=with_gazebo))
    # In a group, so that these defaults do not reach what an including file starts next.
    return LaunchDescription([GroupAction([*declared, start])])


def _start(context: LaunchContext, with_gazebo: bool) -> list[Any]:
    is_included = _is_included(context)
    typed = [] if is_included else [word.partition(":=")[0] for word in context.argv or []]
    try:
        return _Launched(context.launch_configurations).start(typed, with_gazebo)
    except (InputError, RunError) as error:
        if is_included:  # launch reports it, and ends what it has started in good order
            raise type(error)(f"cogradar: {error}") from None
        print(f"cogradar: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def _is_included(context: LaunchContext) -> bool:
    """Whether the command line named another launch file, whose business its arguments then are."""
    own = Path(context.locals.current_launch_file_path)
    words = [word for word in sys.argv[1:] if ":=" not in word]
    by_package = own.name in words and own.parent.parent.name in words
    return not (by_package or any(Path(word).resolve() == own.resolve() for word in words))


def _namespace(given: dict[str, Any]) -> str:
    """The `namespace` argument, under any that an including file has pushed."""
    own = clean_namespace(given["namespace"])
    pushed = clean_namespace(given.get("ros_namespace", ""))
    # A file that pushes its own `namespace` argument passes that on to us as well.
    is_pushed = own and pushed.endswith(own)
    return own if given["namespace"].startswith("/") else pushed if is_pushed else pushed + own


def _open_deployer() -> "Deployer":
    if "cogradar_ros.plugins.parts" in sys.modules:
        # An including file has our libraries, and may have registered parts in this process.
        from cogradar_ros.nodes.launching.deployer import Deployer

        return Deployer()
    program = Path(get_package_prefix("cogradar_ros"), "lib", "cogradar_ros", "deployer")
    return cast("Deployer", DeployerProcess(program))


class _Launched:
    """The launch actions of one run, and what follows each process's exit."""

    def __init__(self, configurations: dict[str, Any]) -> None:
        self._given = {
            name: value
            for name, value in configurations.items()
            if isinstance(value, str) or name == "global_params"
        }
        # An including file's parameters reach the nodes through the scenario.
        self._scope = {name: one for name, one in configurations.items() if name != "global_params"}
        self._running: dict[str, Node] = {}
        self._companions: list[ExecuteProcess] = []
        """RViz, Gazebo and its bridge, which are ended when the run is over."""
        self._over = False

    def start(self, typed: list[str], with_gazebo: bool) -> list[Any]:
        """Check the arguments and deploy. Returns every process, and the handler of Ctrl-C."""
        given = self._given
        if given["log_level"].lower() not in ("debug", "info", "warn", "error", "fatal"):
            meaning = ARGUMENTS["log_level"][1].rstrip(".")
            raise InputError(f"launch argument log_level: must be {meaning}")
        with_rviz = is_true("rviz", given["rviz"])
        if with_rviz and "rviz2" not in get_packages_with_prefixes():
            raise InputError("rviz: the rviz2 package is not installed")
        has_window = with_gazebo and is_true("gui", given.pop("gui"))
        self._deployer = deployer = _open_deployer()
        deployer.load(given, _namespace(given), typed)
        starts_gazebo = with_gazebo and deployer.starts_scene()
        if starts_gazebo:
            check_gazebo_is_installed()
        namespace, environment = deployer.deploy()
        self._namespace, self._processes = namespace, deployer.processes()
        if with_gazebo:
            for process in self._processes.values():
                process["remappings"] = own_clock(namespace)
        if starts_gazebo:
            speed = deployer.simulator_speed()
            self._companions += gazebo_processes(
                namespace, environment, speed, has_window, self._on_simulator_exit
            )
        if with_rviz:
            rviz = Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(shared_folder("config") / "cogradar.rviz")],
                namespace=namespace or "/",
                additional_env=environment,
            )
            self._companions.append(rviz)
        return [
            RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown)),
            *[self._process(role) for role in self._processes],
            *self._companions,
        ]

    def _process(self, role: str) -> GroupAction:
        self._running[role] = Node(
            package="cogradar_ros",
            namespace=self._namespace or "/",
            ros_arguments=["--log-level", self._given["log_level"]],
            output="screen",
            sigterm_timeout="120" if role == "monitor" else "8",  # time to write the report
            on_exit=lambda event, context: self._on_exit(role, event.returncode, context),
            **self._processes[role],
        )
        return GroupAction([OpaqueFunction(function=self._enter_scope), self._running[role]])

    def _enter_scope(self, context: LaunchContext) -> None:
        """A restarted node must get the remappings that the first one had."""
        context.launch_configurations.clear()
        context.launch_configurations.update(self._scope)

    # If the deployer has died, the nodes notice and end by themselves, and `_close` reports it.

    def _on_shutdown(self, *_: Any) -> None:
        if not self._over:
            with suppress(RunError):
                self._deployer.interrupt()

    def _on_simulator_exit(self, name: str, event: ProcessExited, context: LaunchContext) -> None:
        """A clock that has ended looks like one that has paused, so the run would wait for ever."""
        if not (self._over or context.is_shutdown):
            with suppress(RunError):
                self._deployer.fail(f"{name} ended with status {event.returncode}")

    def _on_exit(self, role: str, code: int, context: LaunchContext) -> list[Any]:
        with suppress(RunError):
            if self._deployer.should_restart(role, code):
                return [self._process(role)]
        del self._running[role]
        self._over |= role == "monitor"
        if not self._running:
            self._close(context)
        if role != "monitor" or context.is_shutdown:
            return []
        left = [*self._running.values(), *self._companions]
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(one))) for one in left
        ]

    def _close(self, context: LaunchContext) -> None:
        try:
            failure = self._deployer.close()
        except RunError as error:
            failure = str(error)
        if failure:
            get_logger("cogradar").error(failure)
            # This gives `ros2 launch` a failing status. An exception would also end its other work.
            context.asyncio_loop.call_exception_handler({"message": "a cogradar run failed"})
