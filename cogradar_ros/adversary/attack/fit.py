"""The fixed ensemble of regressions, fitted on one set of secrets and chosen on another."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.adversary.attack.columns import (
    BINS,
    Columns,
    ScaledRows,
    by_chance,
    correlations,
    dependences,
    stepwise,
    strongest,
)
from cogradar_ros.adversary.attack.ridge import PrincipalComponents, Ridge
from cogradar_ros.adversary.attack.statistics import Statistics
from cogradar_ros.arrays import Floats, Ints

_MOST_LINEAR = 1200  # columns; the time of a fit grows with their cube
_SPARSE, _MOST_PICKS = (8, 32), 12  # columns for each target
_MOST_SPARSE, _TREE_COLUMNS = 300, 24
_TREES, _LEAVES = 48, (3, 20)
_SHRINKAGES = (1.0, 0.7, 0.4, 0.15)

Predict = Callable[[Floats, Floats], Floats]
"""From the pooled columns and all the columns to guesses of the targets."""


class Attack(NamedTuple):
    """The best of the ensemble. It is called with statistics, and gives a guess for each row."""

    name: str
    """`linear`, `sparse linear` or `trees`."""
    columns: Columns
    predict: Predict
    level: Floats
    shrinkage: float
    """How much of the fit's departure from `level`, the targets' mean, held up when choosing."""

    def __call__(self, statistics: Statistics) -> Floats:
        return self.guess(self.columns.scaled(statistics))

    def guess(self, rows: ScaledRows) -> Floats:
        """The same, from statistics that `columns` has already scaled."""
        return self.level + self.shrinkage * (self.predict(*rows) - self.level)


class TrainingSet:
    """What was overheard of engagements with known secrets, scaled once for any number of fits.

    Args:
        statistics: Of engagements whose secrets were drawn from the prior.
        choosing: How many of the last engagements are kept out of the fits, to choose the one
            with the least squared error.

    Attributes:
        columns: Scales any other engagements alike.
        held: The engagements that are kept for choosing.
    """

    def __init__(self, statistics: Statistics, choosing: int) -> None:
        self.columns, self._choosing = Columns(statistics.rows(slice(-choosing))), choosing
        self.held = self.columns.scaled(statistics.rows(slice(-choosing, None)))
        self._steps = PrincipalComponents(self.columns.own_rows.everything[:, self.columns.steps])

    def fit(self, targets: Floats, mean: Floats | None = None) -> Attack:
        """Regress any function of the secret on what was overheard. Score it on other secrets.

        Args:
            targets: (engagements, outputs): the secrets, or what is to be guessed of each.
            mean: The targets' mean under the prior, if it is known.
        """
        targets = np.asarray(targets, dtype=float)
        fitted, held = targets[: -self._choosing], targets[-self._choosing :]
        level, tried = targets.mean(axis=0) if mean is None else mean, []
        for name, predict in _ensemble(self.columns, self._steps, fitted, level):
            departure = predict(*self.held) - level
            for shrinkage in _SHRINKAGES:
                error = ((level + shrinkage * departure - held) ** 2).sum()
                tried.append((error, Attack(name, self.columns, predict, level, shrinkage)))
        return min(tried, key=lambda one: one[0])[1]


def fit_attack(
    statistics: Statistics, targets: Floats, choosing: int, mean: Floats | None = None
) -> Attack:
    """One fit, as `TrainingSet` makes it."""
    return TrainingSet(statistics, choosing).fit(targets, mean)


def _ensemble(
    columns: Columns, steps: PrincipalComponents, targets: Floats, level: Floats
) -> Iterator[tuple[str, Predict]]:
    from sklearn.ensemble import ExtraTreesRegressor

    pooled, everything = columns.own_rows
    strengths, count = correlations(everything, targets), columns.pooled
    dense = strongest(strengths[:count], min(_MOST_LINEAR, len(targets) // 2))
    whole = Ridge(pooled[:, dense], targets)
    yield "linear", lambda pooled, _: whole(pooled[:, dense])

    yield "linear", partial(_on_few, columns.steps, Ridge(steps, targets))

    picks = stepwise(everything, targets, _MOST_PICKS)
    fits = [Ridge(everything[:, own], targets[:, [i]]) for i, own in enumerate(picks)]

    def sparse(_: Floats, everything: Floats) -> Floats:
        guesses = [fit(everything[:, own]) for fit, own in zip(fits, picks, strict=True)]
        return np.where([len(own) > 0 for own in picks], np.hstack(guesses), level)

    if any(picks):
        yield "sparse linear", sparse
    for each in _SPARSE:
        few = strongest(strengths, min(each * targets.shape[1], _MOST_SPARSE))
        yield "sparse linear", partial(_on_few, few, Ridge(everything[:, few], targets))

    bent = dependences(everything[:, count : 2 * count], targets)
    chosen = np.union1d(strongest(strengths, _TREE_COLUMNS), count + strongest(bent, _TREE_COLUMNS))
    # A target that nothing explains would only draw the trees' splits to noise.
    explained = bent.max(axis=0, initial=0) > by_chance(len(targets), count, BINS - 1)
    explained |= [len(own) > 0 for own in picks]
    explained |= not explained.any()
    inputs = np.hstack([everything[:, chosen], whole.held_out, *(fit.held_out for fit in fits)])

    def by_trees(trees: Any, pooled: Floats, everything: Floats) -> Floats:
        guesses = sparse(pooled, everything)
        inputs = np.hstack([everything[:, chosen], whole(pooled[:, dense]), guesses])
        guesses[:, explained] = trees.predict(inputs).reshape(len(inputs), -1)
        return guesses

    for leaf in _LEAVES:
        trees = ExtraTreesRegressor(_TREES, min_samples_leaf=leaf, max_features=0.4, random_state=0)
        yield "trees", partial(by_trees, trees.fit(inputs, targets[:, explained].squeeze()))


def _on_few(chosen: Ints | slice, fit: Ridge, _: Floats, everything: Floats) -> Floats:
    return fit(everything[:, chosen])
