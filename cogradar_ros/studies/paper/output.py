"""The files of `cogradar reproduce`."""

from collections import Counter
from pathlib import Path

from cogradar_ros.data.folders import write_atomically
from cogradar_ros.json_text import to_json
from cogradar_ros.report.drawing import Picture, picture
from cogradar_ros.report.page_parts import render
from cogradar_ros.report.plotting import save_figure
from cogradar_ros.studies.paper.claims import Claim
from cogradar_ros.studies.paper.experiment import FULL, ExperimentResult, ExperimentRows, Row, Sizes
from cogradar_ros.studies.results import write_rows

FORMAT_VERSION = 1


def write_finding(
    folder: Path, name: str, finding: ExperimentResult, table: ExperimentRows
) -> Picture:
    """The figure as PNG and PDF, the numbers in it, and the trials behind them if they differ."""
    save_figure(finding.figure, folder, name)
    write_rows(folder / f"{name}.csv", finding.plotted)
    if finding.plotted is not table:
        write_rows(folder / f"{name}_trials.csv", table)
    drawn = picture(name, finding.title, finding.caption, finding.figure)
    return Picture(*drawn)  # without the figure itself, which cannot leave a worker


def claim_row(claim: Claim) -> Row:
    """A claim as plain values."""
    return {
        "claim": claim.statement,
        "measure": claim.measure,
        "needs": claim.needs,
        **claim.ours._asdict(),
        "outcome": claim.outcome,
        "unprinted_inputs": claim.unprinted,
        "verdict": claim.verdict,
        "reason": claim.reason,
    }


def write_claims(
    folder: Path, claims: list[Claim], pictures: list[Picture], sizes: Sizes, seed: int
) -> None:
    """The table of claims as CSV, JSON and Markdown, and the page that holds everything."""
    rows = [claim_row(claim) for claim in claims]
    write_rows(folder / "claims.csv", rows)
    summary = {"format_version": FORMAT_VERSION, "seed": seed, "sizes": vars(sizes), "claims": rows}
    write_atomically(folder / "summary.json", to_json(summary) + "\n")
    write_atomically(folder / "claims.md", _markdown(claims))
    page = render(
        "paper.html",
        title="The paper's experiments, rerun",
        subtitle=f"Seed {seed}. Each figure is also in this folder as PNG, PDF and CSV.",
        reduced=sizes != FULL,
        claims=claims,
        verdicts=Counter(claim.verdict for claim in claims),
        pictures=pictures,
    )
    write_atomically(folder / "report.html", page)


def _markdown(claims: list[Claim]) -> str:
    lines = [
        ["claim", "measure, and what the claim needs", "ours (95% interval)", "verdict", "why"]
    ]
    lines.append(["---"] * len(lines[0]))
    for claim in claims:
        measure, ours = f"{claim.measure}: {claim.needs}", claim.ours.text(claim.style)
        lines.append([claim.statement, measure, ours, f"**{claim.verdict}**", claim.why])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
