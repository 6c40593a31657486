"""What is simulated of a doctrine."""

import numpy as np

from cogradar_ros.adversary.attack.features import feature_statistics, without_search
from cogradar_ros.adversary.inverse_tracks import follows_papers_filter, likely_tracks
from cogradar_ros.adversary.learners.base import Observations, PublicKnowledge
from cogradar_ros.adversary.simulation._replay import Replay
from cogradar_ros.adversary.simulation.experiments import Experiment, Tick
from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.radar.geometry import dot, sight
from cogradar_ros.radar.utility.features import Features

_CELLS = 400_000  # entries of Φ simulated at a time
_MOST_ALIKE = 8  # simulations that share one draw of the tracks' errors
_TRACK_ERRORS = np.array([(1.0, 15.0), (1.0, 10.0), (0.5, 4.0), (0.05, 1.0)])
"""The range of a track's standard error in position (m), velocity (m/s) and echo strength (dB),
and of its errors along the beam against those across it."""
_SHARES = np.array([(0.02, 0.7), (0.01, 0.2), (0.001, 0.03)])
"""That of the share of time without a track, of dwells unheard, and of dwells heard wrongly."""
_FILTER_RUNS = 4  # at a time
_HELD_STEPS = 10  # a track's error, or its absence, lasts about this long


def _held(values: Floats, steps: int) -> Floats:
    return values.repeat(_HELD_STEPS, axis=0)[:steps]


class DoctrineExperiment(Experiment):
    """The observed steps are answered again, with errors of sizes that differ between simulations.

    The radar's features come from its tracks, which the adversary can only estimate, and it loses
    tracks unseen. The fit thus learns to lean on what such errors leave alone.
    """

    def __init__(
        self, known: PublicKnowledge, dataset: Observations, steps: int, rng: np.random.Generator
    ) -> None:
        assert known.scenario is not None
        self._dataset, self._steps, self._rng = dataset, steps, rng
        self._scenario, self._filtered = known.scenario, list[Floats]()
        lit = (without_search(known.scenario, dataset.beta) > 0).cumsum(axis=0)
        before = np.concatenate([np.zeros((_HELD_STEPS + 1, lit.shape[1])), lit])
        self._neglected = before[_HELD_STEPS:-1] == before[: len(lit)]
        self._replay = Replay(known, dataset, rng)
        receiver = known_part("receiver", known.scenario.adversary.receiver)
        loses = not follows_papers_filter(known.scenario)
        errs = not getattr(receiver, "exact", False)
        self._possible, self._features = np.array([loses, errs, errs]), Features(known.scenario)

    def observed(self) -> Floats:
        return self._statistics(self._dataset.beta[None, : self._steps])[0]

    def _statistics(self, beta: Floats) -> Floats:
        features = self._dataset.features[: self._steps]
        return feature_statistics(features, without_search(self._scenario, beta))

    def simulate(self, secrets: Floats, tick: Tick) -> Floats:
        size = min(max(_CELLS // self._dataset.features[: self._steps].size, 1), _MOST_ALIKE)
        found = []
        for start in range(0, len(secrets), size):
            beta = self._overheard_dwells(secrets[start : start + size])
            found.append(self._statistics(beta))
            self.on_actions(beta)
            tick(len(found[-1]))
        return np.concatenate(found)

    def _tracked_features(self) -> Floats:
        """Φ as a radar might have had it."""
        rng, motion = self._rng, self._dataset.motion[: self._steps]
        (steps, n, _), alpha = motion.shape, self._dataset.alpha[: self._steps]
        if follows_papers_filter(self._scenario):
            if not self._filtered or len(self._filtered[0]) != steps:
                noise = rng.standard_normal((_FILTER_RUNS, steps, n, 3))
                beta, (low, high) = self._dataset.beta[:steps], self._scenario.scene.manoeuvre
                strength = low * (high / low) ** rng.random()
                self._filtered = list(likely_tracks(self._scenario, motion, beta, noise, strength))
            return self._features.expected(self._filtered.pop(), alpha)
        position, velocity, echo, along = np.exp(rng.uniform(*np.log(_TRACK_ERRORS.T)))
        errors = _held(rng.standard_normal((-(-steps // _HELD_STEPS), n, 2, 3)), steps)
        beam = sight(motion[..., None, :3] - self._scenario.sensor.position)[1]
        errors -= (1 - along) * dot(errors, beam)[..., None] * beam
        state = motion + np.repeat([position, velocity], 3) * errors.reshape(motion.shape)
        return self._features.expected(state, alpha, echo * rng.standard_normal(n))

    def _overheard_dwells(self, secrets: Floats) -> Floats:
        rng, count, features = self._rng, len(secrets), self._tracked_features()
        steps, n, _ = features.shape
        low, high = np.log(_SHARES.T)
        shares = np.exp(rng.uniform(low, high, (count, len(_SHARES)))) * self._possible
        lost, unheard, misheard = shares.T[:, :, None, None]
        alpha = np.broadcast_to(self._dataset.alpha[:steps], (count, steps, n))
        features = np.broadcast_to(features, (count, *features.shape))
        if self._possible[0]:  # a track that was heard to be lit just before is not missing
            chance = rng.random((-(-steps // _HELD_STEPS), count, n))
            missing = _held(chance, steps).swapaxes(0, 1) < lost
            alpha = alpha * ~(missing & self._neglected[:steps])
        beta = self._replay.beams(secrets, alpha, features)[1]
        if self._possible[-1]:
            chance = rng.random(beta.shape)
            beta = np.where(chance < misheard, beta.max(axis=2, keepdims=True), beta)
            beta *= 1 - chance > unheard
        return beta

    def refine(self, secrets: Floats, steps: int) -> None:
        self._steps = steps
