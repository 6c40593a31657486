"""The regressions from what was overheard of a task's engagements to their secrets."""

from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.adversary.attack.fit import TrainingSet
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.arrays import Floats
from cogradar_ros.studies.batches import Arrays
from cogradar_ros.studies.evaluate._shape import shape_figures
from cogradar_ros.studies.watching import statistics_in

Heard = dict[str, Arrays]
"""What `watching.overhear` gave, for the `fitted`, the `choosing` and the `scored` secrets."""
_KNOWN = "fitted", "choosing"


class Guesses(NamedTuple):
    """The best regression's name, and its guess of each secret of two sets."""

    attack: str
    choosing: Floats
    scored: Floats


class Regressions:
    """From whole engagements, or `halfway` from their first halves. Its fits may run at once."""

    def __init__(
        self, secrets: dict[str, Floats], heard: Heard, prior_mean: Floats, halfway: bool
    ) -> None:
        known = Statistics.joined(statistics_in(heard[one], halfway) for one in _KNOWN)
        self._training = TrainingSet(known, len(secrets["choosing"]))
        self._rows = self._training.columns.scaled(statistics_in(heard["scored"], halfway))
        self._known = np.concatenate([secrets[one] for one in _KNOWN])
        self._scored, self._prior_mean = secrets["scored"], prior_mean

    def guesses(self) -> Guesses:
        """Of the secret itself."""
        attack = self._training.fit(self._known, self._prior_mean)
        return Guesses(attack.name, attack.guess(self._training.held), attack.guess(self._rows))

    def shape(self, prior_draws: Floats) -> dict[str, Any]:
        """The figures of the attack on what the secret's mean does not show."""
        return shape_figures((self._training, self._known), (self._rows, self._scored), prior_draws)
