"""What a step's latency holds, and what a run says when that is too long."""

import pytest
from harness import QUIET, read_bag, steps_of

SLOW = """
import time
from cogradar_ros import register
from cogradar_ros.radar.allocation.linear import LinearAllocator

@register("allocator", "slow")
class Slow(LinearAllocator):
    def METHOD(self, *arrays):
        time.sleep(0.1)
        return super().METHOD(*arrays)
"""


def run_slowly(runs, method, *keys, plugin=SLOW):
    (runs.cwd / "slow.py").write_text(plugin.replace("METHOD", method))
    keys = ["steps=12", "controller.allocator=slow", *QUIET, *keys]
    return runs.run("static", *keys, flags=["--plugin", "slow.py"]).wait()


@pytest.mark.parametrize("compose", [False, True])
def test_the_loss_is_scored_after_the_action_has_gone(runs, compose):
    run = run_slowly(runs, "loss", "rate_hz=4", f"compose={compose}")
    assert run.result["latency_p50_ms"] < 100
    assert steps_of(read_bag(run.folder / "truth")["/truth/utility"]) == list(range(12))


def test_a_slow_decision_gets_a_rate_and_is_told_that_composing_gains_little(runs):
    result = run_slowly(runs, "allocate", "rate_hz=50").result
    (text,) = [one for one in result["warnings"] if "deadlines" in one]
    assert result["latency_p50_ms"] > 99
    assert 0 < float(text.partition("would hold ")[2].split()[0]) <= 5
    assert "`compose: true` would gain little" in text


def test_the_advised_rate_allows_for_work_that_follows_the_action(runs):
    busy = SLOW.replace("time.sleep(0.1)", "spin(time.thread_time() + 0.05)")
    spin = "def spin(until):\n    while time.thread_time() < until:\n        pass\n"
    result = run_slowly(runs, "loss", "rate_hz=50", "compose=true", plugin=busy + spin).result
    (text,) = [one for one in result["warnings"] if "deadlines" in one]
    assert 0 < float(text.partition("would hold ")[2].split()[0]) <= 10
