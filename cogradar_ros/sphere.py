"""Directions on the unit sphere, and the von Mises-Fisher (vMF) distribution over them."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError

# SciPy's sampler loses its precision outside this range of concentrations.
_FLAT_KAPPA, _SHARP_KAPPA = 1e-3, 1e7
_OPPOSITE = 1e-8  # rounding turns a shorter sum of two unit vectors by more than its length
_FEW_ENTRIES = 8  # NumPy reduces shorter rows far faster by columns, and rounds them alike


def unit(vectors: ArrayLike) -> Floats:
    """Scale a vector, or each row of an array, to length one."""
    values = np.asarray(vectors, dtype=float)
    if values.ndim == 2 and values.shape[1] < _FEW_ENTRIES:
        values = np.asfortranarray(values)
    largest = np.abs(values).max(axis=-1, keepdims=True)
    if not (np.isfinite(largest).all() and largest.all()):
        raise InputError("a direction must be finite and not all zero")
    values = values / largest
    return np.ascontiguousarray(values / np.sqrt((values * values).sum(axis=-1, keepdims=True)))


def cosine(first: ArrayLike, second: ArrayLike) -> float:
    """The paper's cosine similarity of two vectors."""
    return float(np.clip(unit(first) @ unit(second), -1.0, 1.0))


def sample_uniform(n: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw `size` directions uniformly from the sphere in n dimensions."""
    draws = rng.standard_normal((size, n))
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def sample_vmf(mean: Floats, kappa: float, size: int, rng: np.random.Generator) -> Floats:
    """Draw a (size, n) array from vMF(mean, kappa), for any kappa from 0 to infinity."""
    n = len(mean)
    if size == 0 or kappa == np.inf:
        return np.tile(mean, (size, 1))
    if kappa < _FLAT_KAPPA:
        draws = sample_uniform(n, size, rng)
        pending = np.arange(size)
        while len(pending):  # rejection from the uniform law, which nearly always accepts
            pending = pending[
                rng.random(len(pending)) > np.exp(kappa * (draws[pending] @ mean - 1))
            ]
            draws[pending] = sample_uniform(n, len(pending), rng)
        return draws
    if kappa > _SHARP_KAPPA:  # Gaussian in the tangent plane, up to terms in 1 / kappa
        return unit(mean + rng.standard_normal((size, n)) / np.sqrt(kappa))
    if n == 3:
        return _sample_vmf_3d(mean, kappa, size, rng)
    from scipy.stats import vonmises_fisher

    return np.reshape(vonmises_fisher.rvs(mean, kappa, size, random_state=rng), (size, n))


def _sample_vmf_3d(mean: Floats, kappa: float, size: int, rng: np.random.Generator) -> Floats:
    """The draws that SciPy makes from this generator, without the overhead that replicas feel.

    In three dimensions μ·u has the density exp(κ t) on [−1, 1], whose quantiles are closed.
    """
    level, draws = rng.random(size), np.empty((size, 3))
    draws[:, 0] = along = 1 + np.log(level + (1 - level) * np.exp(-2 * kappa)) / kappa
    across = rng.standard_normal((size, 2))
    length = np.sqrt((1 - along**2).clip(0) / (across[:, 0] ** 2 + across[:, 1] ** 2))
    draws[:, 1:] = length[:, None] * across
    return draws @ _axes_about(*mean.tolist())


@lru_cache(maxsize=4096)
def _axes_about(*mean: float) -> Floats:
    """Orthonormal rows, of which the first is the mean."""
    axes = np.linalg.qr(np.array(mean)[:, None], mode="complete")[0]
    return np.sign(axes[:, 0] @ mean) * axes.T


def rotate(vectors: Floats, start: Floats, end: Floats) -> Floats:
    """Turn `vectors`, shape (..., n), by the least rotation that takes unit `start` to unit `end`.

    R u = u − (u·s) s / (1 + start·end) + 2 (u·start) end, with s = start + end. It is done as two
    reflections, so that it stays a rotation as s vanishes. There any half-turn serves.
    """
    between = start + end
    if np.linalg.norm(between) < _OPPOSITE:
        axis = np.eye(len(start))[np.abs(start).argmin()]
        between = axis - (axis @ start) * start
    for mirror in (unit(between), end):
        vectors = vectors - np.dot(2 * (vectors @ mirror)[..., None], mirror[None])
    return vectors
