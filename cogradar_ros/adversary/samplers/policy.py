"""The `informed` learner in dynamic mode, against no mask, WDPCH-DU and the rival masks.

The radar draws U once and follows the policy that is optimal for U + z, so the data say only that
U + z lies in that policy's cone. Under a uniform prior U is uniform too, and μ given U is
vMF(U, κ). The learner therefore samples (U, z) in the cone, and then μ around each U.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.special import ndtri

from cogradar_ros.adversary.posterior import Posterior, posterior_of_draws
from cogradar_ros.adversary.samplers.convergence import (
    diagnose,
    run_until_converged,
    uniform_posterior,
)
from cogradar_ros.adversary.samplers.limits import check_states
from cogradar_ros.adversary.samplers.policy_kernel import DISCOUNT, sweep_utilities
from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.errors import RunError
from cogradar_ros.privacy.priors import scatter
from cogradar_ros.radar.mdp.model import Mdp
from cogradar_ros.sphere import unit

_WORK_CAP, _WORK_PER_CALL = 2e10, 2e8  # multiplications, roughly
_WARM_UP, _QUICK_DRAWS, _MOST_DRAWS = 60, 60, 10_000
_MARGIN = 1e-7


def _witness(moves: Floats, seen: Ints) -> Floats | None:
    """State values under which each seen action leads to strictly the best states, if any."""
    size, visited = len(seen), np.flatnonzero(seen >= 0)
    gaps = (moves[visited] - moves[visited, seen[visited], None]).reshape(-1, size)
    lengths = np.abs(gaps).max(axis=1)
    gaps = gaps[lengths > 0] / lengths[lengths > 0, None]  # equal actions are always tied
    rows = np.column_stack([gaps, np.ones(len(gaps))])
    result = linprog(-np.eye(size + 1)[-1], rows, np.zeros(len(rows)), bounds=(-1, 1))
    if result.status != 0:
        raise RunError(f"HiGHS could not check the observed policy: {result.message}")
    return result.x[:-1] if result.x[-1] > _MARGIN else None


def _explained_actions(moves: Floats, counts: Floats, per_state: bool) -> Ints:
    """The usual action of each visited state, and -1 elsewhere.

    A utility per state cannot make every policy optimal. States are then kept, most visited
    first, as long as one can.
    """
    usual = np.where(counts.any(axis=1), counts.argmax(axis=1), -1)
    if not per_state or _witness(moves, usual) is not None:
        return usual
    seen = np.full(len(usual), -1)
    for state in np.argsort(-counts.max(axis=1), kind="stable"):
        seen[state] = usual[state]
        if _witness(moves, seen) is None:
            seen[state] = -1
    return seen


def _start(moves: Floats, seen: Ints, n: int, noisy: bool, rng: np.random.Generator) -> Floats:
    """A random state of the chain whose U and z both make the seen actions optimal."""
    size, actions, _ = moves.shape
    if n == size:
        witness = _witness(moves, seen)
        assert witness is not None
        utility = witness - DISCOUNT * (moves @ witness).max(axis=1)
    else:
        values = rng.standard_normal((size,))
        regret = rng.exponential(size=(size, actions))
        regret[np.arange(size), np.where(seen < 0, rng.integers(actions, size=size), seen)] = 0
        utility = (values[:, None] - DISCOUNT * moves @ values - regret).ravel()
    utility = np.sqrt(n) * unit(utility + rng.standard_normal() * (utility.std() or 1.0))
    as_noise = -np.sign(utility) * ndtri(np.exp(-np.abs(utility)) / 2)
    return np.array([utility, as_noise][: 1 + noisy])


def policy_posterior(
    counts: Floats,
    mdp: Mdp,
    n: int,
    kappa: float,
    laplace_scale: float,
    chains: int,
    rng: np.random.Generator,
    quick: bool,
) -> Posterior:
    """The posterior of μ from the (states, actions) counts of a deterministic optimal policy."""
    check_states(mdp.n_states)
    moves = np.array(mdp.transitions.transpose(1, 0, 2), order="C")
    seen = _explained_actions(moves, counts, n == mdp.n_states)
    used = int(counts[seen >= 0].max(axis=1).sum())
    impossible = int(counts.sum()) - used
    if used == 0:
        return uniform_posterior("informed", n, 0, rng, impossible=impossible)
    states = [_start(moves, seen, n, laplace_scale > 0, rng) for _ in range(chains)]
    sweep_cost = 3 * states[0].size * (moves.size + 10 * mdp.n_states**2 * (seen < 0).sum() + 200)

    def extend(count: int) -> Floats:
        draws, batch = np.empty((chains, count, n)), max(1, int(_WORK_PER_CALL / sweep_cost))
        for state, rows in zip(states, draws, strict=True):
            for first in range(0, count, batch):
                sweep_utilities(moves, seen, state, laplace_scale, rows[first : first + batch], rng)
        return draws

    limit = int(np.clip(_WORK_CAP / (chains * sweep_cost), 10, _MOST_DRAWS))
    limit = min(limit, _QUICK_DRAWS) if quick else limit
    extend(min(_WARM_UP, limit // 3))
    utilities = run_until_converged(extend, limit)
    r_hat, ess = diagnose(utilities)
    secrets = scatter(utilities.reshape(-1, n), kappa, rng)
    return posterior_of_draws(
        "informed", secrets, used, impossible=impossible, r_hat=r_hat, ess=ess
    )
