"""The public physics that the scene, the radar and the adversary all know."""

from functools import cached_property

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.radar.frames import Action, Beta, Targets
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.routes import given_routes
from cogradar_ros.radar.view import RadarView

MODE_DWELL = {"FT": 1.0, "CT": 0.25, "FS": 0.1, "CS": 0.025}
SMALLEST_DWELL = 1e-30
"""A shorter dwell counts as none: its measurement would be worthless, or overflow."""
SETTLED_ALPHA = 1.5


class World:
    """Motion and measurement models.

    Each axis of each target moves on its own: [offset from station, velocity] is multiplied by
    `transition` and gains Gaussian noise of covariance manoeuvre² · `noise`. A probing target is a
    critically damped oscillator around its station; any other has constant velocity.
    Manoeuvres, dwells and variances have a number for each of the resource's `entries`.
    """

    def __init__(self, scenario: RadarView) -> None:
        dt, rate = scenario.dt, 1 / scenario.scene.tether_s
        decay = np.exp(-rate * dt)
        tethered = decay * np.array([[1 + rate * dt, dt], [-(rate**2) * dt, 1 - rate * dt]])
        free = np.array([[1.0, dt], [0.0, 1.0]])
        self.n, self.resource = len(scenario.targets), resource_of(scenario)
        self.entries = self.resource.entries
        self.probing = np.array([target.probes for target in scenario.targets])
        self.stations = np.array(
            [target.station or target.offset or [0.0] * 3 for target in scenario.targets],
            dtype=float,
        )
        self.routes = given_routes(scenario)
        if self.routes:
            self.stations[self.routes.index] = self.routes.waypoints[:, 0]
        self.cued = np.array([target.is_cued for target in scenario.targets])
        self.cues = np.where(self.cued[:, None], self.stations, scenario.sensor.position)
        """Where the radar is told to look first. No beam can point at the radar's own position."""
        self._circuits = [
            (index, complex(*circuit.centre), circuit.speed_mps)
            for index, target in enumerate(scenario.targets)
            if (circuit := target.circuit)
        ]
        self.dt, self._still = dt, np.zeros((self.n, 3))
        self.transition = np.where(self.probing[:, None, None], tethered, free)
        self.entry_transition = self.transition.repeat(len(self.resource.axes), axis=0)
        self.noise = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        self.usual_manoeuvre = float(np.sqrt(np.prod(scenario.scene.manoeuvre)))
        self.initial_variance = scenario.tracker.initial_variance
        self.alpha_scale = scenario.tracker.alpha_scale or 1.0
        self.mdp = scenario.build_mdp()
        sensor = scenario.sensor
        self._radar = sensor.position
        self._floor, self._reference_squared = sensor.sigma_m**2, sensor.reference_range_m**2
        if self.mdp is not None:
            usual = [MODE_DWELL.get(name, 1.0) for name in self.mdp.actions]
            self.mode_dwell = np.array(sensor.mode_dwell or usual)
            self.state_gain = 10 ** ((self.mdp.sinr_db - sensor.reference_sinr_db) / 10)
            self._mode_dwell = np.outer(self.state_gain, self.mode_dwell).tolist()

    @cached_property
    def _circling(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, Floats]:
        """The stations that move, their centres and arms as east + i north, and rates in rad/s."""
        index, centre, speed = map(np.array, zip(*self._circuits, strict=True))
        arm = self.stations[index, 0] + 1j * self.stations[index, 1] - centre
        moves = arm != 0
        return index[moves], centre[moves], arm[moves], speed[moves] / np.abs(arm[moves])

    def stations_at(self, period: int) -> tuple[Floats, Floats]:
        """The stations' positions and velocities, each (n, 3), after so many periods."""
        if not (self._circuits or self.routes):
            return self.stations, self._still
        position, velocity = self.stations.copy(), self._still.copy()
        if routes := self.routes:
            position[routes.index], velocity[routes.index], _ = routes.at(period * self.dt)
        if self._circuits:
            moving, centre, arm, rate = self._circling
            arm = arm * np.exp(1j * (rate * period * self.dt))
            position[moving, 0] = centre.real + arm.real
            position[moving, 1] = centre.imag + arm.imag
            velocity[moving, 0], velocity[moving, 1] = -rate * arm.imag, rate * arm.real
        return position, velocity

    def route(self, index: int) -> Floats:
        """Points (k, 3) all along the path of one station."""
        station = self.stations[index]
        for circling, centre, _ in self._circuits:
            if circling == index:
                turns = np.exp(2j * np.pi * np.arange(360) / 360)
                level = centre + (complex(*station[:2]) - centre) * turns
                return np.stack([level.real, level.imag, np.full(360, station[2])], axis=1)
        if self.routes and index in self.routes.index:
            waypoints = self.routes.waypoints[self.routes.index == index][0]
            return np.linspace(waypoints[:-1], waypoints[1:], 50, axis=1).reshape(-1, 3)
        return station[None]

    def asked_dwells(self, last_action: Action | None) -> Floats:
        """Each target's share of a full dwell on the air, which no SINR state changes."""
        if last_action is None:
            return np.ones(self.n)
        if isinstance(last_action, Beta):
            return last_action.beta
        return np.full(self.n, self.mode_dwell[last_action.action])

    def dwell(self, last_action: Action | None, state: int) -> list[float]:
        """Each entry's β in this look. The first look is a full dwell on every target."""
        if last_action is None:
            return [1.0] * self.entries
        if isinstance(last_action, Beta):
            return last_action.beta.tolist()
        return [self._mode_dwell[state][last_action.action]] * self.n

    def variance(self, targets: Targets, dwell: list[float]) -> list[float]:
        """Measurement variance R / dwell per axis, or 0 for a target that is unlit or absent.

        The echo's power falls with the fourth power of range. Python floats beat NumPy's call
        overhead for the usual handful of targets.
        """
        east, north, up = self._radar
        places, are_present, variances = targets.position, targets.present, []
        if self.entries > self.n:
            places = self.resource.by_entry(places.T).T
            are_present = self.resource.by_entry(are_present)
        for (x, y, z), present, share in zip(
            places.tolist(), are_present.tolist(), dwell, strict=True
        ):
            reach = ((x - east) ** 2 + (y - north) ** 2 + (z - up) ** 2) / self._reference_squared
            lit = present and share > SMALLEST_DWELL
            variances.append(self._floor * (1 + reach * reach) / share if lit else 0.0)
        return variances


