"""Our trackers against Stone Soup's on the same detections, and their growth with the targets."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from time import process_time
from typing import Any

import numpy as np

from benchmarks.row import Row, progress, quick
from cogradar_ros.arrays import Floats
from cogradar_ros.engine.scoring import gospa
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.radar.frames import CONFIRMED, Detections
from cogradar_ros.radar.geometry import angles, sight
from cogradar_ros.scenario.loader import scenario_from_keys

SCANS = 30 if quick() else 100  # of one second each
DETECTED, GATED, DENSITY_M2_S3 = 0.9, 0.999, 0.05
HITS, CHANCES, COAST = 3, 4, 4
SPEED_MPS, CLIMB_MPS = 15.0, 3.0
# Range, azimuth and elevation: their errors, and the sector in which clutter falls.
SIGMA = np.array([5.0, np.radians(0.3), np.radians(0.3)])
SECTOR = np.array([[500, -np.pi / 4, 0], [4500, np.pi / 4, np.radians(20)]])
CLUTTER_PER_TARGET = 2


def crossing_scene(n: int, seed: int = 1, scans: int = SCANS) -> tuple[Floats, list[Floats]]:
    """n straight flights (scans, n, 3), of which three pairs meet half-way, and their scans."""
    rng = np.random.default_rng(seed)
    meeting = rng.uniform([2000, -600, 150], [3200, 600, 400], (n, 3))
    heading = rng.uniform(0, 2 * np.pi, n)
    for pair, degrees in enumerate((20, 45, 90)):
        meeting[2 * pair + 1] = meeting[2 * pair]
        heading[2 * pair + 1] = heading[2 * pair] + np.radians(degrees)
    velocity = rng.uniform(8, 15, n) * np.array([np.cos(heading), np.sin(heading), np.zeros(n)])
    truth, found = meeting + np.multiply.outer(np.arange(scans) - scans // 2, velocity.T), []
    for position in truth:
        error = rng.standard_normal((n, 3))[:, ::-1]
        echoes = np.column_stack([sight(position)[0], *angles(position)]) + SIGMA * error
        echoes = echoes[rng.random(n) < DETECTED]
        clutter = rng.random((rng.poisson(CLUTTER_PER_TARGET * n), 3))[:, ::-1]
        found.append(rng.permutation(np.vstack([echoes, SECTOR[0] + clutter * np.ptp(SECTOR, 0)])))
    return truth, found


def _density(n: int) -> float:
    return CLUTTER_PER_TARGET * n / float(np.ptp(SECTOR, axis=0).prod())


def ours(n: int, scans: list[Floats], association: str) -> Iterator[Floats]:
    """The positions of the `ekf` tracker's confirmed tracks after each scan."""
    options = {"manoeuvre": DENSITY_M2_S3**0.5, "speed_mps": SPEED_MPS, "climb_mps": CLIMB_MPS}
    options |= {"confirm_hits": HITS, "confirm_steps": CHANCES, "coast_s": COAST}
    options |= {"gate_probability": GATED, "detection_probability": DETECTED}
    keys = {"filter": "ekf", "association": association, "options": options, "alpha_scale": 1}
    tracker = find_part("tracker", "ekf")(
        scenario_from_keys({"targets": n, "scene": {"dt_s": 1}, "tracker": keys})
    )
    looks = []
    for scan in scans:
        level, zero = np.cos(scan[:, 2]), np.zeros(len(scan))
        sigma = np.column_stack([zero + SIGMA[0], SIGMA[1] * level, zero + SIGMA[2], zero])
        looks.append(Detections(np.column_stack([scan, zero]), sigma, zero, _density(n) / level))
    tables = (tracker.table(tracker.step(look)[0]) for look in looks)
    return (table.state[table.status == CONFIRMED, :3] for table in tables)


