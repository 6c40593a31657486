"""Sets a masked radar beside the unmasked one, and beside the best radar that uses no secret.

A mask is worth nothing if some ordinary schedule tracks as well without the secret.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.pool import Call
from cogradar_ros.errors import InputError
from cogradar_ros.intervals import Estimate, mean_of, ratio_of
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part, part_names
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.radar.allocation.settings import ControllerSettings
from cogradar_ros.radar.sensors.base import known_sensor
from cogradar_ros.scenario.chosen_parts import check_parts
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies import watching
from cogradar_ros.studies.batches import Arrays, Batches, in_batches

PUBLIC_UTILITY = {"mechanism": "engagement", "epsilon": 1.0, "total_epsilon": 0}
"""The `mask` keys of a radar that acts on the prior's mean."""
SCORE_NAMES = {"held_share": "held share", "weighted_error_m": "weighted error (m)"}
_SCREENED = 24  # secrets on which every allocator is tried
_DIGITS = 9  # beyond these decimals a difference is rounding


def tracking_score(scenario: Scenario) -> str:
    """The one figure by which radars are compared. It weighs the tracks by the true secret."""
    return "held_share" if scenario.utility.model == "sites" else "weighted_error_m"


def radars_without_secret(scenario: Scenario) -> dict[str, Scenario]:
    """By allocator: the scenario's own, and each shipped one that can run on the same budget.

    A physical radar's time line holds every allocator to the same time. The ideal sensor has none,
    so there an allocator with another kind of budget would be another radar.
    """
    mask = MaskSettings.model_validate(PUBLIC_UTILITY | {"prior": scenario.mask.prior})
    own = scenario.model_copy(update={"mask": mask})
    radars = {scenario.controller.allocator: own}
    budget = find_part("allocator", scenario.controller.allocator).budget
    has_time_line = known_sensor(scenario).output == "detections"
    for name in part_names("allocator"):
        part = find_part("allocator", name)
        if (
            name in radars
            or not is_own(part)
            or not (has_time_line or budget in (None, part.budget))
        ):
            continue
        keys = scenario.controller.model_dump(exclude={"allocator", "options", "solver"})
        other = own.model_copy(update={"controller": ControllerSettings(allocator=name, **keys)})
        try:
            check_parts(other, ["sensor", "allocator", "prober"])
        except InputError:
            continue
        radars[name] = other
    return radars


class TrackingComparison(NamedTuple):
    """The secrets on which the radars meet, all with the same seeds."""

    scenario: Scenario
    """With its mask."""
    secrets: Floats
    seeds: Sequence[int]
    batch: int
    remembered_as: str
    """Tells the code, the radar and the secrets, so that the next mask need not run the others."""

    def figures(self, batches: Batches, masked: Arrays | None = None) -> dict[str, Any]:
        """The summary's keys. `masked` has the mask's own scores, if they are at hand."""
        scenario, score = self.scenario, tracking_score(self.scenario)
        if scenario.mode == "dynamic":  # a mode lights every target alike
            return {}
        sign = 1 if score == "held_share" else -1
        radars = radars_without_secret(scenario)
        screened = self._run(batches, "trying radars with no secret", radars, _SCREENED)
        tried = {name: float(np.mean(one[score])) for name, one in screened.items()}
        if np.isnan(list(tried.values())).any():  # no target has any priority
            return {}
        best = max(tried, key=lambda name: sign * tried[name])

        compared = {"no secret": radars[best]}
        if scenario.mask.mechanism != UNMASKED.mechanism:
            compared["unmasked"] = scenario.model_copy(update={"mask": UNMASKED})
        results = self._run(batches, "the best of them", compared, len(self.secrets))
        if masked is None:
            masked = batches.run("the mask", {"masked": self._calls(scenario)})["masked"]
        own = masked[score][: len(self.secrets)]
        baseline = results["no secret"][score]
        unmasked = results["unmasked"][score] if "unmasked" in results else own
        return {
            "tracking_score": score,
            "no_secret_allocator": best,
            "no_secret_tried": tried,
            "compared_secrets": len(own),
            **_paired(own, unmasked, baseline, sign),
        }

    def _calls(self, scenario: Scenario, count: int | None = None) -> list[Call]:
        work = partial(watching.costs, scenario, scores_tracks=True)
        return in_batches(work, self.secrets[:count], self.seeds[:count], self.batch)

    def _run(
        self, batches: Batches, doing: str, radars: dict[str, Scenario], count: int
    ) -> dict[str, Arrays]:
        names = {name: f"{doing} {name}".replace(" ", "_") for name in radars}
        groups = {names[name]: self._calls(one, count) for name, one in radars.items()}
        keys = {group: repr((self.remembered_as, group, count)) for group in groups}
        results = batches.run(doing, groups, remember_as=keys)
        return {name: results[group] for name, group in names.items()}


def _paired(masked: Floats, unmasked: Floats, baseline: Floats, sign: int) -> dict[str, Any]:
    gain, kept = sign * (unmasked - baseline), sign * (masked - baseline)
    figures: dict[str, Any] = {}
    for name, values in {
        "masked_score": masked,
        "unmasked_score": unmasked,
        "no_secret_score": baseline,
        "secret_gain": gain,
        "mask_gain": kept,
    }.items():
        figures |= mean_of(values).rounded(_DIGITS).named(name)
    if is_dominated(figures):
        return figures | dict.fromkeys(("gain_kept", "gain_kept_low", "gain_kept_high"))
    return figures | ratio_of(kept, gain).rounded(_DIGITS).named("gain_kept")


def is_dominated(figures: dict[str, Any]) -> bool:
    """Whether a radar with no secret tracks as well as the unmasked one, within sampling error."""
    return "secret_gain_low" in figures and figures["secret_gain_low"] <= 0


def _text(figures: dict[str, Any], name: str, style: str = ".3f") -> str:
    return Estimate.of(figures, name).text(style)


def dominated_note(figures: dict[str, Any]) -> str:
    """What the flag `dominated` means here."""
    how, so = "better than", "For tracking, this radar needs neither its secret nor a mask."
    if figures["secret_gain_high"] >= 0:
        how = "as well, within sampling error, as"
        so = f"The secret gains at most {figures['secret_gain_high']:.2g}, and perhaps nothing."
    return (
        f"With no secret at all, allocator {figures['no_secret_allocator']} tracks {how} the "
        f"unmasked radar: its {SCORE_NAMES[figures['tracking_score']]} is "
        f"{figures['no_secret_score']:.3g} against {figures['unmasked_score']:.3g}. {so}"
    )


def comparison_rows(figures: dict[str, Any]) -> dict[str, str]:
    """Labels and texts for a terminal or a page. Empty if there was no comparison."""
    if "secret_gain" not in figures:
        return {}
    style = ".3f" if figures["tracking_score"] == "held_share" else ".2f"
    rows = {
        "tracking": f"{_text(figures, 'masked_score', style)}: "
        f"{SCORE_NAMES[figures['tracking_score']]}, over {figures['compared_secrets']:,} secrets",
        "  unmasked": _text(figures, "unmasked_score", style),
        "  no secret": f"{_text(figures, 'no_secret_score', style)}, "
        f"at best: allocator {figures['no_secret_allocator']}",
        "  secret's gain": f"{_text(figures, 'secret_gain', style)}, paired",
    }
    if figures["gain_kept"] is not None:
        rows["  gain kept"] = _text(figures, "gain_kept", ".0%")
    return rows
