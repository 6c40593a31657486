"""Dwells that minimise the priority-weighted predicted error."""

from functools import cache
from typing import Any

import numpy as np
from pydantic import Field

from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import register
from cogradar_ros.radar.allocation.base import Allocator
from cogradar_ros.radar.geometry import dot
from cogradar_ros.settings import Positive, Settings

ERROR_EXPONENT = 0.75
"""A settled constant-velocity filter's position variance goes as dwell to minus this power."""
_LARGEST_UTILITY, _SMALLEST_ALPHA = 1e200, 1e-100  # keep u / α finite
_IDLE_WEIGHT = 1e-30  # of the largest; targets without weight share what the others cannot use


@register("allocator", "quality")
class QualityAllocator(Allocator):
    """Minimises E(β) = Σ wᵢ βᵢ^(−3/4) subject to Σβ ≤ T and β_min ≤ β ≤ cap.

    The weight wᵢ = max(uᵢ, 0) / αᵢ is the priority times the predicted error, and is 0 where
    α = 0, which means no track. T is the tracking time in full dwells. −E is concave, and the
    optimum is βᵢ ∝ wᵢ^(4/7), clipped to its bounds. That is the optimum of one step: α itself
    grows as β^(3/4), so in the loop the dwells settle at βᵢ ∝ uᵢ^(2/5).
    """

    batched, budget = True, "time"

    class Options(Settings):
        least_share: Positive = Field(
            0.05, le=1, description="β_min, as a share of the dwell that `uniform` would give."
        )

    def allocate(self, utility: Floats, alpha: Floats) -> Floats:
        """The optimal β, for shape (n,) or (..., n)."""
        claims = _weights(utility, alpha) ** (1 / (1 + ERROR_EXPONENT))
        n, cap = claims.shape[-1], self.scenario.controller.cap
        most = min(cap, max(self.dwells, 1.0))  # β is worked out in units of this
        total = min(self.dwells / most, float(n))
        least = self.options.least_share * total / n
        if claims.ndim == 1:  # Python floats beat NumPy here, and the nodes need no compiler
            row = [[0.0] * n]
            _share_out([claims.tolist()], least, total, row)
            return most * np.array(row[0])
        beta = np.zeros(claims.shape)
        _compiled()(np.ascontiguousarray(claims).reshape(-1, n), least, total, beta.reshape(-1, n))
        return most * beta

    def loss(self, utility: Floats, alpha: Floats, beta: Floats) -> Any:
        """1 − E(β*) / E(β): the share of the weighted predicted error that was avoidable."""
        weights = _weights(utility, alpha)
        best = dot(weights, self.allocate(utility, alpha) ** -ERROR_EXPONENT)
        flown = dot(weights, np.maximum(beta, _IDLE_WEIGHT) ** -ERROR_EXPONENT)
        return np.maximum(1 - best / flown, 0.0)


def _weights(utility: Floats, alpha: Floats) -> Floats:
    """w, scaled so that the largest is 1. They are equal if no target has any."""
    priority = np.minimum(np.maximum(utility, 0.0), _LARGEST_UTILITY)
    weights = priority * np.sign(alpha) / np.maximum(alpha, _SMALLEST_ALPHA)
    largest = weights.max(axis=-1, keepdims=True)
    return np.maximum(weights / (largest + (largest == 0)), _IDLE_WEIGHT)


def _share_out(claims: Any, least: float, total: float, beta: Any) -> None:
    """Fill each row of `beta`, zero so far, in proportion to its claims, within [least, 1].

    This is Bitran and Hax's pegging: share out what is left, fix the entries on whichever side
    oversteps its bound by more, and repeat.
    """
    for row in range(len(claims)):
        claim, out, left = claims[row], beta[row], total
        n = free = len(claim)
        while free:
            claimed = over = under = 0.0
            for i in range(n):
                if out[i] == 0.0:
                    claimed += claim[i]
            rate = left / claimed
            for i in range(n):
                if out[i] == 0.0:
                    share = rate * claim[i]
                    if share > 1.0:
                        over += share - 1.0
                    elif share < least:
                        under += least - share
            for i in range(n):
                share = rate * claim[i]
                if out[i] == 0.0 and (
                    share > 1.0 if over > under else share < least or under == 0.0
                ):
                    out[i] = min(max(share, least), 1.0)
                    left -= out[i]
                    free -= 1


@cache
def _compiled() -> Any:
    from numba import njit

    return njit(cache=True, nogil=True)(_share_out)
