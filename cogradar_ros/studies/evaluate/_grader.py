"""Grades masks on tasks within one study, whose journal has a line for each grade."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

from cogradar_ros.errors import InputError, PoolError, RunError
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.studies.batches import Batches
from cogradar_ros.studies.evaluate._findings import ungraded, with_findings
from cogradar_ros.studies.evaluate._grade import Candidate, grade
from cogradar_ros.studies.evaluate._tasks import GradingTask
from cogradar_ros.studies.study import Study

_QUICK_DIVISOR = 5  # of a task's secrets
_MOST_STARTED = 16  # workers that each run the first engagements, and so load their code at once


class Pairing(NamedTuple):
    """A mask and the task that it is to be graded on."""

    name: str
    """For messages, and for the folder of its batches."""
    task: GradingTask
    mask: dict[str, Any]


class Grader:
    """Its methods take a pairing's index, which is also its run in the study's journal.

    Args:
        study: With its folder open.
        pairings: One for each of the journal's runs.
        learners: The `adversary` keys of each of the user's learners.
        quick: Whether to use a fifth of the secrets.
        other_data: A digest of the data that the plug-ins of the task's own radar read.

    Attributes:
        errors: By name: why a mask was refused or failed.
        resumed: The names of the grades that the journal already had.
        resumed_batches: How many batches were found on disk.
    """

    def __init__(
        self,
        study: Study,
        pairings: Sequence[Pairing],
        learners: Sequence[dict[str, Any]],
        quick: bool,
        other_data: str = "",
    ) -> None:
        self._study, self._pairings, self._learners = study, pairings, learners
        self._quick, self._other_data = quick, other_data
        self.errors: dict[str, Exception] = {}
        self._forget_outdated_grades()
        self.resumed = [pairings[index].name for index in sorted(study.journal.done)]
        self.resumed_batches = 0

    def _forget_outdated_grades(self) -> None:
        """The code is the same, but a plug-in's data may have changed since a grade was made."""
        done = self._study.journal.done
        for index, figures in list(done.items()):
            stored = figures.get("plugin_behaviour")
            if stored and self.candidate(index).behaviour != stored:
                del done[index]
                logging.getLogger(__name__).warning(
                    "the stored grade of %s is dropped: a plug-in now acts differently, or reads "
                    "other data",
                    self._pairings[index].name,
                )

    def _sized(self, index: int) -> GradingTask:
        _, task, mask = self._pairings[index]
        slow = task.slow_divisor if find_part("mask", mask["mechanism"]).slow else 1
        return task.reduced(slow * (_QUICK_DIVISOR if self._quick else 1))

    def candidate(self, index: int) -> Candidate:
        """Raises `InputError` if the mask cannot run in the task."""
        mask = self._pairings[index].mask
        return Candidate(self._sized(index), mask, self._learners, self._study.check)

    def figures(self, index: int, unmasked_advantage: float | None) -> dict[str, Any]:
        """The stored grade, or a new one. `unmasked_advantage` is None for the unmasked radar."""
        task, study, name = self._sized(index), self._study, self._pairings[index].name
        if index in study.journal.done:
            return study.journal.done[index]
        about: dict[str, Any] = {"task_digest": task.digest, "package_digest": study.code.package}
        about |= {"steps": task.steps, "secrets": task.secrets}
        try:
            candidate = self.candidate(index)
        except InputError as error:
            return ungraded("does_not_apply", error) | about
        about["plugin_behaviour"] = candidate.behaviour or None
        batches = study.batches(name, candidate.behaviour + self._other_data)
        flag, refutation = "does_not_apply", None  # what an error would mean, from here on
        try:
            first = candidate.two_engagements() * min(study.jobs, _MOST_STARTED)
            Batches(study.pool, None, name).run("starting", {"two": first})
            flag, refutation = "refused", candidate.report.refutation
            candidate.report.require_fit_for_study()
            flag = "failed"
            figures = grade(candidate, batches, study.digest + self._other_data)
        except PoolError:
            raise
        except (InputError, RunError) as error:
            self.errors[name] = error
            return ungraded(flag, error, refutation) | about
        figures = with_findings(
            about | figures,
            candidate.mask["mechanism"],
            is_slow=candidate.kind.slow,
            unmasked_advantage=(
                figures["advantage"] if unmasked_advantage is None else unmasked_advantage
            ),
            refutation=refutation,
        )
        study.journal.add(index, figures)
        self.resumed_batches += batches.resumed
        batches.discard()
        return study.journal.done[index]

    def outcome(self, figures: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """The keys that end a summary. Each error becomes a warning."""
        for name, error in self.errors.items():
            logging.getLogger(__name__).warning("%s was not graded: %s", name, error)
        failed = any({"failed", "refused"}.intersection(one["flags"]) for one in figures)
        return {
            "status": "failed" if failed else "finished",
            "resumed": self.resumed,
            "resumed_batches": self.resumed_batches,
            **dict.fromkeys(("folder", "entry", "report")),
            "warnings": self._study.warnings,
        }
