"""The launch actions that start Gazebo on the shipped world, and its bridge to ROS."""

import os
import shutil
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from xml.etree import ElementTree

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import ExecuteProcess
from launch_ros.actions import Node

from cogradar_ros.errors import InputError
from cogradar_ros.nodes.launching.network import own_clock
from cogradar_ros.resources import shared_folder

_FOLDER = shared_folder("config") / "gazebo"
_WORLD = _FOLDER / "quadrotors.sdf"


def check_gazebo_is_installed() -> None:
    """Raises InputError, which says what to install."""
    missing = [] if shutil.which("gz") else ["Gazebo's gz command"]
    if "ros_gz_bridge" not in get_packages_with_prefixes():
        missing.append("the ros_gz_bridge package")
    if missing:
        release = os.environ.get("ROS_DISTRO") or "$ROS_DISTRO"
        raise InputError(
            f"this launch file needs {' and '.join(missing)}: apt install ros-{release}-ros-gz"
        )


def gazebo_processes(
    namespace: str,
    environment: Mapping[str, str],
    speed: float,
    has_window: bool,
    on_exit: Callable[..., None],
) -> list[ExecuteProcess]:
    """Gazebo's server, the bridge, and Gazebo's window if it is wanted.

    Args:
        namespace: The run's. The bridge's ROS topics are relative to it.
        environment: The variables of the run's nodes.
        speed: Simulated seconds in each second of the wall clock, at most.
        has_window: Whether to open the window. Closing it does not end the run.
        on_exit: Is given a name, the event and the context when the server or the bridge exits.
    """
    step_s = float(ElementTree.parse(_WORLD).findall("world/physics/max_step_size")[0].text or "")
    # SIGTERM ends `ros2 launch` without ending its processes. Our nodes notice; these would not.
    ends_with_launch = "setpriv --pdeathsig TERM" if shutil.which("setpriv") else None
    common: dict[str, Any] = {
        "additional_env": {**environment, **_gazebo_environment(namespace)},
        "prefix": ends_with_launch,
        "output": "screen",
    }
    server = ExecuteProcess(
        cmd=["gz", "sim", "-s", "-r", "-z", f"{speed / step_s:f}", str(_WORLD)],
        name="gazebo",
        on_exit=partial(on_exit, "Gazebo"),
        **common,
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        exec_name="parameter_bridge",
        namespace=namespace or "/",
        parameters=[{"config_file": str(_FOLDER / "bridge.yaml")}],
        remappings=own_clock(namespace),
        on_exit=partial(on_exit, "Gazebo's bridge"),
        **common,
    )
    if not has_window:
        return [server, bridge]
    return [server, bridge, ExecuteProcess(cmd=["gz", "sim", "-g"], name="gazebo_gui", **common)]


def _gazebo_environment(namespace: str) -> dict[str, str]:
    """Gazebo has neither domains nor namespaces, so a partition keeps two runs' vehicles apart."""
    domain = int(os.environ.get("ROS_DOMAIN_ID") or 0)
    resources = filter(None, [str(_FOLDER), os.environ.get("GZ_SIM_RESOURCE_PATH")])
    return {
        "GZ_PARTITION": os.environ.get("GZ_PARTITION") or f"cogradar{domain}{namespace}",
        "GZ_IP": os.environ.get("GZ_IP") or "127.0.0.1",
        "GZ_SIM_RESOURCE_PATH": os.pathsep.join(resources),
    }
