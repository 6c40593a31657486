"""The engagements that an audit watches. All of them run the scenario's own decision path."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.chosen_probes import ChosenProbes
from cogradar_ros.engine.replicas.run import batch_size
from cogradar_ros.engine.runner import engage
from cogradar_ros.privacy.audit import Contrast
from cogradar_ros.privacy.audit_contrasts import (
    beam_shares,
    dynamic_contrasts,
    dynamic_secrets,
    single_steps,
    static_contrasts,
    static_secrets,
)
from cogradar_ros.privacy.audit_search import SecretSearch, candidate_secrets
from cogradar_ros.privacy.masks.base import Response
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.scenario.schema import Scenario

_WIDEST_ALPHA = 100.0  # chosen probes run from its inverse to this
_BATCH = 64
_PRIOR_DRAWS = 8
_SEARCHED = 3  # observations in the search, for each one that the bound counts


class Trials(ChosenProbes):
    """Makes the audit's contrasts, and notes what the engagements in them certified.

    Args:
        scenario: Without a ledger, and with no learner.
        steps: In one observation.
        rng: The source of every engagement's noise.
        progress: Hears how many observations have just been made.

    Attributes:
        certified: The certified ε of each engagement of a mask that sees the scene.
    """

    def __init__(
        self,
        scenario: Scenario,
        steps: int,
        rng: np.random.Generator,
        progress: Callable[[int], object] = lambda done: None,
    ) -> None:
        super().__init__(scenario, steps, rng)
        self.progress = progress
        self._doctrines = scenario.mask.prior.centres if scenario.mask.prior else ()
        self.certified: set[float | None] = set()

    def search(self, samples: int, most_secrets: int) -> SecretSearch:
        """A search in proportion to the audit's `samples`, over so many secrets at most."""
        scenario = self.scenario
        draws = sample_prior(scenario.n, scenario.mask, scenario.mode, _PRIOR_DRAWS, self.rng)
        candidates = candidate_secrets(self._doctrines, draws)
        kept = np.sort(self.rng.permutation(len(candidates))[:most_secrets])
        return SecretSearch([candidates[index] for index in kept], _SEARCHED * samples, pairs=2)

    def blind_to_scene(
        self, memoryless: bool, stepwise: bool, search: SecretSearch | None
    ) -> list[Contrast]:
        """For a mask that only draws or plans, which no probe can sway."""
        n = self.scenario.n
        if self.mdp is not None:
            return dynamic_contrasts(self.mask, n, self.mdp, self.progress, search)
        make: Any = partial(_OpenLoop, self)
        return static_contrasts(
            make,
            n,
            self.steps,
            memoryless=memoryless,
            doctrines=self._doctrines,
            progress=self.progress,
            targets=self.targets,
            stepwise=stepwise,
            search=search,
        )

    def seeing_scene(self, closes_loop: bool, search: SecretSearch | None) -> list[Contrast]:
        """For a mask that sees the scene: in the scenario's own loop, and on far wider probes.

        Every engagement meets the same manoeuvres and the same noise in the sensor, as an
        adversary who chose them would have it. A leak at single steps then stands out.
        """
        n, widest = self.scenario.n, np.log(_WIDEST_ALPHA)
        pairs = dynamic_secrets(n, self.mdp) if self.mdp else static_secrets(n, self._doctrines)
        shape = self.steps, self.targets
        wide = np.exp(self.rng.uniform(-widest, widest, shape))
        wide[::2] = wide[::2, :1] * self.rng.uniform(0.5, 1, shape)[::2]  # all low, or all high
        ways = [("on chosen probes", partial(self._on_probes, wide))]
        if closes_loop:
            ways.insert(0, ("in the closed loop", partial(self._in_loop, self._one_scene())))
        contrasts = [
            Contrast(f"{name}, {way}", partial(observe, one), partial(observe, other))
            for way, observe in ways
            for name, one, other in pairs
        ]
        if search is not None:
            shared = search._replace(observations=search.observations // len(ways), pairs=1)
            for way, observe in ways:
                contrasts += shared.contrasts(observe, f", {way}")
        return contrasts

    def _one_scene(self) -> Scenario:
        scenario = self.scenario.model_copy(update={"steps": self.steps})
        for role in ("scene", "sensor"):
            scenario = scenario.with_keys(role, seed=int(self.rng.integers(2**53)))
        return scenario

    def _in_loop(self, scenario: Scenario, secret: Floats, size: int) -> Floats:
        seeds, rows, together = self.rng.integers(2**53, size=size), [], batch_size(scenario)
        for start in range(0, size, together):
            some = seeds[start : start + together].tolist()
            secrets = np.tile(secret, (len(some), 1))
            runs = engage(
                scenario, secrets, some, keep=self.steps, listens=False, scores_tracks=False
            )
            self.certified.update(one["certified_epsilon"] for one in runs.figures)
            rows.append(self._observations(runs.flown["action"]))
            self.progress(len(some))
        return np.concatenate(rows)

    def _on_probes(self, alpha: Floats, secret: Floats, size: int) -> Floats:
        rows = []
        for start in range(0, size, _BATCH):
            count = min(_BATCH, size - start)
            path = self.start([self.mask(secret) for _ in range(count)], self.steps)
            seen = self.perceptions(alpha, count)
            actions = path.respond(seen).beta
            if self.mdp is not None:
                actions = np.stack([seen.state, actions], axis=2)
            self.certified.update(path.certificate(replica).total for replica in range(count))
            rows.append(self._observations(actions.swapaxes(0, 1)))
            self.progress(count)
        return np.concatenate(rows)

    def _observations(self, actions: Any) -> Floats:
        """Shares over the engagement, then each step, from (samples, steps, n) β or pairs."""
        if self.mdp is None:
            shares, steps = beam_shares(actions), actions
        else:
            count = self.mdp.n_actions
            pairs, size = actions[..., 0] * count + actions[..., 1], self.mdp.n_states * count
            shares = np.array([np.bincount(row, minlength=size) for row in pairs]) / self.steps
            steps = np.eye(count)[actions[..., 1]]
        return np.hstack([shares, single_steps(steps)])


class _OpenLoop:
    """One engagement that answers given probes."""

    def __init__(self, trials: Trials, secret: Floats) -> None:
        self._trials, self._secret = trials, secret

    def respond(self, alpha: Floats) -> Response:
        path = self._trials.start([self._trials.mask(self._secret)], len(alpha))
        return Response(*(rows[:, 0] for rows in path.respond(self._trials.perceptions(alpha))))
