"""A batch that scores no tracks leaves them out, and flies as it would with them."""

import numpy as np
import pytest

from cogradar_ros import load_scenario
from cogradar_ros.engine.loop import Loop
from cogradar_ros.engine.replicas.decisions import Decisions
from cogradar_ros.engine.replicas.ideal import IdealRadar
from cogradar_ros.engine.replicas.motion import Scenes
from cogradar_ros.engine.runner import run_engagements, with_seed

STEPS = 40


def runs_of(name, **keys):
    scenario = load_scenario(name, {"steps": STEPS, "adversary.learner": "none", **keys})
    return [with_seed(scenario, seed) for seed in (3, 4)]


@pytest.mark.parametrize(
    ("name", "detection"), [("static", 1), ("static", 0.7), ("dynamic", 1), ("waveform", 1)]
)
def test_an_unscored_batch_has_the_alpha_of_the_loop(name, detection):
    runs = runs_of(name, **{"sensor.detection_probability": detection})
    flown = run_engagements(runs, keep=STEPS, scores_tracks=False).flown["alpha"]
    for run, alpha in zip(runs, flown, strict=True):
        loop = Loop(run)
        assert alpha == pytest.approx(np.array([loop.step().alpha.alpha for _ in alpha]), rel=1e-8)


def test_a_radar_that_is_built_directly_has_its_tracks():
    runs = runs_of("static")
    decisions, loop = Decisions(runs), Loop(runs[0])
    decisions.begin(STEPS)
    window = IdealRadar(runs, decisions).run(0, Scenes(runs).next(STEPS)).window
    expected = np.array([loop.step().tracks.state[:, :3] for _ in range(STEPS)])
    assert window.track[:, 0] == pytest.approx(expected, abs=1e-6)
