"""What `cogradar_ros.evade` returns."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cogradar_ros.data.folders import write_atomically
from cogradar_ros.json_text import to_json
from cogradar_ros.privacy.verdict import verdict_sentence
from cogradar_ros.studies.no_secret import comparison_rows, dominated_note, is_dominated
from cogradar_ros.studies.results import Result, Table, write_rows

FILES = "evasion.json", "trials.csv", "report.html", "evasion.png", "evasion.pdf"
ADVERSARIES = {
    "evasion_blind": "without watching",
    "evasion": "after watching the radar",
    "evasion_told": "told the secret",
    "evasion_mask_on": "after watching, with the mask still on",
}


class EvasionResult(Result):
    """One evasion study: its `summary`, a `table` with a row for each secret, and its `figures`."""

    def __init__(self, summary: dict[str, Any], table: Table) -> None:
        super().__init__(summary)
        self.table = table

    def _draw(self) -> Iterable[Any]:
        from cogradar_ros.report.drawing import picture
        from cogradar_ros.report.plotting import BLACK, BLUE, GREY, ORANGE, new_figure

        data, figure = self.summary, new_figure(7, 2.3)
        axes = figure.subplots()
        rates = [100 * data[key] for key in ADVERSARIES]
        errors = [
            [100 * abs(data[f"{key}_{end}"] - data[key]) for key in ADVERSARIES]
            for end in ("low", "high")
        ]
        colours = [GREY, BLUE, GREY, ORANGE]
        axes.barh(list(ADVERSARIES.values()), rates, 0.6, xerr=errors, color=colours)
        if data["evasion_bound"] is not None:
            label = f"the most that {self._guarantee()} allows"
            axes.vlines(100 * data["evasion_bound"], 0.55, 1.45, BLACK, "dashed", label=label)
            figure.legend(loc="outside upper right")
        axes.set(xlabel="trials in which the target evades, %", xlim=(0, 101))
        axes.invert_yaxis()
        caption = f"Over {data['secrets']:,} secrets, with 95% intervals. {self._rule()}"
        yield picture("evasion", f"Evasion against {data['mask']}", caption, figure)

    def _guarantee(self) -> str:
        epsilon, leakage = self.summary["certified_epsilon"], self.summary.get("certified_leakage")
        bounds = [] if epsilon is None else [f"ε = {epsilon:,.4g}"]
        if leakage is not None and self.summary["mechanism"] == "cover":
            bounds.insert(0, f"L = {leakage:,.4g}")
        return " with ".join(bounds)

    def _findings(self) -> list[str]:
        return [dominated_note(self.summary)] if is_dominated(self.summary) else []

    def _rule(self) -> str:
        return (
            f"A target evades if it has no good track for {self.summary['untracked_share']:.0%} "
            f"of a trial ({self.summary['untracked_s']:g} s) or more."
        )

    def _rows(self) -> list[tuple[str, str]]:
        data = self.summary
        rows = [
            (name, "{:.0%} ({:.0%} to {:.0%})".format(*(data[key + end] for end in _ENDS)))
            for key, name in ADVERSARIES.items()
        ]
        if data["learner_failed"]:
            rows[1] = rows[1][0], f"{rows[1][1]}: FAILED, so no sign of privacy"
        limit = "none: nothing is certified"
        if data["evasion_bound"] is not None:
            limit = f"{data['evasion_bound']:.0%}, from {self._guarantee()}"
        rows.insert(2, ("  its bound", limit))
        cost = "{:.3f} ({:.3f} to {:.3f})".format(*(data["loss" + end] for end in _ENDS))
        return [*rows, ("the mask's loss a step", cost), *comparison_rows(data).items()]

    def __str__(self) -> str:
        data = self.summary
        lines = [verdict_sentence(data), *(f"DOMINATED: {one}" for one in self._findings())]
        lines += [f"Evasion against {data['mask']}, over {data['secrets']:,} secrets:"]
        lines += [f"  {name:<40}{text}" for name, text in self._rows()]
        lines += [f"{self._rule()} Brackets hold 95% intervals."]
        if data["evasion_bound"] is not None:
            lines.append(
                "Nothing is bounded while the mask stays on: its release can be exploited."
            )
        if data.get("resumed") or data.get("resumed_batches"):
            reused = "these figures" if data["resumed"] else "some trials"
            lines.append(f"Resumed: {reused} are from an earlier run.")
        lines += [f"warning: {text}" for text in self.warnings]
        return "\n".join(lines + [f"report: {path}" for path in [data["report"]] if path])

    def write(self, folder: Path) -> None:
        """A disk that is full must not cost the figures, so it is only warned of."""
        self.summary.update(folder=str(folder), report=str(folder / "report.html"))
        try:
            self._write_files(folder)
        except OSError as error:
            cause = f"cannot write the results to {folder}: {error.strerror or error}"
            self.summary.update(report=None, write_error=cause)
            logging.getLogger(__name__).warning("%s", cause)

    def _write_files(self, folder: Path) -> None:
        from cogradar_ros.report.page import write_page
        from cogradar_ros.report.verdicts import headline

        write_rows(folder / "trials.csv", self.table.rows())
        self._save_figures(folder)
        plans = [
            (one["name"], f"{one['evasion']:.0%}", one["chosen"]) for one in self.summary["plans"]
        ]
        write_page(
            folder / "report.html",
            "evasion.html",
            title=f"Evasion against {self.summary['mask']}",
            subtitle="A simulated score for the defender. The adversary watched "
            f"{self.summary['watched_steps']:,} steps.",
            headline=headline(self.summary),
            pictures=self._pictures,
            warnings=[*self._findings(), *self.warnings],
            rates=[("adversary, or figure", "evades, or value"), *self._rows()],
            plans=[
                ("plan", "evades, if flown for every secret", "times chosen after watching"),
                *plans,
            ],
        )
        write_atomically(folder / "evasion.json", to_json(self.summary) + "\n")


_ENDS = ("", "_low", "_high")