class AxisCovariances:
    """The Kalman recursion for the covariance alone, as three numbers per entry.

    An entry's axes share one 2 × 2 covariance. It is held as position variance, cross term and
    determinant, because the determinant then needs no subtraction and stays positive. Its trace
    counts three axes alike, even for an entry that is one of them.
    """

    def __init__(self, world: World, initial_variance: float) -> None:
        self._transitions = world.entry_transition.reshape(-1, 4).tolist()
        self._noise = (world.noise[0, 0].item(), world.noise[0, 1].item(), world.noise[1, 1].item())
        self.entries = [(initial_variance, 0.0, initial_variance**2)] * world.entries

    def advance(self, variances: list[float], manoeuvres: list[float]) -> list[float]:
        """Update where the variance is not 0, predict one step, and return each Tr(Σ⁻¹)."""
        n00, n01, n11 = self._noise
        entries, traces = [], []
        for (pp, pv, det), (a, b, c, d), variance, manoeuvre in zip(
            self.entries, self._transitions, variances, manoeuvres, strict=True
        ):
            if variance:
                kept = variance / (pp + variance)
                pp, pv, det = pp * kept, pv * kept, det * kept
            slope, rest = pv / pp, det / pp  # velocity = slope · position + independent rest
            e, f, q = a + b * slope, c + d * slope, manoeuvre * manoeuvre
            det = (
                det * (a * d - b * c) ** 2
                + q * pp * (n11 * e * e - 2 * n01 * e * f + n00 * f * f)
                + q * rest * (n11 * b * b - 2 * n01 * b * d + n00 * d * d)
                + q * q * (n00 * n11 - n01 * n01)
            )
            vv = pp * f * f + rest * d * d + q * n11
            pp, pv = pp * e * e + rest * b * b + q * n00, pp * e * f + rest * b * d + q * n01
            entries.append((pp, pv, det))
            traces.append(3 * (pp + vv) / det)
        self.entries = entries
        return traces


def default_alpha_scale(scenario: RadarView) -> float:
    """The scale at which fully lit targets on station settle at α = 1.5 on average."""
    if expected := find_part("tracker", scenario.tracker.filter).expected_alpha(scenario):
        return expected.settling_scale()
    world = World(scenario)
    manoeuvre: Floats = np.full(world.entries, world.usual_manoeuvre)
    still = Targets(world.stations, 0 * world.stations, manoeuvre, np.ones(world.n, dtype=bool))
    variances = world.variance(still, [1.0] * world.entries)
    covariances, mean = AxisCovariances(world, world.initial_variance), 0.0
    for _ in range(100_000):
        traces = covariances.advance(variances, manoeuvre.tolist())
        previous, mean = mean, sum(traces) / world.entries
        if abs(mean - previous) < 1e-7 * mean:
            break
    return float(f"{SETTLED_ALPHA / mean:.4g}")
