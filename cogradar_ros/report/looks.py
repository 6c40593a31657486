"""The last steps of a run in full, for the plan view and the time line."""

from typing import NamedTuple

import numpy as np

from cogradar_ros.arrays import Bools, Floats
from cogradar_ros.data.bags.columns import Columns, ragged_frames
from cogradar_ros.data.bags.reader import Bag
from cogradar_ros.data.bags.spans import read_spans
from cogradar_ros.engine.assignment import by_target, places_of_targets, target_of_dwells
from cogradar_ros.radar.frames import CONFIRMED, Detections, Dwells, TrackTable
from cogradar_ros.radar.geometry import angles, direction
from cogradar_ros.radar.world import World
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import action_topic

_STEPS, _TARGET_STEPS = 150, 20_000


class Look(NamedTuple):
    """One step. Positions are (k, 3), and an absent target or a vacant place is NaN."""

    step: int
    targets: Floats
    dwells: Dwells | None
    detections: Floats
    tracks: Floats
    """Of the designated targets."""
    others: Floats
    """The tracks without a place."""


def held_places(table: TrackTable, n: int) -> Bools:
    """Which of the n targets have a confirmed track. For the others, `tracks` holds a guess."""
    return np.isin(np.arange(n), table.place[table.status == CONFIRMED])


def last_looks(bag: Bag, scenario: Scenario) -> list[Look]:
    """The last steps whose targets were recorded."""
    n, action = len(scenario.targets), action_topic(scenario.mode)
    first = max(bag.counts["targets"] - min(_STEPS, _TARGET_STEPS // n), 0)
    names = ["targets", "measurements", "detections", "dwells", "tracks", "track_table", action]
    looks: list[Look] = []
    for read in read_spans(bag, names, 2**62, first, first + 10 * _STEPS):
        truth = _by_step(read["targets"], "position", n)
        tracks = _by_step(read["tracks"], "state", n)
        present = _by_step(read["targets"], "present", n)
        detections, dwells = _detections(scenario, read), _dwells(scenario, read, truth)
        tables = dict(ragged_frames(TrackTable, read["track_table"]))
        for step in sorted(truth.keys() & present.keys())[-_STEPS:]:
            nothing = np.empty((0, 3))
            held, others = tracks.get(step, np.full((n, 3), np.nan))[:, :3].copy(), nothing
            if (table := tables.get(step)) is not None:
                held[~held_places(table, n)] = np.nan
                others = table.state[table.place < 0, :3]
            position = np.where(present[step], truth[step], np.nan)
            seen = detections.get(step, nothing)
            look = Look(step, position, dwells.get(step), seen, held, others)
            looks.append(_by_target(scenario, look))
    return looks


def _by_target(scenario: Scenario, look: Look) -> Look:
    """With each track and dwell under the target that it is for, where the radar cannot know."""
    tracks, dwells = look.tracks[None], look.dwells
    places = places_of_targets(scenario, look.targets[None], tracks, np.isfinite(tracks[..., 0]))
    strays = np.delete(look.tracks, places[places >= 0], axis=0)
    return look._replace(
        tracks=by_target(tracks, places)[0],
        others=np.concatenate([look.others, strays[np.isfinite(strays[:, 0])]]),
        dwells=dwells and dwells._replace(place=target_of_dwells(dwells.place, places[0])),
    )


def _by_step(columns: Columns, field: str, n: int, each: int = 1) -> dict[int, Floats]:
    """Each step's field as n rows. It is empty if the field has another width."""
    rows, width = columns[field], n * {"position": 3, "state": 6}.get(field, each)
    if rows.shape[1:] != (width,):
        return {}
    return dict(zip(columns["step"].tolist(), rows.reshape(len(rows), n, -1), strict=True))


def _detections(scenario: Scenario, read: dict[str, Columns]) -> dict[int, Floats]:
    n, found = len(scenario.targets), {}
    variance = _by_step(read["measurements"], "variance", n, scenario.entries // n)
    for step, position in _by_step(read["measurements"], "position", n).items():
        if step in variance:
            found[step] = position[(variance[step] > 0).all(axis=1)]
    for step, frame in ragged_frames(Detections, read["detections"]):
        reach, azimuth, elevation, _ = frame.measurement.T
        found[step] = scenario.sensor.position + reach[:, None] * direction(azimuth, elevation)
    return found


def _dwells(
    scenario: Scenario, read: dict[str, Columns], truth: dict[int, Floats]
) -> dict[int, Dwells]:
    """As recorded; else as the actions imply, where a full dwell takes a whole step."""
    if len(read["dwells"]["step"]):
        return dict(ragged_frames(Dwells, read["dwells"]))
    n, found = len(scenario.targets), {}
    if scenario.mode == "static":
        actions = _by_step(read["beta"], "beta", n, scenario.entries // n)
        shares = {step: beta.mean(axis=1) for step, beta in actions.items()}
    else:
        worth, modes = World(scenario).mode_dwell / n, read["state_action"]
        pairs = zip(modes["step"].tolist(), modes["action"].tolist(), strict=True)
        shares = {step: np.full(n, worth[mode]) for step, mode in pairs if mode < len(worth)}
    for step, position in truth.items():
        if step - 1 in shares:
            lit = np.flatnonzero(shares[step - 1] > 0)
            duration = scenario.dt * shares[step - 1][lit]
            aim = position[lit] - scenario.sensor.position
            found[step] = Dwells(duration.cumsum() - duration, duration, *angles(aim), lit)
    return found
