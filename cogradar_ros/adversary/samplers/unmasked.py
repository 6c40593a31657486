"""The paper's posterior, which takes every β to be unmasked."""

from copy import deepcopy

import numpy as np
from scipy.integrate import trapezoid

from cogradar_ros.adversary.likelihoods.concentration import tangent_variance
from cogradar_ros.adversary.likelihoods.cones import Cones
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.samplers.convergence import (
    run_until_converged,
    summarise,
    summarise_with_kappa,
)
from cogradar_ros.adversary.samplers.latent import LatentChain
from cogradar_ros.adversary.settings import AdversarySettings
from cogradar_ros.arrays import Floats
from cogradar_ros.sphere import sample_uniform, unit

_WORK_CAP = 1.5e9  # observations × planes, over all chains and sweeps
_PLANE_OVERHEAD = 1500  # the fixed cost of visiting a plane, in observations
_MOST_SWEEPS, _QUICK_SWEEPS = 10_000, 25
_SCOUTS = 8
_MISFIT = (
    "The beams vary far more than a vMF utility with this κ allows, so the radar is probably "
    "masked; this is the likeliest mode found, and it is overconfident."
)


def naive_posterior(
    cones: Cones, kappa: float, settings: AdversarySettings, rng: np.random.Generator, quick: bool
) -> Posterior:
    """Sample the posterior under the exact vMF likelihood and a uniform prior on the sphere."""
    infer_kappa = settings.infer_kappa
    sweep_cost = settings.chains * (len(cones) + _PLANE_OVERHEAD) * (cones.n - 1)
    limit = int(np.clip(_WORK_CAP / sweep_cost, _QUICK_SWEEPS, _MOST_SWEEPS))
    warm_up = 40 * max(2.0, np.log10(kappa + 1)) * (2 if infer_kappa else 1)
    warm_up = int(np.clip(0 if quick else limit, 0.375 * warm_up, warm_up))
    chains = [
        _warmed_up(LatentChain(cones, start, min(kappa, cones.n)), kappa, warm_up, rng, infer_kappa)
        for start in sample_uniform(cones.n, settings.chains, rng)
    ]
    fitting = [chain for chain in chains if infer_kappa or not _misfits(chain)]
    if len(fitting) < len(chains):
        best = fitting[0] if fitting else _best_mode(cones, chains, rng, quick)
        for _ in range(len(chains) - len(fitting)):
            fitting.append(deepcopy(best))
            for _ in range(warm_up // 2):  # lets the copies drift apart
                fitting[-1].sweep(rng)
        chains = fitting

    def extend(count: int) -> Floats:
        draws = np.empty((len(chains), count, cones.n + infer_kappa))
        for chain, rows in zip(chains, draws, strict=True):
            for row in rows:
                chain.sweep(rng)
                row[: cones.n] = chain.mu
                if infer_kappa:
                    chain.update_kappa(rng)
                    row[-1] = np.log(chain.kappa)
        return draws

    draws = run_until_converged(extend, _QUICK_SWEEPS if quick else limit)
    finish = summarise_with_kappa if infer_kappa else summarise
    return finish("naive", draws, len(cones), notes=(_MISFIT,) if _misfits(chains[0]) else ())


def _warmed_up(
    chain: LatentChain,
    kappa: float,
    sweeps: int,
    rng: np.random.Generator,
    infer_kappa: bool = False,
) -> LatentChain:
    """Raise the chain's κ gradually to `kappa`: it travels fast only while κ is small."""
    for _ in range(3):  # the utilities follow the start, or μ would forget it at once
        chain.sweep(rng, hold_mu=True)
    middle = min(kappa, 20.0 * len(chain.mu))
    thirds = ((chain.kappa, middle), (middle, kappa), (kappa, kappa))
    for third, ends in enumerate(thirds):
        for stage in np.geomspace(*ends, sweeps // 3):
            if infer_kappa and third:
                chain.update_kappa(rng)
            else:
                chain.kappa = stage
            chain.sweep(rng, warming=True)
    return chain


def _misfits(chain: LatentChain) -> bool:
    """Whether the cones hold the utilities much further from μ than κ would spread them."""
    n, count = chain.utilities.shape
    expected = max(1 - chain.kappa * tangent_variance(n, chain.kappa), 1e-6)
    return bool(-chain.alignment() / count > expected * (1.2 + 10 / np.sqrt(count * (n - 1))))


def _best_mode(
    cones: Cones, chains: list[LatentChain], rng: np.random.Generator, quick: bool
) -> LatentChain:
    """A chain in the likeliest mode that a search finds.

    Data that the model cannot explain give the posterior several modes, typically hundreds of
    nats apart, which no chain could cross.
    """
    ones, kappa = unit(np.ones(cones.n)), chains[0].kappa
    sweeps = 21 if quick else 45
    starts = [ones, -ones, *sample_uniform(cones.n, 0 if quick else _SCOUTS, rng)]
    scouts = (LatentChain(cones, start, min(kappa, 20.0 * cones.n)) for start in starts)
    found = chains + [_warmed_up(scout, kappa, sweeps, rng) for scout in scouts]
    modes: list[LatentChain] = []
    for chain in sorted(found, key=LatentChain.alignment, reverse=True):
        if all(chain.mu @ mode.mu < 0.995 for mode in modes):
            modes.append(chain)
    if len(modes) == 1:
        return modes[0]
    # Alignment ranks nearby modes well, but not those on opposite sides of the sphere.
    near = [mode for mode in modes if mode.mu @ modes[0].mu > 0]
    far = [mode for mode in modes if mode.mu @ modes[0].mu <= 0]
    kept = 1 if quick else 3
    return max(near[:kept] + far[:kept], key=lambda mode: _log_likelihood(mode, sweeps, rng))


def _log_likelihood(chain: LatentChain, stages: int, rng: np.random.Generator) -> float:
    """log P(D | μ) up to a constant, by thermodynamic integration from κ down to zero."""
    chain = deepcopy(chain)
    ladder, alignments = np.geomspace(chain.kappa + 1, 1, stages) - 1, []
    for kappa in ladder:
        chain.kappa = kappa
        for _ in range(2):
            chain.sweep(rng, hold_mu=True)
        alignments.append(chain.alignment())
    return -float(trapezoid(alignments, ladder))
