"""What `evaluate` returns, and the entry and the page that it writes."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import fill
from typing import Any

from cogradar_ros.data.folders import write_atomically
from cogradar_ros.json_text import to_json
from cogradar_ros.privacy.verdict import verdict_sentence
from cogradar_ros.studies.evaluate import _board
from cogradar_ros.studies.evaluate._entries import read_entries
from cogradar_ros.studies.evaluate._findings import EVIDENCE, FLAGS, weakest_verdict, with_verdict
from cogradar_ros.studies.evaluate._tasks import load_task
from cogradar_ros.studies.no_secret import comparison_rows
from cogradar_ros.studies.results import Result

ENTRY, REPORT = "entry.json", "report.html"
FILES = ENTRY, REPORT
_PATHS = "folder", "entry", "report", "files"
_NOT_IN_ENTRY = "status", "resumed", "resumed_batches", *_PATHS, "warnings"
_QUICK = "Quick form: fewer secrets and weaker attacks. Do not compare or cite these figures."


class EvaluationResult(Result):
    """A mask's grades. Its `figures` set it among the leaderboard's masks, one for each task."""

    @property
    def tasks(self) -> dict[str, dict[str, Any]]:
        """Each task's figures and flags, by its id."""
        mechanism = self.summary["mask"]["mechanism"]
        return {name: with_verdict(one, mechanism) for name, one in self.summary["tasks"].items()}

    @property
    def entry(self) -> dict[str, Any]:
        """What `entry.json` holds: the summary, without what belongs to this machine."""
        return {key: value for key, value in self.summary.items() if key not in _NOT_IN_ENTRY}

    def __str__(self) -> str:
        lines = self._opening_lines()
        for name, figures in self.tasks.items():
            lines += ["", *self._lines(name, figures)]
        return "\n".join(lines + self._closing_lines())

    def _title(self) -> str:
        return f"Mask {self.summary['label']}"

    def _opening_lines(self) -> list[str]:
        verdict = fill(verdict_sentence(self._weakest_task()), 100)
        return [verdict, f"{self._title()}, with 95% intervals.", *self._notices()]

    def _lines(self, name: str, figures: dict[str, Any]) -> list[str]:
        """A task's figures and findings, for the terminal."""
        flags = ", ".join(FLAGS[flag].upper().replace("Ε", "ε") for flag in figures["flags"])
        rows, heading = {}, name
        if figures["advantage"] is not None:
            scored = figures["secrets"]["scored"]
            heading += f": {scored:,} secrets, {figures['steps']:,} steps each"
            rows = _rows(figures)
        return task_lines(f"{heading}  {flags}".rstrip(), rows, figures)

    def _closing_lines(self) -> list[str]:
        if not self.summary.get("report"):
            return []
        return ["", f"Entry: {self.summary['entry']}", f"Page:  {self.summary['report']}"]

    def _weakest_task(self) -> dict[str, Any]:
        """Of those with the weakest verdict, one that applies, with the largest ε."""
        tasks = self.tasks.values()
        return max(
            (one for one in tasks if one["verdict"] == weakest_verdict(tasks)),
            key=lambda one: ("does_not_apply" not in one["flags"], one["certified_epsilon"] or 0),
        )

    def _notices(self) -> list[str]:
        notices = [_QUICK] if self.summary["quick"] else []
        if resumed := self.summary.get("resumed"):
            notices.append(f"Resumed: the grade of {', '.join(resumed)} is from an earlier run.")
        if count := self.summary.get("resumed_batches"):
            notices.append(f"Resumed: {count:,} batches of engagements are from an earlier run.")
        return notices

    def _draw(self) -> Iterator[Any]:
        from cogradar_ros.report.drawing import WIDTH, legend_above, picture
        from cogradar_ros.report.plotting import new_figure

        caption = "Lower and further left is better. A number is a mask's strength, such as its ε."
        for name in self.tasks:
            if _board.graded([self.entry], name):
                figure = new_figure(WIDTH, 3.6)
                _board.plot(axes := figure.subplots(), read_entries(), name, self.entry)
                axes.set_title("")
                legend_above(figure, axes)
                yield picture(name, name, caption, figure)

    def write(self, folder: Path) -> None:
        """Write the entry and the page."""
        self._write_entry(folder)
        own, sections = self.entry | {"label": f"▶ {self.summary['label']}"}, []
        for name, figures in self.tasks.items():
            drawn = next((one for one in self._pictures if one.key == name), None)
            table = drawn and _board.table(_board.graded([own, *read_entries()], name), name)
            about = load_task(name).about
            shown = {"id": name, "about": about, "picture": drawn, "table": table}
            rows = [[label.strip(), text] for label, text in comparison_rows(figures).items()]
            shown["comparison"] = rows and [["radar", "score"], *rows]
            sections.append(figures | shown | {"notes": further_notes(figures)})
        self._write_page(
            folder,
            "evaluation.html",
            subtitle="Graded on frozen tasks, beside the leaderboard's masks.",
            flag_words=FLAGS,
            pictures=(),
            sections=sections,
            entry=self.entry,
        )

    def _write_entry(self, folder: Path) -> None:
        self.summary.update(folder=str(folder), entry=str(folder / ENTRY))
        write_atomically(folder / ENTRY, to_json(self.entry) + "\n")

    def _write_page(self, folder: Path, template: str, **values: Any) -> None:
        from cogradar_ros.report.page import write_page
        from cogradar_ros.report.verdicts import headline

        write_page(
            folder / REPORT,
            template,
            title=self._title(),
            headline=headline(self._weakest_task()),
            notices=self._notices(),
            warnings=self.warnings,
            evidence=EVIDENCE,
            **values,
        )
        self.summary["report"] = str(folder / REPORT)


