"""Which plan each kind of adversary picks, and how often that evades.

Every rule is fitted on secrets of its own, and then scored on others.
"""

from math import exp
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.adversary.attack.fit import TrainingSet
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.intervals import rate_of

_CHOOSING = 0.25  # share of the training secrets on which the best fit is chosen
_TIE_BREAK = 0.1  # weight of the untracked share beside evading, which alone says little if rare


class EvasionTrials(NamedTuple):
    """Every secret's engagement and trials, one row each."""

    secrets: Floats
    statistics: Statistics
    mask_off: Floats
    """(secrets, plans): each trial's untracked share against a fresh radar with no mask."""
    mask_on: Floats | None
    """The same while the mask stays on. None for the unmasked radar."""
    training: slice
    """The secrets that the adversaries learn from."""
    scored: slice
    needed: float
    """The untracked share that counts as evading."""

    def picks(self) -> dict[str, Ints]:
        """For each kind of adversary: its plan for each scored secret."""
        known, unseen = self.statistics.rows(self.training), self.statistics.rows(self.scored)
        secrets = self.secrets[self.training]
        worths = worth(self.mask_off[self.training], self.needed)
        watched = staying = watched_plans(known, secrets, worths, unseen)
        if self.mask_on is not None:
            worths_on = worth(self.mask_on[self.training], self.needed)
            staying = watched_plans(known, secrets, worths_on, unseen)
        return {
            "evasion": watched,
            "evasion_blind": np.full(len(watched), worths.mean(axis=0).argmax()),
            "evasion_told": told_plans(secrets, worths, self.secrets[self.scored]),
            "evasion_mask_on": staying,
        }

    def evaded(self, adversary: str, plans: Ints) -> Bools:
        """Whether this kind of adversary evaded each scored radar, with these plans."""
        stays_on = adversary == "evasion_mask_on"
        shares = self.mask_on if stays_on and self.mask_on is not None else self.mask_off
        evaded: Bools = chosen(shares[self.scored], plans) >= self.needed
        return evaded

    def figures(
        self, picks: dict[str, Ints], epsilon: float | None, leakage: float | None = None
    ) -> dict[str, Any]:
        """How often each kind of adversary evades, and the most that ε and L allow."""
        figures: dict[str, Any] = {}
        for adversary, plans in picks.items():
            figures |= rate_of(self.evaded(adversary, plans)).named(adversary)
        evades = self.mask_off[self.scored] >= self.needed
        best_blind = rate_of(evades[:, evades.sum(axis=0).argmax()])
        figures["evasion_bound"] = bound(best_blind.value, epsilon, leakage)
        figures["evasion_bound_high"] = bound(best_blind.high, epsilon, leakage)
        return figures


def exceeds_bound(figures: dict[str, Any]) -> bool:
    """Whether an adversary who watched evades more often than ε allows, beyond sampling error."""
    highest = figures.get("evasion_bound_high")
    return highest is not None and figures["evasion_low"] > highest


def worth(shares: Floats, needed: float) -> Floats:
    """What each trial is worth to the adversary: 1 if it evades, and a little more for more."""
    return (shares >= needed) + _TIE_BREAK * shares


def _by_secret(secrets: Floats, worths: Floats) -> Any:
    from sklearn.ensemble import ExtraTreesRegressor

    return ExtraTreesRegressor(100, min_samples_leaf=3, random_state=0).fit(secrets, worths).predict


def told_plans(secrets: Floats, worths: Floats, test_secrets: Floats) -> Ints:
    """The plans of an adversary who is told each secret, and not the trial's noise."""
    plans: Ints = _by_secret(secrets, worths)(test_secrets).argmax(axis=1)
    return plans


def watched_plans(
    statistics: Statistics, secrets: Floats, worths: Floats, test_statistics: Statistics
) -> Ints:
    """The plans of an adversary who only watched.

    The regression of a plan's worth on what was heard estimates its posterior mean. Two rivals are
    tried beside it: the best plan for the posterior mean of the secret, and the best blind plan.
    """
    choosing, blind = max(int(_CHOOSING * len(secrets)), 1), worths.mean(axis=0).argmax()
    training = TrainingSet(statistics, choosing)
    direct, guess = training.fit(worths).guess, training.fit(secrets).guess
    of_secret = _by_secret(secrets[:-choosing], worths[:-choosing])
    rules = [
        lambda heard: np.full(len(heard.pooled), blind),
        lambda heard: direct(heard).argmax(axis=1),
        lambda heard: of_secret(guess(heard)).argmax(axis=1),
        lambda heard: (direct(heard) + of_secret(guess(heard))).argmax(axis=1),
    ]
    best = max(rules, key=lambda rule: chosen(worths[-choosing:], rule(training.held)).mean())
    plans: Ints = best(training.columns.scaled(test_statistics))
    return plans


def chosen(table: Any, plans: Ints) -> Any:
    """Each row's entry for its plan."""
    return table[np.arange(len(table)), plans]


def bound(blind: float, epsilon: float | None, leakage: float | None = None) -> float | None:
    """The most that watching a masked radar can make of the best blind plan's success.

    No observation changes the odds of any plan's success by more than e^ε, and watching multiplies
    its chance by at most L.
    """
    bounds = [] if leakage is None else [min(leakage * blind, 1.0)]
    if epsilon is not None:
        bounds.append(blind and blind / (blind + (1 - blind) * exp(-min(epsilon, 700))))
    return min(bounds, default=None)
