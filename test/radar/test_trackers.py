"""The trackers that are told nothing, against filterpy, Stone Soup and brute force."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, IMMEstimator, KalmanFilter
from scipy.optimize import approx_fprime
from scipy.stats import chi2, multivariate_normal

from benchmarks import tracking
from cogradar_ros.engine.loop import Loop
from cogradar_ros.engine.replicas.run import replicate
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.radar.batches import alone
from cogradar_ros.radar.frames import CONFIRMED, TENTATIVE, VACANT, Detections, Measurements
from cogradar_ros.radar.geometry import angles, beam_axes, sight
from cogradar_ros.radar.trackers import association, gaussians
from cogradar_ros.radar.trackers.clouds import Clouds
from cogradar_ros.radar.trackers.gaussians import Gaussians
from cogradar_ros.radar.trackers.models import motion_models
from cogradar_ros.radar.trackers.plots import from_detections, from_measurements
from cogradar_ros.scenario.loader import load_scenario

DT, SPEED = 0.1, np.full(3, 20.0)
SIGMA = np.array([2.0, 0.002, 0.002, 1.0])
FILTERS = ("ekf", "imm", "particle")


def polar(state):
    reach, unit = sight(state[..., :3])
    return np.stack([reach, *angles(state[..., :3]), (unit * state[..., 3:]).sum(-1)], axis=-1)


def detections(states, rng=None):
    states = np.reshape(states, (-1, 6)).astype(float)
    measured, sigma = polar(states), np.tile(SIGMA, (len(states), 1))
    if rng:  # across the line of sight, so that it also serves overhead
        error, axes = sigma * rng.standard_normal(sigma.shape), beam_axes(*measured[:, 1:3].T)
        measured[:, 1:3] = np.transpose(
            angles(axes[:, 0] + (error[:, 1:3, None] * axes[:, 1:]).sum(1))
        )
        measured[:, ::3] += error[:, ::3]
    return Detections(measured, sigma, np.full(len(states), 20.0), np.full(len(states), 1e-3))


def flight(start, steps, rng, strength=2.0, turn=0.0):
    motion, noise, _ = motion_models(DT, [(strength, turn)])
    states = [np.array(start, float)]
    for kick in rng.multivariate_normal(np.zeros(6), noise[0], steps - 1):
        states.append(motion[0] @ states[-1] + kick)
    return np.array(states)


def follow(estimates, plots):
    """One step of a lone track whose detection is beyond doubt."""
    if not len(estimates.mean):
        return estimates.renew(np.empty(0, bool), plots, np.array([0]))
    estimates.predict()
    pairs = estimates.gate(np.zeros(1, int), 1, plots, np.array([1e4]))
    return estimates.update(plots, pairs, np.ones(1), np.ones(1, bool))


def test_the_ekf_is_filterpys():
    rng, models = np.random.default_rng(1), motion_models(DT, [(2.0, 0.0)])
    ours, theirs = Gaussians(models, SPEED), ExtendedKalmanFilter(6, 4)
    theirs.F, theirs.Q = models.motion[0], models.noise[0]
    for step, state in enumerate(flight([1500, 900, 300, 10, -8, 1], 100, rng)):
        look = detections(state, rng)
        follow(ours, from_detections(alone(look)))
        if step == 0:
            theirs.x, theirs.P = ours.mean[0, 0].copy(), ours.cov[0, 0].copy()
            continue
        theirs.predict()
        noise = np.diag((SIGMA / [1, np.cos(look.measurement[0, 2]), 1, 1]) ** 2)
        theirs.update(look.measurement[0], lambda x: approx_fprime(x, polar, 1e-4), polar, noise)
        # The two differ in the second order of the angles, and in ours allowing for curvature.
        scale = np.sqrt(theirs.P.diagonal())
        assert np.abs((ours.mean[0, 0] - theirs.x) / scale).max() < 0.02
        assert np.abs((ours.cov[0, 0] - theirs.P) / np.outer(scale, scale)).max() < 0.01


def test_the_imm_is_filterpys():
    rng = np.random.default_rng(2)
    models = motion_models(DT, [(1.0, 0.0), (5.0, 0.0), (1.0, 0.4), (1.0, -0.4)], 5.0)
    ours, filters = Gaussians(models, SPEED), [KalmanFilter(6, 3) for _ in range(4)]
    for step, state in enumerate(flight([900, 0, 99, 20, 0, 0], 80, rng, 1.0, 0.4)):
        position = state[:3] + 0.5 * rng.standard_normal(3)
        follow(ours, from_measurements(Measurements(position[None], np.array([0.25]), None), 0))
        if step == 0:
            for one, motion, noise in zip(filters, models.motion, models.noise, strict=True):
                one.x, one.P = ours.mean[0, 0].copy(), ours.cov[0, 0].copy()
                one.F, one.Q, one.H, one.R = motion, noise, np.eye(3, 6), 0.25 * np.eye(3)
            theirs = IMMEstimator(filters, np.full(4, 0.25), models.switch)
            continue
        theirs.predict()
        theirs.update(position)
        (mean,), (cov,) = ours.moments()
        assert (mean, ours.prob[0]) == (pytest.approx(theirs.x), pytest.approx(theirs.mu))
        assert cov == pytest.approx(theirs.P)
    assert ours.prob[0].argmax() == 2


def test_a_turning_model_flies_a_circle():
    motion = motion_models(0.25, [(1.0, np.pi / 2)]).motion[0]
    quarter = np.linalg.matrix_power(motion, 4) @ [0, 0, 0, np.pi / 2, 0, 1]
    assert quarter == pytest.approx([1, 1, 1, 0, np.pi / 2, 1])


def test_the_particles_follow_the_kalman_filter_where_that_is_exact():
    rng, models = np.random.default_rng(3), motion_models(DT, [(2.0, 0.0)])
    exact, clouds = Gaussians(models, SPEED), Clouds(models, SPEED, 4000, rng)
    for state in flight([900, 0, 99, 20, 0, 0], 60, rng):
        look = Measurements(state[None, :3] + rng.standard_normal(3), np.ones(1), None)
        for estimates in (exact, clouds):
            follow(estimates, from_measurements(look, 0))
    scale = np.sqrt(exact.cov[0, 0].diagonal())
    assert 0 < np.abs((clouds.mean - exact.mean) / scale).max() < 0.3
    assert np.sqrt(clouds.cov[0, 0].diagonal()) == pytest.approx(scale, rel=0.15)


def tracker(name, stations, *keys):
    targets = [{"station": list(map(float, station[:3]))} for station in stations]
    keys = [
        f"tracker.filter={name}",
        f"targets={targets}",
        f"utility.mean={[1] * len(targets)}",
        *keys,
    ]
    return find_part("tracker", name)(load_scenario("static", keys))


@pytest.mark.parametrize("name", FILTERS)
def test_errors_match_covariances_across_the_wrap_and_overhead(name):
    rng, steps, nees = np.random.default_rng(4), 200, []
    starts = [[-1500, -150, 100, 0, 15, 0], [-150, 0, 800, 15, 0, 0], [2000, 900, 200, -9, 9, 0]]
    paths = np.stack([flight(start, steps, rng) for start in starts], axis=1)
    paths[:, 0, 1] -= paths[100, 0, 1]  # through due west
    paths[:, 1, :2] -= paths[100, 1, :2]  # straight through the zenith
    own = "manoeuvres: [1.5, 2.5], turn_deg_s: 2" if name == "imm" else "manoeuvre: 2"
    part = tracker(name, paths[0], f"tracker.options={{{own}}}")
    for step, states in enumerate(paths):
        (state, cov), alpha = part.step(detections(states, rng))
        assert (alpha.alpha > 0).all() == (step >= 2)
        if step % 20 == 0 and step:  # far enough apart to be nearly independent
            nees += list(
                np.einsum("ni,nij,nj->n", state - states, np.linalg.inv(cov), state - states)
            )
    assert np.ptp(polar(paths[:, 0])[:, 1]) > 6
    low, high = chi2.interval(0.9999, 6 * len(nees))
    assert low < sum(nees) < high


def test_a_tracks_life_from_confirmation_to_reacquisition():
    here, there, stranger = np.zeros((3, 6))
    here[:3], there[:3], stranger[:3] = (1000, 0, 100), (0, 2000, 100), (-3000, 0, 100)
    part = tracker("ekf", [here, there], "tracker.options.coast_s=1")

    def look(*states):
        tracks, alpha = part.step(detections(states))
        table = part.table(tracks)
        return sorted(zip(table.place.tolist(), table.status.tolist(), strict=True)), alpha.alpha

    for seen in ([here, there], [there], [there], [here]):
        rows, _ = look(*seen)
    assert rows == [(-1, TENTATIVE), (0, VACANT), (1, CONFIRMED)]
    assert look(here, there)[0] == [(0, CONFIRMED), (1, CONFIRMED)]  # three hits in five
    for _ in range(9):
        rows, alpha = look(there, stranger)
    assert rows == [(-1, CONFIRMED), (0, CONFIRMED), (1, CONFIRMED)]
    rows, alpha = look(there, stranger)
    assert (rows, alpha[0]) == ([(-1, CONFIRMED), (0, VACANT), (1, CONFIRMED)], 0)
    for _ in range(3):
        rows, alpha = look(here + np.array([40, 40, 0, 0, 0, 0]), there, stranger)
    assert rows == [(-1, CONFIRMED), (0, CONFIRMED), (1, CONFIRMED)]
    assert part.step(detections([]))[0].state[0, :2] == pytest.approx([1040, 40], abs=1)


def test_search_finds_a_target_that_has_left_its_cue():
    loop = Loop(load_scenario("counter_uav", ["seed=1", "tracker.options.speed_mps=60"]))
    loop.scene._world.stations[0] = [300, 1200, 60]  # the radar expects it 1.7 km away
    loop.scene._world._circuits.pop(0)
    for _ in range(200):
        step = loop.step()
    assert np.linalg.norm(step.tracks.state[0, :3] - step.targets.position[0]) < 20


def test_recorded_flights_keep_their_own_places(tmp_path):
    targets = []
    for index, (east, north) in enumerate([(2000, 0), (-500, 900), (0, -1500)]):
        path = tmp_path / f"{index}.csv"
        path.write_text(f"time,x,y,z\n0,{east},{north},99\n9,{east + 90},{north},99\n")
        targets.append({"source": "flight", "file": str(path)})
    for sensor in ("ideal", "aesa"):
        keys = [f"targets={targets}", "tracker.filter=imm", f"sensor.model={sensor}"]
        loop = Loop(load_scenario("static", [*keys, "controller.allocator=uniform"]))
        for _ in range(40):
            step = loop.step()
        assert np.abs(step.tracks.state[:, :3] - step.targets.position).max() < 50
        assert not len(loop.frames["handovers"].place)


def random_pairs(rng, tracks, detections):
    track, detection = (rng.random((tracks, detections)) < 0.5).nonzero()
    return track, detection, rng.lognormal(0, 2, len(track))


def joint_events(track, detection):
    for event in product(*([None, *np.flatnonzero(track == one)] for one in set(track))):
        pairs = [pair for pair in event if pair is not None]
        if len(set(detection[pairs])) == len(pairs):
            yield pairs


@pytest.mark.parametrize("seed", range(8))
def test_association_against_every_joint_event(seed, monkeypatch):
    monkeypatch.setattr(association, "_LARGEST_DENSE", 1 if seed % 2 else 1000)
    track, detection, worth = random_pairs(np.random.default_rng(seed), 5, 5)
    events, marginals = list(joint_events(track, detection)), np.zeros(len(track))
    for pairs in events:
        marginals[pairs] += worth[pairs].prod()
    marginals /= sum(worth[pairs].prod() for pairs in events)
    assert association.jpda(track, detection, worth) == pytest.approx(marginals)
    best = max(events, key=lambda pairs: worth[pairs].sum())
    assert np.flatnonzero(association.nearest(track, detection, worth)).tolist() == sorted(best)
    monkeypatch.setattr(association, "LARGEST_EXACT_CLUSTER", 1)
    assert association.jpda(track, detection, worth) == pytest.approx(marginals, abs=0.2)


@pytest.mark.parametrize("method", ["nearest", "jpda"])
def test_stone_soup_keeps_the_same_tracks_through_close_crossings(method, monkeypatch):
    monkeypatch.setattr(tracking, "CLUTTER_PER_TARGET", 0.5)
    _, scans = tracking.crossing_scene(6, scans=12)  # each pair stays within a gate of the other
    theirs, ours = (list(run(6, scans, method))[-1] for run in (tracking.stone_soup, tracking.ours))
    assert len(ours) == len(theirs) >= 5
    assert np.linalg.norm(ours[:, None] - theirs, axis=2).min(axis=1).max() < 0.5


def test_a_scan_with_more_pairs_than_expected_loses_none(monkeypatch):
    _, scans = tracking.crossing_scene(6, scans=8)
    with_room = np.vstack(list(tracking.ours(6, scans, "nearest")))
    monkeypatch.setattr(gaussians, "_PAIRS_EXPECTED", 0)
    assert len(with_room) > 12
    assert np.array_equal(np.vstack(list(tracking.ours(6, scans, "nearest"))), with_room)


def test_jpda_weighs_a_detection_against_a_miss_as_the_pda_filter_does():
    seen, gated = 0.8, 0.95
    options = f"detection_probability: {seen}, gate_probability: {gated}, confirm_hits: 1"
    keys = "tracker.association=jpda", f"tracker.options={{{options}}}"
    part = tracker("ekf", [[1000, 0, 0], [0, 3000, 0]], *keys)
    models = part.models()

    def look(reach, density):  # without a range rate
        sigma = np.array([[*SIGMA[:3], 0]])
        found = Detections(np.array([[reach, 0, 0, 0]]), sigma, np.ones(1), np.array([density]))
        return part.step(found)[0]

    first = look(1000.0, 1.0).covariance[0]
    predicted = models.motion[0] @ first @ models.motion[0].T + models.noise[0]
    to_polar = np.diag([1, 1e-3, 1e-3])
    innovation = to_polar @ predicted[:3, :3] @ to_polar + np.diag(SIGMA[:3] ** 2)
    likelihood = multivariate_normal(cov=innovation).pdf([5, 0, 0])
    density = seen * likelihood / (1 - seen * gated) / 3  # so that the odds are 3 to 1
    moved = look(1005.0, density).state[0, 0] - 1000
    assert moved == pytest.approx(0.75 * 5 * predicted[0, 0] / innovation[0, 0], rel=0.01)


def test_jpda_acquires_a_close_formation_as_quickly_as_nearest():
    targets = [{"station": [2000, 10 * index, 100]} for index in range(4)]
    keys = ["seed=1", "steps=30", f"targets={targets}", "utility.mean=[1, 1, 1, 1]"]
    keys += ["scene.manoeuvre=[0.01, 0.01]", "adversary.learner=none"]
    waits = {}
    for method in ("nearest", "jpda"):
        scenario = load_scenario("counter_uav", [*keys, f"tracker.association={method}"])
        runs = list(replicate(scenario, 16, keep=30, jobs=1))
        assert all((run.alpha[10:] > 0).all() for run in runs)
        waits[method] = np.mean([run.figures["acquisition_s"] for run in runs])
    assert waits["jpda"] <= waits["nearest"] + DT / 2
    loop = Loop(scenario)
    assert runs[0].alpha == pytest.approx(np.array([loop.step().alpha.alpha for _ in range(30)]))


@pytest.mark.parametrize("keys", [[], ["sensor.model=ideal"], ["tracker.filter=particle"]])
def test_nothing_compiles_in_mid_run(keys):
    """In a new process, the steps need no kernel that building the parts did not load."""
    script = f"""
