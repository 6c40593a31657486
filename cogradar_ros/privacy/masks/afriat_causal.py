"""Afriat-margin masking one step at a time, which a radar can do as it runs.

The batch form in `afriat.py` chooses every β of a batch together. Here the earlier β are already
flown, so only this step's is chosen, against the inequalities that tie it to the latest steps.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.parts import register
from cogradar_ros.privacy.masks._concave_margin import ConcaveSteps
from cogradar_ros.privacy.masks.afriat import net_utility
from cogradar_ros.privacy.masks.base import Mask
from cogradar_ros.privacy.masks.situation import Situation
from cogradar_ros.radar.allocation.base import concave_utility_of
from cogradar_ros.radar.allocation.linear import LinearAllocator
from cogradar_ros.settings import AtLeast, Count, Settings

_EXCESS_COST = 1e4  # of a unit of margin above the limit, in utility: it comes before any loss


@register("mask", "afriat_causal")
class CausalAfriatMask(Mask):
    """Gives up utility to keep the latest steps' margin within 1 − η of the unmasked one.

    Where the earlier β leave no way to do that, it comes as near as it can. It certifies nothing.
    """

    modes, needs, slow = ("static",), ("eta",), True

    class Options(Settings):
        window: Annotated[Count, AtLeast(2)] = Field(
            50, le=1000, description="Steps whose margin is held down."
        )

    @classmethod
    def check(cls, scenario: Any) -> None:
        """The margin rests on the allocator's utility, and on its price of the budget."""
        keys = scenario.controller
        is_papers = keys.allocator == LinearAllocator.name and keys.cap == 1
        if not (is_papers or concave_utility_of(scenario)):
            raise InputError(
                f"mask {cls.name} needs controller.allocator: linear with a cap of 1, or "
                "cobb_douglas or ces, whose prices give its margin"
            )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._latest = np.empty((4, 0, 0))
        """The utility, α, the unmasked β and the β flown, each with a row for each step."""

    def act(self, situation: Situation) -> Floats:
        best = situation.allocate(situation.utility)
        now = np.array([situation.features @ situation.utility, situation.alpha, best, best])
        earlier = self._latest[:, 1 - self.options.window :].reshape(4, -1, len(best))
        self._latest = np.concatenate([earlier, now[:, None]], axis=1)
        utility, alpha, unmasked, flown = self._latest
        if len(flown) > 1 and (eta := self.settings.eta):
            if family := situation.concave_utility:
                price = family.price(utility, alpha, unmasked)
                steps = ConcaveSteps(family, utility, alpha, unmasked, price)
                flown[-1:] = steps.masked(flown[:-1], eta)
            else:
                flown[-1] = _linear_step(utility, alpha, unmasked, flown[:-1], eta)
        return flown[-1].copy()


def _linear_step(
    utility: Floats, alpha: Floats, unmasked: Floats, earlier: Floats, eta: float
) -> Floats:
    """The last step's β, after the `earlier` ones were flown."""
    net = net_utility(utility, alpha, unmasked)
    worth = net @ unmasked.T
    limit = (1 - eta) * (np.diag(worth)[:, None] - worth).max()
    # slack(t, s) ≤ limit for all earlier s is one row, and slack(s, t) ≤ limit a row for each.
    rows = np.concatenate([net[-1:], -net[:-1]])
    levels = np.append((earlier @ net[-1]).min(), -(net[:-1] * earlier).sum(axis=1)) + limit
    if (rows @ unmasked[-1] > levels).any():
        return _least_loss(utility[-1], alpha[-1], rows, levels)
    return unmasked[-1]


def _least_loss(utility: Floats, alpha: Floats, rows: Floats, levels: Floats) -> Floats:
    """Maximise u·β − cost · excess subject to the budget and rows·β ≤ levels + excess."""
    import highspy

    n, count = len(utility), len(rows) + 1
    matrix = np.zeros((count, n + 1))
    matrix[0, :n], matrix[1:, :n], matrix[1:, n] = alpha, rows, -1.0
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    columns = np.arange(n + 1, dtype=np.int32)
    model.addVars(n + 1, np.zeros(n + 1), np.append(np.ones(n), highspy.kHighsInf))
    model.changeColsCost(n + 1, columns, np.append(-utility, _EXCESS_COST))
    starts = (n + 1) * np.arange(count, dtype=np.int32)
    bounds = np.full(count, -highspy.kHighsInf), np.append(1.0, levels)
    model.addRows(count, *bounds, matrix.size, starts, np.tile(columns, count), matrix.ravel())
    model.run()
    if (status := model.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RunError(f"HiGHS did not solve the Afriat step: {model.modelStatusToString(status)}")
    beta = np.clip(model.getSolution().col_value[:n], 0.0, 1.0)
    return beta / max(alpha @ beta, 1.0)
