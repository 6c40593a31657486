"""What is simulated in each mode, and the statistics that are kept of it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cogradar_ros.adversary.learners.base import Observations, PublicKnowledge
from cogradar_ros.adversary.likelihoods.plan_estimate import count_pairs
from cogradar_ros.adversary.simulation import hearing
from cogradar_ros.adversary.simulation._replay import Replay
from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.privacy.responses import replicate_plans
from cogradar_ros.radar.mdp.model import evaluate_policy
from cogradar_ros.radar.resource.choose import resource_of

Tick = Callable[[int], object]
"""Hears how many simulations have just ended."""

_CELLS = 400_000  # entries of β simulated at a time, which then stay in the processor's cache
_MOST_WEIGHTS = 8_000_000  # entries of the per-step weights; beyond that the pooled ones serve
_POWERS = (0.3, 0.6, 0.9)  # g: a dwell falls with some power of α between none and one
_LIT = 20.0  # a dwell of one part in this many counts as fully lit
_ACTING_BATCH = 64
_CANDIDATE_ERRORS, _KEPT_ERRORS = 96, 4  # in each of two passes


class Experiment:
    """One dataset, and how a radar with any other secret would have filled it."""

    on_actions: Callable[[Any], object] = staticmethod(lambda actions: None)
    """Is shown each batch of answers to the observed steps, (simulations, steps, ...), if any."""

    def observed(self) -> Floats:
        """The statistics of the data."""
        raise NotImplementedError

    def simulate(self, secrets: Floats, tick: Tick) -> Floats:
        """The statistics of one simulated dataset for each secret."""
        raise NotImplementedError

    def refine(self, secrets: Floats, steps: int) -> None:
        """Between rounds: learn from the last one, and use `steps` steps in the next.

        Dynamic mode has one round, since a plan is one observation.
        """


class BeamExperiment(Experiment):
    """Static mode: the observed probes are answered again.

    The statistics are means over the steps of β and simple functions of it, times functions of α.
    From the third round, each step also gets its own linear estimate of u from β, fitted in the
    round before. Their mean is close to the score of the likelihood, so it loses little.
    """

    def __init__(
        self, known: PublicKnowledge, dataset: Observations, steps: int, rng: np.random.Generator
    ) -> None:
        self._known, self._rng, self._dataset = known, rng, dataset
        self._replay = Replay(known, dataset, rng)
        receiver = known.scenario and known_part("receiver", known.scenario.adversary.receiver)
        self._over_the_air = getattr(receiver, "over_the_air", False)
        self._fading = 0.0
        if known.scenario and self._over_the_air:
            fading_db = known.scenario.adversary.intercept.fading_db
            self._fading = resource_of(known.scenario).log_error(fading_db)
        self._sizes: Floats | None = None
        self._weights: Floats | None = None
        self._sums: list[Floats] = []
        self._use(steps)

    def _use(self, steps: int) -> None:
        self._alpha, self._beta = self._dataset.alpha[:steps], self._dataset.beta[:steps]
        self._probes = hearing.TrueProbes(self._alpha)
        self._log_alpha = logs = np.log(self._alpha + 1e-3 * self._alpha.mean() + 1e-300)
        own = np.tanh((logs - logs.mean(axis=0)) / (2 * logs.std(axis=0) + 1e-12))
        others = (own.sum(axis=1, keepdims=True) - own) / np.sqrt(own.shape[1] - 1)
        self._basis = np.stack([np.ones_like(own), own, others], axis=2).transpose(1, 0, 2).copy()

    def observed(self) -> Floats:
        return self._statistics(self._beta[None])[0]

    def _statistics(self, beta: Floats) -> Floats:
        by_target = np.ascontiguousarray(beta.transpose(2, 0, 1))
        forms = by_target, by_target * by_target, np.minimum(_LIT * by_target, 1.0)
        pooled = np.concatenate([form @ self._basis for form in forms], axis=2)
        found = [pooled.transpose(1, 0, 2).reshape(len(beta), -1)]
        if self._weights is not None:
            found.append(beta.reshape(len(beta), -1) @ self._weights)
        means = np.hstack(found) / beta.shape[1]
        return np.hstack([means, *self._quantiles(beta)]) if self._over_the_air else means

    def _quantiles(self, beta: Floats) -> Iterator[Floats]:
        """Of log β + g log α against its step's median, which many wrong rows hardly move."""
        logs = np.log(beta + 1 / _LIT**2, dtype=np.float32)
        places = (np.array([0.25, 0.5, 0.75]) * beta.shape[1]).astype(int)
        for power in _POWERS:
            worth = logs + power * self._log_alpha.astype(np.float32)
            worth -= np.median(worth, axis=2, keepdims=True)
            yield np.sort(worth, axis=1)[:, places].reshape(len(beta), -1)

    def _overheard_beams(self, secrets: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        rng = self._rng
        alpha = np.array([self._probes.draw(spread, rng) for spread in sizes[:, 1]])
        utility, beta = self._replay.beams(secrets, alpha)
        if self._over_the_air:
            hearing.confuse_pairs(beta, rng)
        if self._fading:
            beta *= np.exp(self._fading * rng.standard_normal(beta.shape))
        return utility, hearing.misheard(beta, sizes, rng, self._known.cap)

    def _batches(self, count: int) -> list[np.ndarray]:
        return np.array_split(np.arange(count), min(-(-count * self._beta.size // _CELLS), count))

    def simulate(self, secrets: Floats, tick: Tick) -> Floats:
        (steps, n), found = self._beta.shape, []
        learning = (
            self._sizes is not None and self._weights is None and steps * n * n <= _MOST_WEIGHTS
        )
        if learning:
            self._sums = [np.zeros((steps, n + 1, n + 1)), np.zeros((steps, n + 1, n))]
        for batch in self._batches(len(secrets)):
            if self._sizes is None:
                sizes = hearing.draw_sizes(len(batch), self._rng)
            else:
                sizes = self._sizes[self._rng.integers(len(self._sizes), size=len(batch))]
            utility, beta = self._overheard_beams(secrets[batch], sizes)
            found.append(self._statistics(beta))
            self.on_actions(beta)
            if learning:
                rows = np.dstack([beta, np.ones(beta.shape[:2])]).transpose(1, 2, 0).copy()
                self._sums[0] += rows @ rows.transpose(0, 2, 1)
                self._sums[1] += rows @ utility.transpose(1, 0, 2).copy()
            tick(len(batch))
        return np.concatenate(found)

    def refine(self, secrets: Floats, steps: int) -> None:
        if self._sizes is None:
            self._sizes = self._likely_errors(secrets)
        elif self._sums:
            squares, products = self._sums
            n = products.shape[2]
            ridge = np.diag([1.0] * n + [0.0])  # as if one more simulation had said nothing
            slopes = np.linalg.solve(squares + ridge, products)[:, :n]
            self._weights = slopes.reshape(-1, n).astype(float)
            self._sums = []
        self._use(steps)

    def _likely_errors(self, secrets: Floats) -> Floats:
        """The sizes of error whose simulations look most like the data."""
        count = min(_CANDIDATE_ERRORS, len(secrets))
        real = hearing.symptoms(self._alpha, self._beta[None])

        def best_of(sizes: Floats) -> Floats:
            symptoms = []
            for batch in self._batches(count):
                _, beta = self._overheard_beams(secrets[batch], sizes[batch])
                symptoms.append(hearing.symptoms(self._alpha, beta))
            distance = np.abs(np.concatenate(symptoms) - real).sum(axis=1)
            return sizes[distance.argsort()[:_KEPT_ERRORS]]

        best = best_of(hearing.draw_sizes(count, self._rng))
        return best_of(hearing.nearby_sizes(best, count, self._rng)) if best.any() else best


class PlanExperiment(Experiment):
    """Dynamic mode: the statistics are the policy in the states seen, and its occupancy."""

    def __init__(
        self, known: PublicKnowledge, dataset: Observations, steps: int, rng: np.random.Generator
    ) -> None:
        assert known.mdp is not None
        self._known, self._mdp, self._rng = known, known.mdp, rng
        self._counts = count_pairs(dataset.state, dataset.action, known.mdp)
        self._seen = self._counts.sum(axis=1) > 0
        receiver = known.scenario and known_part("receiver", known.scenario.adversary.receiver)
        self._mishears = not getattr(receiver, "exact", True)

    def observed(self) -> Floats:
        visits = self._counts.sum(axis=1)
        return self._statistics(self._counts / np.maximum(visits, 1)[:, None])

    def _statistics(self, policy: Floats) -> Floats:
        """The policy, and the long-run share of each pair that it implies."""
        if self._mishears:  # no simulated plan has stray actions, so only the usual one counts
            policy = np.eye(self._mdp.n_actions)[policy.argmax(axis=1)]
        complete = np.where(self._seen[:, None], policy, 1 / self._mdp.n_actions)
        shares = evaluate_policy(self._mdp, complete)
        return np.concatenate([policy[self._seen].ravel(), shares[self._seen].ravel()])

    def simulate(self, secrets: Floats, tick: Tick) -> Floats:
        found, known = [], self._known
        for plan in replicate_plans(known.mask, secrets, known.kappa, self._mdp, self._rng):
            found.append(self._statistics(plan.policy))
            tick(1)
        return np.array(found)


class ActionExperiment(Experiment):
    """Dynamic mode, for a mask with `act`: the observed states are answered again.

    The statistics are how often each state and action came, and how often each action followed
    each other.
    """

    def __init__(
        self, known: PublicKnowledge, dataset: Observations, steps: int, rng: np.random.Generator
    ) -> None:
        assert known.mdp is not None
        self._mdp, self._replay = known.mdp, Replay(known, dataset, rng)
        self._states, self._actions = dataset.state[:steps], dataset.action[:steps]

    def observed(self) -> Floats:
        return self._statistics(self._actions)

    def _statistics(self, actions: np.ndarray) -> Floats:
        pairs, count = count_pairs(self._states, actions, self._mdp), self._mdp.n_actions
        turns = np.bincount(count * actions[:-1] + actions[1:], minlength=count**2)
        return np.append(pairs, turns).astype(float) / len(actions)

    def simulate(self, secrets: Floats, tick: Tick) -> Floats:
        found: list[Floats] = []
        for batch in np.array_split(secrets, -(-len(secrets) // _ACTING_BATCH)):
            actions = self._replay.modes(batch, self._states)
            found += map(self._statistics, actions)
            self.on_actions(actions)
            tick(len(batch))
        return np.array(found)
