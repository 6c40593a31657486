"""Ridge regression, with its penalty chosen by leave-one-out error."""

import numpy as np

from cogradar_ros.arrays import Floats

_PENALTIES = np.geomspace(1e3, 1e-15, 37)
_LEAST_FREEDOM = 1e-4  # below this, rounding decides a row's leave-one-out error


class RidgePath:
    """The fits at every penalty, from one decomposition of the centred columns.

    A penalty is per row, and is meant for columns of unit variance.

    Args:
        components: The rows' principal components, (rows, k), which are orthogonal.
        targets: (rows, outputs), centred.
    """

    def __init__(self, components: Floats, targets: Floats) -> None:
        self._components, self._targets, self._rows = components, targets, len(targets)
        self._squares, self._projected = components**2, components.T @ targets
        self._eigenvalues = self._squares.sum(axis=0)

    def weights(self, penalties: Floats | float) -> Floats:
        """(k, outputs), with one penalty for all outputs or one for each."""
        return self._projected / (self._eigenvalues[:, None] + penalties * self._rows)

    def held_out_errors(self, penalties: Floats, least_freedom: float = -np.inf) -> Floats:
        """Each row's error under the fit that leaves it out: its residual over 1 − its leverage.

        They are (penalties, rows, outputs). All of a penalty's are infinite if that divisor is
        anywhere at or below `least_freedom`.
        """
        gains = 1 / (self._eigenvalues[:, None] + penalties * self._rows)
        weights = np.hstack([one[:, None] * self._projected for one in gains.T])
        residual = self._targets - np.hsplit(self._components @ weights, len(penalties))
        freedom = (1 - self._squares @ gains - 1 / self._rows).T
        is_sound = freedom.min(axis=1) > least_freedom
        errors = np.full_like(residual, np.inf)
        errors[is_sound] = residual[is_sound] / freedom[is_sound, :, None]
        return errors


class PrincipalComponents:
    """Of some columns. Finding them is most of a fit's work, so fits of other targets share them.

    Attributes:
        centre: The columns' means.
        of_rows: Each row's components, (rows, k).
    """

    def __init__(self, columns: Floats) -> None:
        self.centre = columns.mean(axis=0, dtype=float)
        self._columns = columns = columns - self.centre
        self._is_wide = is_wide = columns.shape[1] > len(columns)
        values, vectors = np.linalg.eigh(columns @ columns.T if is_wide else columns.T @ columns)
        kept = values > (1e-12 if is_wide else 1e-15) * values.max(initial=0)
        self._lengths, self._vectors = np.sqrt(values[kept]), vectors[:, kept]
        self.of_rows = self._vectors * self._lengths if is_wide else columns @ self._vectors

    def slopes(self, weights: Floats) -> Floats:
        """From weights on the components to slopes on the columns."""
        if self._is_wide:
            return self._columns.T @ (self._vectors / self._lengths @ weights)
        return self._vectors @ weights


class Ridge:
    """A linear fit, with the penalty for each target that has the least leave-one-out error.

    Attributes:
        held_out: Each row's guess by the fit that leaves it out.
    """

    def __init__(self, columns: Floats | PrincipalComponents, targets: Floats) -> None:
        if not isinstance(columns, PrincipalComponents):
            columns = PrincipalComponents(columns)
        self._centre, self._level = columns.centre, targets.mean(axis=0)
        path = RidgePath(columns.of_rows, targets - self._level)
        errors = path.held_out_errors(_PENALTIES, _LEAST_FREEDOM)
        best = (errors**2).sum(axis=1).argmin(axis=0)
        self._slopes = columns.slopes(path.weights(_PENALTIES[best]))
        self.held_out = targets - errors[best, :, np.arange(len(best))].T

    def __call__(self, columns: Floats) -> Floats:
        return self._level + (columns - self._centre) @ self._slopes
