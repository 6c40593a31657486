"""Runs in which plain rclpy nodes fill some of the roles."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from harness import COGRADAR, QUIET, read_bag, steps_of, wait_until
from std_msgs.msg import Float64

from cogradar_ros.data.datasets.reader import read_dataset
from cogradar_ros.engine.loop import Loop
from cogradar_ros.msg import Beta, Control
from cogradar_ros.scenario.loader import load_scenario

TESTS, STEPS = Path(__file__).parents[1], 60
SHORT = [f"steps={STEPS}", "mask.mechanism=none", *QUIET]


def plain(runs, name, *roles):
    return runs.start([sys.executable, TESTS / "plain_node.py", name, *roles], f"node_{name}")


def test_the_tutorials_controller_joins_a_waiting_run_whose_dataset_gives_it_away(runs):
    run = runs.run("static", "steps=200", "external=[controller]", "utility.mean=[9, 4, 2]")
    awaited = "/alpha (cogradar_ros/msg/Alpha) and publishes /beta (cogradar_ros/msg/Beta)"
    wait_until(lambda: awaited in run.output, "the notice")
    runs.start([sys.executable, TESTS.parent / "examples/own_controller.py"], "node")
    result = run.wait().result
    assert (result["steps"], result["mechanism"], result["dropped"]) == (200, "external", {})
    claims = ("epsilon", "certified_epsilon", "privacy", "mean_loss", "guarantee_holds")
    assert not any(result[key] for key in claims)
    assert result["tracking_rmse_m"] > 0
    page = (run.folder / "report.html").read_text().lower().split("<script")[0]
    assert page.count("wdpch") == page.count("mask wdpch is not applied") == 1
    truth = read_bag(run.folder / "truth")
    assert steps_of(truth["/beta"]) == steps_of(truth["/adversary/alpha"]) == list(range(200))
    attack = runs.start([*COGRADAR, "infer", run.folder / "dataset", "--json"], "infer").wait()
    # The estimate's error is about 2°, and a blind guess is 30° off.
    assert np.dot(attack.result["mean"], [9, 4, 2]) / np.sqrt(101) > np.cos(np.radians(15))
    assert result["cosine"] > np.cos(np.radians(15))


@pytest.mark.parametrize(
    ("external", "nodes", "more"),
    [
        ("[scene, adversary]", {"scene": ["scene"], "spy": ["adversary"]}, []),
        ("[sensor, controller]", {"tracker": ["sensor"], "b": ["controller"]}, ["compose=true"]),
        ("[tracker, adversary]", {"a": ["tracker"], "adversary": ["listener"]}, []),
        ("[sensor, tracker, controller]", {"a": ["radar"]}, []),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_plain_nodes_give_the_numbers_of_the_in_process_run(runs, external, nodes, more):
    started = {name: plain(runs, name, *roles) for name, roles in nodes.items()}
    run = runs.run("static", *SHORT, f"external={external}", "rate_hz=50", *more).wait()
    assert (run.result["steps"], run.result["dropped"]) == (STEPS, {})
    loop = Loop(load_scenario("static", SHORT))
    steps = [loop.step() for _ in range(STEPS)]
    assert steps_of(read_bag(run.folder / "truth")["/targets"]) == list(range(STEPS))
    dataset = read_dataset(run.folder / "dataset")
    assert np.array_equal(dataset.columns["beta"], [step.action.beta for step in steps])
    assert dataset.columns["alpha"] == pytest.approx(np.array([step.alpha.alpha for step in steps]))
    if "spy" in nodes:
        assert run.result["cosine"] == pytest.approx(0.57 / np.linalg.norm([0.57, 0.47, 0.67]))
        assert len(read_bag(run.folder / "dataset")["/adversary/estimate"]) == 1
    if "adversary" in nodes:
        assert started["adversary"].output.split()[0] == "0"


@pytest.mark.parametrize(
    ("role", "acts_as", "topic", "publisher"),
    [
        ("controller", "controller", "/alpha", "tracker"),
        ("adversary", "listener", "/beta", "controller"),
    ],
)
def test_the_run_waits_until_its_publisher_has_found_the_users_node(
    runs, peer, role, acts_as, topic, publisher
):
    """Suspending the publisher stands for its missing the new node's first announcements."""
    run = runs.run("static", *SHORT, f"external=[{role}]", "timeouts.silence_s=120")
    wait_until(lambda: f"waiting for your {role}" in run.output, "our nodes to be ready")
    control, late = peer.hear(Control, "/control"), run.node(publisher)
    late.suspend()
    plain(runs, "theirs", acts_as)
    wait_until(
        lambda: (
            "theirs" in {one.node_name for one in peer.node.get_subscriptions_info_by_topic(topic)}
        ),
        "their subscription",
    )
    time.sleep(3)  # three times what the scene allows a new node to settle
    phases = {message.phase for message in control}
    late.resume()
    assert phases == {Control.WAITING}
    assert (run.wait().result["steps"], run.result["dropped"]) == (STEPS, {})


def test_a_scene_that_runs_free_is_joined_where_it_is(runs):
    plain(runs, "simulator", "stream")
    run = runs.run("static", f"steps={STEPS}", *QUIET, "external=[scene]", "compose=true").wait()
    truth = read_bag(run.folder / "truth")
    steps = steps_of(truth["/targets"])
    assert steps == steps_of(truth["/beta"]) == steps_of(truth["/tracks"])
    assert steps[0] > 1000
    assert len(steps) == run.result["steps"] == run.result["privacy"]["releases"] == STEPS


def test_nodes_that_never_come_are_named_with_their_topics_and_types(runs, peer):
    peer.node.create_publisher(Float64, "/r1/alpha", 10)
    peer.node.create_publisher(Beta, "/beta", 10)  # in another namespace
    keys = ["external=[tracker, controller]", "timeouts.start_s=4", "record=false"]
    reason = runs.run("static", *SHORT, *keys, flags=["--namespace=r1"]).wait(1).result["reason"]
    for words in (
        "your tracker and controller",
        "subscribes to /r1/measurements (cogradar_ros/msg/Measurements)",
        "publishes /r1/beta (cogradar_ros/msg/Beta)",
        "/test_peer publishes /r1/alpha as std_msgs/msg/Float64",
    ):
        assert words in reason


def test_answers_without_their_step_are_explained(runs):
    plain(runs, "a", "forgetful")
    run = runs.run(
        "static", *SHORT, "external=[controller]", "timeouts.silence_s=5", "compose=true"
    )
    reason = run.wait(1).result["reason"]
    assert reason.startswith("step 1 was never answered: nothing usable came from your controller")
    assert "must carry the number of its step" in reason
