"""The scenario's own decision path, run for other secrets on the steps that were overheard."""

import numpy as np

from cogradar_ros.adversary.inverse_tracks import likely_tracks
from cogradar_ros.adversary.learners.base import Observations, PublicKnowledge
from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.privacy.decision_path.base import overrides
from cogradar_ros.privacy.responses import answer_probes
from cogradar_ros.radar.allocation.base import allocators_of
from cogradar_ros.radar.allocation.linear import allocate
from cogradar_ros.radar.frames import Tracks
from cogradar_ros.radar.perception import Perception, implied_tracks
from cogradar_ros.radar.world import World


class Replay:
    """The adversary lacks the radar's tracks, so it works them out from its targets' motion."""

    def __init__(
        self, known: PublicKnowledge, dataset: Observations, rng: np.random.Generator
    ) -> None:
        self._known, self._rng, scenario = known, rng, known.scenario
        self._allocators = allocators_of(scenario) if scenario else lambda replicas: allocate
        columns, world = vars(dataset), World(scenario) if scenario else None
        alpha = columns.get("alpha", np.ones((len(dataset), world.entries if world else 1)))
        self._alpha = np.where(np.isfinite(alpha), alpha, 1.0)
        self._tracks: Tracks | None = None
        if world and overrides(known.mask_class, "act"):
            motion = columns.get("motion", np.hstack([world.stations, 0 * world.stations]))
            if scenario and "motion" in columns and "beta" in columns:
                motion = likely_tracks(scenario, motion, dataset.beta)
            self._tracks = implied_tracks(motion, self._alpha, world.alpha_scale)

    def beams(
        self, secrets: Floats, alpha: Floats, features: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The true utilities and β for the first steps. All lead with (replicas, steps)."""
        features = None if features is None else features.swapaxes(0, 1)
        utility, _, beta = self._run(secrets, Perception(alpha.swapaxes(0, 1), features=features))
        return utility.swapaxes(0, 1), np.ascontiguousarray(beta.swapaxes(0, 1))

    def modes(self, secrets: Floats, states: Ints) -> Ints:
        """The actions, (replicas, steps), in the states of the first steps."""
        alpha = _for_each(self._alpha[: len(states)], len(secrets))
        actions = self._run(secrets, Perception(alpha, _for_each(states, len(secrets))))[2]
        return actions.T.astype(np.int64)

    def _run(self, secrets: Floats, seen: Perception) -> tuple[Floats, Floats, Floats]:
        known, steps = self._known, len(seen.alpha)
        if self._tracks is not None:
            tracks = Tracks(*(_for_each(one[:steps], len(secrets)) for one in self._tracks))
            seen = seen._replace(tracks=tracks)
        return answer_probes(
            known.mask, secrets, known.kappa, seen, self._rng, self._allocators, known.mdp
        )


def _for_each(steps: np.ndarray, replicas: int) -> np.ndarray:
    return np.broadcast_to(steps[:, None], (len(steps), replicas, *steps.shape[1:]))
