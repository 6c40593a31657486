"""A figure with its confidence interval: Student's for a mean, and Wilson's for a rate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A value and the ends of its confidence interval."""

    value: float
    low: float
    high: float

    def named(self, name: str) -> dict[str, float]:
        """As the keys of a summary: `name`, `name_low` and `name_high`."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    @classmethod
    def of(cls, figures: Mapping[str, Any], name: str) -> "Estimate":
        """From the keys that `named` gave."""
        return cls(figures[name], figures[f"{name}_low"], figures[f"{name}_high"])

    def rounded(self, digits: int) -> "Estimate":
        """With so many decimals, and no negative zero."""
        return Estimate(*(round(number, digits) + 0.0 for number in self))

    def text(self, style: str = ".3f") -> str:
        """Such as `0.520 (0.517 to 0.523)`, or the value alone where that says it all."""
        value, low, high = (format(number, style).replace("-", "−") for number in self)
        return value if low == high else f"{value} ({low} to {high})"


def student(mean: float, variance: float, count: int, confidence: float = CONFIDENCE) -> Estimate:
    """The interval of a mean of `count` samples, from the `variance` of that mean."""
    half = stdtrit(count - 1, (1 + confidence) / 2) * max(variance, 0.0) ** 0.5
    return Estimate(float(mean), float(mean - half), float(mean + half))


def mean_of(samples: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of independent samples, with Student's interval."""
    values = np.asarray(samples, dtype=float)
    return student(values.mean(), values.var(ddof=1) / len(values), len(values), confidence)


def ratio_of(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The ratio of the means of paired samples, by the delta method. The second must be sure."""
    above, below = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    ratio = above.mean() / below.mean()
    variance = (above - ratio * below).var(ddof=1) / len(above) / below.mean() ** 2
    return student(ratio, variance, len(above))


def rate_of(happened: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """How often something happened in independent trials, with Wilson's interval."""
    outcomes = np.asarray(happened, dtype=bool)
    rate, weight = float(outcomes.mean()), float(ndtri((1 + confidence) / 2)) ** 2 / len(outcomes)
    centre = (rate + weight / 2) / (1 + weight)
    half = (weight * rate * (1 - rate) + weight**2 / 4) ** 0.5 / (1 + weight)
    return Estimate(rate, centre - half if rate else 0.0, centre + half if rate < 1 else 1.0)
