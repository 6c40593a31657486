"""`waveform` and `power` on real ROS 2 processes, and on the live page."""

import numpy as np
import pytest
from harness import QUIET, read_bag, wait_until
from live_page import address_of, await_text, written_on
from visualization_msgs.msg import MarkerArray

from cogradar_ros.engine.loop import Loop
from cogradar_ros.scenario.loader import load_scenario

STEPS = 80


@pytest.mark.parametrize(
    ("name", "title", "entry"),
    [("waveform", "Precisions β", "target1 north"), ("power", "Powers β", "striker")],
)
def test_the_nodes_give_the_loops_numbers_and_the_page_names_beta(runs, tab, name, title, entry):
    keys = ["seed=3", "steps=.inf", "rate_hz=20", *QUIET]
    run = runs.run(name, *keys, flags=["--view", "0"])
    tab.goto(address_of(run))
    await_text(tab, "#asked", title)
    assert entry in written_on(tab, "dwells")
    wait_until(lambda: int(tab.inner_text("#step").replace(",", "")) > STEPS, "enough steps")
    run.process.terminate()
    assert run.wait(None).result["dropped"] == {}

    truth, loop = read_bag(run.folder / "truth"), Loop(load_scenario(name, keys))
    for step in range(STEPS):
        if truth["/targets"][step].skipped:  # a late step moves the scene further than `Loop` does
            break
        assert np.array_equal(truth["/beta"][step].beta, loop.step().action.beta)
    assert step > 0
    if name == "waveform":
        assert max(truth["/beta"][0].beta) > 1
        assert truth["/adversary/alpha"][-1].alpha == pytest.approx(
            truth["/alpha"][truth["/adversary/alpha"][-1].step].alpha
        )


def test_the_markers_show_a_detection_that_has_a_variance_for_each_axis(runs, peer):
    run = runs.run("waveform", "steps=.inf", "rate_hz=20", *QUIET)
    markers = peer.hear(MarkerArray, "markers")

    def detections():
        return [one for shown in markers[-5:] for one in shown.markers if one.ns == "detections"]

    wait_until(lambda: detections() or run.process.poll() is not None, "a detection")
    assert [len(one.points) for one in detections()[:1]] == [1], run.wait(None).output
    run.process.terminate()
    run.wait(130)
