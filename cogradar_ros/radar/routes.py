"""Routes: straight legs between waypoints, flown at a steady speed from a start time."""

from collections.abc import Sequence

import numpy as np

from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.radar.geometry import dot
from cogradar_ros.radar.targets.raid import RaidSource
from cogradar_ros.radar.view import RadarView

_ON_TIME_S = 1e-9  # a start that falls on a step is not missed by rounding


class Routes:
    """The routes of k targets. The arrays may have a leading axis for replicas.

    Args:
        index: (k,): the targets that fly them.
        waypoints: (k, m, 3). A shorter route repeats its last waypoint.
        speed_mps: (k,).
        start_s: (k,).
    """

    def __init__(self, index: Ints, waypoints: Floats, speed_mps: Floats, start_s: Floats) -> None:
        self.index, self.waypoints = index, waypoints
        legs = np.diff(waypoints, axis=-2)
        self._leg_s = np.sqrt(dot(legs, legs)) / speed_mps[..., None]
        self._velocity = legs / np.where(self._leg_s > 0, self._leg_s, 1.0)[..., None]
        self._leg_start_s = start_s[..., None] + self._leg_s.cumsum(axis=-1) - self._leg_s

    def at(self, time_s: float) -> tuple[Floats, Floats, Bools]:
        """Positions and velocities, (k, 3), and who is on the way.

        A target is absent before its start, and once it has reached its last waypoint.
        """
        on_leg_s = time_s - self._leg_start_s
        flown_s = on_leg_s.clip(0.0, self._leg_s)
        position = self.waypoints[..., 0, :] + (flown_s[..., None] * self._velocity).sum(axis=-2)
        begun = on_leg_s > -_ON_TIME_S
        ended = on_leg_s[..., -1:] > self._leg_s[..., -1:] - _ON_TIME_S
        is_on_leg = begun & ~np.concatenate([begun[..., 1:], ended], axis=-1)
        velocity = (is_on_leg[..., None] * self._velocity).sum(axis=-2)
        return position, velocity, is_on_leg.any(axis=-1)


def given_routes(scenario: RadarView) -> Routes | None:
    """Those that the scenario spells out, which are public."""
    routes = {index: one.route for index, one in enumerate(scenario.targets) if one.route}
    if not routes:
        return None
    longest = max(len(route.waypoints) for route in routes.values())
    waypoints = [
        route.waypoints + route.waypoints[-1:] * (longest - len(route.waypoints))
        for route in routes.values()
    ]
    return Routes(
        np.array(list(routes)),
        np.array(waypoints, float),
        np.array([route.speed_mps for route in routes.values()]),
        np.array([route.start_s for route in routes.values()]),
    )


def raid_routes(scenario: RadarView, rngs: Sequence[np.random.Generator]) -> Routes | None:
    """A new raid for each generator, along a leading axis. Only the scene draws them."""
    index = np.flatnonzero([target.source == RaidSource.name for target in scenario.targets])
    if scenario.raid is None or not len(index):
        return None
    keys, radar = scenario.raid, np.array(scenario.sensor.position)
    places = {site.name: site.position for site in scenario.sites or ()}
    site = np.array([places[str(scenario.targets[one].site)] for one in index]) - radar
    limits = np.array(
        [
            keys.range_m,
            np.radians([-keys.sector_deg / 2, keys.sector_deg / 2]),
            np.radians([-keys.dogleg_deg, keys.dogleg_deg]),
            keys.height_m,
            keys.speed_mps,
            [0.0, keys.launch_s],
        ]
    )
    low, high = limits.T
    drawn = np.array([rng.uniform(low, high, (len(index), len(limits))) for rng in rngs])
    reach, aside, dogleg, height, speed_mps, start_s = np.moveaxis(drawn, -1, 0)

    end = site[:, 0] + 1j * site[:, 1]  # level positions are east + i north
    start = reach * np.exp(1j * (np.angle(end) + aside))
    turn = start + (end - start) / 2 * np.exp(1j * dogleg)
    level = np.stack([start, turn, np.broadcast_to(end, start.shape)], axis=-1)
    up = np.stack([height, height, np.broadcast_to(site[:, 2], height.shape)], axis=-1)
    waypoints = radar + np.stack([level.real, level.imag, up], axis=-1)
    return Routes(index, waypoints, speed_mps, start_s)
