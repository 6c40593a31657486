"""How long the scene's node waits for a restarted controller, on a clock of the test's own."""

import pytest
import rclpy

from cogradar_ros.msg import Status
from cogradar_ros.nodes.runtime import conductor, roster
from cogradar_ros.nodes.scene import SceneNode

SILENCE_S, START_S = 15, 120


class Restart:
    """A scene whose first step is in flight, and whose controller has just been replaced."""

    def __init__(self, scene, monkeypatch):
        self.scene, self.now = scene, 0.0
        for module in (conductor, roster):
            monkeypatch.setattr(module, "monotonic", lambda: self.now)
        scene.open()
        scene.roster.hear(Status(role="controller", instance=1, phase=Status.READY, figures="{}"))
        scene.running = True
        scene.begin()
        assert scene.in_flight

    def wait(self, seconds, phase, step):
        """Each second the new controller sends this status, and the scene then ticks.

        The node is never spun, so no timer and no message from DDS comes in between.
        """
        status = Status(role="controller", instance=2, phase=phase, step=step, figures="{}")
        for _ in range(seconds):
            self.now += 1
            self.scene.roster.hear(status)
            self.scene.tick()


@pytest.fixture
def restart(domain, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros-log"))
    words = ["--ros-args", "-p", "scenario:=static", "-p", "rate_hz:=0"]
    words += ["-p", f"timeouts.silence_s:={SILENCE_S}", "-p", f"timeouts.start_s:={START_S}"]
    rclpy.init(args=words, domain_id=domain, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    scene = SceneNode()
    try:
        yield Restart(scene, monkeypatch)
    finally:
        scene.destroy_node()
        rclpy.shutdown()


def test_after_a_slow_restart_the_first_answer_has_the_usual_time_to_arrive(restart):
    restart.wait(2 * SILENCE_S, Status.STARTING, step=0)
    restart.wait(SILENCE_S, Status.READY, step=1)  # its status has overtaken its answer
    assert restart.scene.ending is None
    restart.wait(1, Status.READY, step=1)
    assert restart.scene.ending.startswith("step 0 was never answered")


def test_a_restarted_controller_has_as_long_to_start_as_a_new_one(restart):
    restart.wait(START_S, Status.STARTING, step=0)
    assert restart.scene.ending is None
    restart.wait(1, Status.STARTING, step=0)
    assert restart.scene.ending.startswith("step 0 was never answered")
