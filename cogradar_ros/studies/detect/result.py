"""What `detect` returns, and how it is put in words."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

from cogradar_ros.studies.results import Result

LEVEL = 0.05
"""Of both tests."""
FINDINGS = {
    "consistent": "Consistent with a radar that maximises one fixed utility.",
    "approximate": "Consistent with a radar that maximises a utility which varies, or that was "
    "heard with errors: more orderly than chance, though no one fixed utility explains every step.",
    "random": "No sign of a utility: random shares of the budget do as well.",
    "no_power": "These data cannot tell, since random shares pass too. The test needs more steps, "
    "or probes that differ more.",
}
CAVEAT = (
    "A pass does not prove cognition: a fixed rule, such as equal β, passes too. Nor is a failure "
    "privacy: `cogradar infer` may still learn the utility."
)
_FAMILY_NAMES = {"linear": "linear", "cobb_douglas": "Cobb-Douglas", "ces": "CES"}
_PASSING = 1 - 1e-5  # covers single precision, and six significant digits
_UNRESPONSIVE = 0.05  # an elasticity below which β hardly answers α
_POOR_FIT = 0.25  # of the budget misplaced
_SHOWN_ENTRIES = 8


def finding_of(figures: dict[str, Any]) -> str:
    """The key of `FINDINGS` for these figures."""
    passes = figures["efficiency"] >= _PASSING
    if figures["p_random"] > LEVEL:
        return "no_power" if passes else "random"
    return "consistent" if passes or (figures["p_noise"] or 0) > LEVEL else "approximate"


class DetectionResult(Result):
    """The test of cognition. `summary` also has each family's fit."""

    @property
    def efficiency(self) -> float:
        """Afriat's efficiency index: 1 exactly when one fixed utility explains every step."""
        return float(self.summary["efficiency"])

    @property
    def p_random(self) -> float:
        """How often random shares on the same α score as high. It is never below 0.005."""
        return float(self.summary["p_random"])

    @property
    def best_family(self) -> str | None:
        """`linear`, `cobb_douglas` or `ces`; None if none was fitted."""
        name: str | None = self.summary["best_family"]
        return name

    def __str__(self) -> str:
        rows = [
            fill(text, 100, initial_indent=f"{label:<14}", subsequent_indent=14 * " ")
            for label, text in self._rows()
        ]
        return "\n".join([fill(FINDINGS[self.summary["finding"]], 100), *rows, fill(CAVEAT, 100)])

    def _rows(self) -> Iterator[tuple[str, str]]:
        summary = self.summary
        yield "efficiency", f"{self.efficiency:.4f}, over {summary['tested']:,} steps"
        by_chance = f"{summary['random_efficiency']:.4f} on the same α"
        yield "random shares", f"{by_chance}; as high as the radar with p = {self.p_random:.3g}"
        if (p := summary["p_noise"]) is not None:
            outcome = "could explain" if p > LEVEL else "cannot explain"
            bound = f"p ≤ {max(p, 1e-9):.2g}"
            yield "noise", f"errors of {summary['noise']:g} in β {outcome} the shortfall ({bound})"
        if self.best_family:
            yield "best fit", self._best_fit(self.best_family)
        for name, fit in summary["families"].items():
            shown = [f"{value:.3f}" for value in fit["utility"][:_SHOWN_ENTRIES]]
            shown += ["…"] if len(fit["utility"]) > _SHOWN_ENTRIES else []
            text = f"misplaces {fit['misplaced']:.1%} of the budget, with u = [{', '.join(shown)}]"
            if name == "ces":
                text += f" and σ = {fit['elasticity']:.3g}"
            yield _FAMILY_NAMES[name], text
        yield from (("note", text) for text in summary["notes"])
        yield from (("warning", text) for text in self.warnings)

    def _best_fit(self, name: str) -> str:
        fit = self.summary["families"][name]
        if fit["misplaced"] > _POOR_FIT:
            return f"{_FAMILY_NAMES[name]}, but none fits well"
        if name == "ces" and fit["elasticity"] < _UNRESPONSIVE:
            return "CES, but β keeps its proportions whatever α is, as a fixed rule's would"
        return _FAMILY_NAMES[name]