import sys
from cogradar_ros import load_scenario
from cogradar_ros.engine.loop import Loop

def loaded():
    modules = [one for name, one in sys.modules.items() if name.startswith("cogradar_ros.radar")]
    things = [thing for module in modules for thing in vars(module).values()]
    return sum(len(thing.signatures) for thing in things if "Dispatcher" in type(thing).__name__)

loop = Loop(load_scenario("counter_uav", ["seed=1", "adversary.learner=none", *{keys}]))
before = loaded()
for _ in range(15):
    loop.step()
assert loaded() == before > 0
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("speed_mps", "is_tracked"), [(20, False), (40, True)])
@pytest.mark.parametrize("source", ["flight", "circuit"])
def test_a_target_too_fast_to_track_is_named(tmp_path, caplog, source, speed_mps, is_tracked):
    (tmp_path / "in.csv").write_text("time,x,y,z\n0,2000,0,99\n10,1200,0,99\n")
    fast = {
        "flight": {"source": "flight", "file": str(tmp_path / "in.csv")},
        "circuit": {
            "station": [2000, 0, 99],
            "circuit": {"centre": [2000, 1000], "speed_mps": -80},
        },
    }[source]
    orbiting = {"station": [0, 900, 99], "circuit": {"centre": [0, 0], "speed_mps": 80}}
    keys = {"targets": [{"name": "dart", "rcs_m2": 1, **fast}, orbiting], "utility.mean": [1, 1]}
    keys |= {"seed": 1, "tracker.options.speed_mps": speed_mps}
    loop = Loop(load_scenario("counter_uav", keys))
    for _ in range(40):
        loop.step()
    assert (loop.frames["alpha"].alpha[0] > 0) == is_tracked
    warned = [text for text in caplog.messages if "tracker.options.speed_mps" in text]
    assert [text[:32] for text in warned] == ["dart closes or recedes at 80 m/s"] * (not is_tracked)