def stone_soup(n: int, scans: list[Floats], association: str) -> Iterator[Floats]:
    """The same from Stone Soup, with the same models and rules, and its k-d tree pre-gate."""
    from scipy.stats import chi2
    from stonesoup.dataassociator import neighbour, probability, tree
    from stonesoup.deleter.base import Deleter
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.hypothesiser.probability import PDAHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.nonlinear import CartesianToElevationBearingRange
    from stonesoup.models.transition import linear
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
    from stonesoup.types import angle, detection, state, update
    from stonesoup.updater.kalman import ExtendedKalmanUpdater

    radar = CartesianToElevationBearingRange(6, (0, 2, 4), np.diag(SIGMA[::-1] ** 2))
    axes = [linear.ConstantVelocity(DENSITY_M2_S3)] * 3
    filters = {
        "predictor": KalmanPredictor(linear.CombinedLinearGaussianTransitionModel(axes)),
        "updater": ExtendedKalmanUpdater(radar),
    }

    def pre_gated(base: type, hypothesiser: Any) -> Any:
        with_tree = type("WithTree", (tree.DetectionKDTreeMixIn, base), {})
        return with_tree(hypothesiser=hypothesiser, max_distance=150, **filters)

    class OutOfChances(Deleter):
        def check_for_deletion(self, track: Any, **_: Any) -> bool:
            return (
                len(track) - sum(isinstance(one, update.Update) for one in track) > CHANCES - HITS
            )

    gate = chi2.ppf(GATED, 3) ** 0.5
    by_distance = DistanceHypothesiser(measure=Mahalanobis(), missed_distance=gate, **filters)
    chosen = nearest = pre_gated(neighbour.GNNWith2DAssignment, by_distance)
    if association == "jpda":
        chances = {"prob_detect": DETECTED, "prob_gate": GATED}
        by_odds = PDAHypothesiser(clutter_spatial_density=_density(n), **chances, **filters)
        chosen = pre_gated(probability.JPDAwithEHM2, by_odds)
    feed = []
    for second, scan in enumerate(scans):
        time = datetime(2026, 1, 1) + timedelta(seconds=second)
        vectors = ([angle.Elevation(up), angle.Bearing(left), reach] for reach, left, up in scan)
        feed.append((time, {detection.Detection(one, time, radar) for one in vectors}))
    prior = np.diag([0, SPEED_MPS, 0, SPEED_MPS, 0, CLIMB_MPS]) ** 2
    initiator = MultiMeasurementInitiator(
        state.GaussianState(np.zeros(6), prior),
        OutOfChances(),
        nearest,
        filters["updater"],
        radar,
        HITS,
    )
    kind = MultiTargetMixtureTracker if association == "jpda" else MultiTargetTracker
    tracker = kind(initiator, UpdateTimeStepsDeleter(COAST), feed, chosen, filters["updater"])
    return (
        np.array([one.state_vector[::2, 0] for one in tracks], float).reshape(-1, 3)
        for _, tracks in tracker
    )


def timed(estimates: Iterator[Floats], truth: Floats) -> tuple[float, float]:
    """Processor milliseconds a scan, and the mean GOSPA in m."""
    start = process_time()
    found = list(estimates)
    took = 1e3 * (process_time() - start) / len(found)
    scene = np.arange(len(found)).repeat([len(one) for one in found])
    return took, gospa(scene, np.vstack(found), truth, np.ones(truth.shape[:2], bool)).mean()


def measure() -> Iterator[Row]:
    """Ten targets against Stone Soup; then ours alone, in the same airspace, up to 1,000.

    A hundred times the targets are a hundred times as dense, so each track also has more
    detections near it, and `nearest`'s time may grow somewhat faster than their number.
    """
    truth, scans = crossing_scene(10)
    theirs = {}
    for association in ("nearest", "jpda"):
        progress(f"Stone Soup, {association}")
        theirs[association] = timed(stone_soup(10, scans, association), truth)
    fastest, best = np.min(list(theirs.values()), axis=0)
    for association, (their_ms, their_error) in theirs.items():
        ms, error = min(timed(ours(10, scans, association), truth) for _ in range(3))
        detail = f"{ms:.2f} ms a scan; Stone Soup {their_ms:.0f} ms, and {fastest:.0f} at best"
        yield Row(f"tracking, {association}: speed", fastest / ms, 100, True, detail)
        detail = f"{error:.3f} m; Stone Soup {their_error:.3f} m, and {best:.3f} at best"
        yield Row(f"tracking, {association}: GOSPA", error / best, 1.02, False, detail)
    for association, target in (("nearest", 150), ("jpda", 100)):
        times = []
        for n in (10, 100, 1000):
            progress(f"{n} targets, {association}")
            truth, scans = crossing_scene(n, scans=20)
            times.append(timed(ours(n, scans, association), truth)[0])
        detail = "{:.2f}, {:.1f} and {:.0f} ms a scan for 10, 100 and 1,000".format(*times)
        work = f"tracking, {association}: time from 10 to 1,000 targets"
        yield Row(work, times[2] / times[0], target, False, detail)
