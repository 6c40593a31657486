"""A sweep's folder: which sweep it holds, and every run finished so far."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

from cogradar_ros.scenario.loader import scenario_text
from cogradar_ros.studies.resuming import JOURNAL, Journal, StudyFolder, resume_or_start
from cogradar_ros.studies.sweep.grid import Grid

__all__ = ["FORMAT_VERSION", "JOURNAL", "MANIFEST", "Journal", "open_journal"]

FORMAT_VERSION = 2
MANIFEST = "sweep.json"
_PLOTS = [f"{name}.{kind}" for name in ("frontier", "trade_off", "grid") for kind in ("png", "pdf")]
_RESULTS = ["runs.csv", "means.csv", "report.html", *_PLOTS]


def open_journal(chosen: str | Path | None, grid: Grid) -> AbstractContextManager[Journal]:
    """Start in a new or empty folder, or resume in this sweep's, which may gain seeds and secrets.

    Runs that came from other code are set aside. Any other folder is refused.
    """
    return resume_or_start(chosen, folder_of(grid, grid.code_digest()))


def folder_of(grid: Grid, code: str) -> StudyFolder:
    """What the sweep's folder holds. `code` is the digest of what runs."""
    manifest = {
        "format_version": FORMAT_VERSION,
        "digest": grid.digest_of_points(),
        "grid": {
            key: list(dict.fromkeys(point.cells[key] for point in grid.points)) for key in grid.keys
        },
        "seeds": grid.seeds,
        "secrets": grid.secrets,
        "first_scenario": scenario_text(grid.scenario(0)),
    }
    names = ["/".join(map(str, grid.indices_of(run))) for run in range(len(grid))]
    return StudyFolder("sweep", manifest, partial(_objection, grid), names, code, _RESULTS)


def _objection(grid: Grid, stored: dict[str, Any]) -> str | None:
    version, digest, seeds = stored["format_version"], stored["digest"], stored["seeds"]
    secrets = stored.get("secrets", 0)
    if version not in (1, FORMAT_VERSION):
        return "a sweep of a newer cogradar_ros"
    own = grid.first_format_digest(seeds, secrets) if version == 1 else grid.digest_of_points()
    if digest != own:
        return "a sweep with another scenario or grid" + (", or plug-in" if version == 1 else "")
    if bool(secrets) != bool(grid.secrets):
        return f"a sweep {'with' if secrets else 'without'} --secrets"
    if seeds > grid.seeds:
        return f"a sweep with more seeds ({seeds:,})"
    if secrets > grid.secrets:
        return f"a sweep with more secrets ({secrets:,})"
    return None
