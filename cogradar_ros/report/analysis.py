"""What is worked out from a run's bags: more keys for its summary, and its figures."""

from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from cogradar_ros.errors import RunError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.report.attacks import Attacks, gather_attacks, will_learn
from cogradar_ros.report.page_parts import Picture
from cogradar_ros.report.record import read_record
from cogradar_ros.report.verdicts import tracking_warnings
from cogradar_ros.scenario.schema import Scenario


class RunAnalysis:
    """Reads the folder at once, and needs it no longer. Learners run when first needed."""

    def __init__(self, folder: Path, scenario: Scenario, summary: dict[str, Any]) -> None:
        self._scenario, self._summary = scenario, summary
        with collected_warnings(summary["warnings"]) as self._warnings:
            self.record = read_record(folder, scenario, will_learn(scenario, summary))

    @cached_property
    def attacks(self) -> Attacks:
        """The live adversary's estimates, and those of the learners that run afterwards."""
        with collected_warnings(self._warnings) as self._warnings:
            return gather_attacks(self._scenario, self._summary, self.record)

    def summary_keys(self) -> dict[str, Any]:
        """The `SCORES`, `nees`, `warnings`, `failed_learners`, `cosines` and `cosine_curves`."""
        record, attacks = self.record, self.attacks
        warnings = [*self._warnings, *attacks.warnings, *tracking_warnings(record)]
        return {
            **record.scores,
            "nees": record.motion and record.motion.mean_nees,
            "cosines": attacks.cosines(),
            "failed_learners": attacks.failed,
            "cosine_curves": attacks.curves(),
            "warnings": list(dict.fromkeys(warnings)),
        }

    def pictures(self) -> Iterator[Picture]:
        """Draw each figure. Numbers that matplotlib cannot scale cost one, and not the run."""
        for figure in self._figures():
            try:
                if picture := figure():
                    yield picture
            except (ValueError, ArithmeticError, RunError) as error:
                name = figure.func.__name__
                self.record.notes.append(f"The figure of {name} could not be drawn: {error}")

    def _figures(self) -> Iterator[partial[Any]]:
        """The figures that the record has data for, in the page's order."""
        from cogradar_ros.report.figures import adversary, dynamic, radar, scene, static

        scenario, record, attacks = self._scenario, self.record, self.attacks
        yield partial(adversary.learning, attacks)
        yield partial(adversary.posterior, scenario, attacks)
        mdp = scenario.build_mdp()
        if mdp is None:
            if record.utility:
                yield partial(static.utility_loss, scenario, record.utility)
            if record.alpha and record.action:
                yield partial(static.beams, scenario, record.alpha, record.action)
        else:
            yield partial(dynamic.plans, scenario, mdp, record)
            if record.utility:
                yield partial(dynamic.deviation, scenario, record.utility)
            if record.action:
                yield partial(dynamic.modes, mdp, record.action)
        if record.looks and record.motion:
            yield partial(radar.plan_view, scenario, record.looks)
            yield partial(radar.time_line, scenario, record.looks)
        if record.motion:
            yield partial(scene.paths, scenario, record.motion)
            yield partial(scene.tracking_error, scenario, record.motion)
        if "first_tracks" in record.scores:
            yield partial(scene.first_tracks, record.scores["first_tracks"])