def further_notes(figures: dict[str, Any]) -> list[str]:
    """With the reason for a verdict of `none`, since no flag has a note for it."""
    in_doubt = [verdict_sentence(figures)] if figures.get("in_doubt") else []
    return [*(in_doubt if figures["verdict"] == "none" else []), *figures["notes"]]


def task_lines(heading: str, rows: dict[str, str], figures: dict[str, Any]) -> list[str]:
    """A task's labelled rows under their heading, and then its finding and its notes."""
    sentences = [figures["finding"], *further_notes(figures)]
    return [
        heading,
        *(f"  {key:<17}{text}" for key, text in rows.items() if text),
        *(fill(one, 100, initial_indent="  ", subsequent_indent="  ") for one in sentences),
    ]


def _rows(figures: dict[str, Any]) -> dict[str, str]:
    def shown(key: str) -> str:
        return _board.with_interval(figures, key)

    def epsilons(claim: dict[str, Any]) -> str:
        certified = _board.epsilon_text(claim["certified_epsilon"])
        word = "claimed" if figures["verdict"] in ("claimed", "refuted") else "certified"
        return f"{word} {certified}; audited at least {claim['audited_epsilon']:.2f}"

    rows = {"verdict": figures["verdict"]}
    rows["loss"] = f"{shown('loss')}; with no release {shown('no_release_loss')}"
    if "weighted_error_m" in figures:
        baseline = shown("no_release_weighted_error_m")
        rows["error (m)"] = f"{shown('weighted_error_m')}; with no release {baseline}"
    rows |= comparison_rows(figures)
    rows["advantage"] = f"{shown('advantage')} of a possible {figures['most_advantage']:.3f}"
    if "identified" in figures:
        rows["identified"] = f"{shown('identified')}; blind {figures['identified_blind']:.2f}"
    if figures.get("certified_leakage") and figures["certified_epsilon"] is None:
        rows["L"] = f"certified {figures['certified_leakage']:,.4g}"
    if "efficiency" in figures:
        by_chance = figures["random_efficiency"]
        rows["Afriat's index"] = f"{shown('efficiency')}; of random shares {by_chance:.3f}"
    if "evasion" in figures:
        rows["evasion"] = f"{shown('evasion')}; blind, or with no release {shown('evasion_blind')}"
        rows["  mask on"] = f"{shown('evasion_mask_on')}, which ε does not bound"
    whole = epsilons(figures)
    if (figures["certified_epsilon"] or 0) > figures["audit_reach"]:
        whole += f" (this audit cannot show more than {figures['audit_reach']:.2f})"
    rows[f"ε, {figures['epsilon_steps']:,} steps"] = whole
    if figures["first_step"]:
        rows["ε, first step"] = epsilons(figures["first_step"])
    return rows
