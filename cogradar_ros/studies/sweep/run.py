"""Runs a sweep from start to finish, or from where it stopped."""

import logging
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cogradar_ros.engine.pool import Failure
from cogradar_ros.engine.runner import why_not_batched
from cogradar_ros.errors import RunError
from cogradar_ros.plugins.loading import reload_plugins
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.batches import Pool
from cogradar_ros.studies.resuming import Journal
from cogradar_ros.studies.study import Out, Study, log_warnings, whole_number
from cogradar_ros.studies.sweep._result import MEANS, REPORT, RUNS, SweepResult, averaged
from cogradar_ros.studies.sweep.grid import Grid, build_grid, describe
from cogradar_ros.studies.sweep.journal import folder_of
from cogradar_ros.studies.sweep.worker import Figures, run_many

__all__ = ["MEANS", "REPORT", "RUNS", "SweepResult", "averaged", "fallbacks", "run_sweep", "sweep"]


def sweep(
    scenario: str | Path | Scenario,
    overrides: Overrides = None,
    *,
    grid: Mapping[str, Any] | Sequence[str] | None = None,
    seeds: int | None = None,
    secrets: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    check: bool = True,
) -> SweepResult:
    """Run a scenario at every combination of some keys, as `cogradar sweep` does.

    Args:
        scenario: A shipped name, a YAML file or a loaded scenario.
        overrides: For every point, as for `load_scenario`.
        grid: The values of each dotted key, such as `{"mask.epsilon": np.logspace(-1, 1, 5)}`.
        seeds: Runs at each point and secret. Default: 5, or 1 with `secrets`.
        secrets: How many secrets to draw from the public prior, in place of `utility.mean`.
        jobs: Processes. Default: one for each core.
        scheduler: The address of a Dask cluster to run on instead. It receives the secret.
        out: A folder for the results, which lets the sweep resume and grow. True makes one under
            `runs/`. By default nothing is written.
        check: Raise `RunError` if every run failed, and `KeyboardInterrupt` after Ctrl-C.
            Otherwise see `summary["status"]`.

    Examples:
        >>> import cogradar_ros as cr
        >>> keys = {"steps": 50, "adversary.learner": "none"}
        >>> means = cr.sweep("static", keys, grid={"mask.epsilon": [0.1, 10]}, seeds=2).means
        >>> bool(means["mean_loss"][0] > means["mean_loss"][1])
        True
    """
    if secrets is not None:
        secrets = whole_number("--secrets", secrets)
    seeds = (1 if secrets else 5) if seeds is None else whole_number("--seeds", seeds)
    reload_plugins()
    points = build_grid(scenario, () if grid is None else grid, overrides, seeds, secrets or 0)
    result = _run(points, out, jobs, scheduler)
    if check and result.summary["status"] == "interrupted":
        raise KeyboardInterrupt
    if check and not result.summary["runs"]:
        raise RunError(f"every run failed; the first: {result.runs['error'][0]}")
    return result


def run_sweep(
    grid: Grid, out: str | Path | None, jobs: int | None = None, scheduler: str | None = None
) -> dict[str, Any]:
    """Do the runs that `out` lacks, on `jobs` cores or a Dask `scheduler`, and write the results.

    The status is `finished`, `failed` if any run failed, or `interrupted`. Only finished runs are
    kept, so calling it again does the rest.
    """
    return _run(grid, True if out is None else out, jobs, scheduler).summary


def fallbacks(grid: Grid) -> list[str]:
    """Why some points ran in `Loop` and not in batches."""
    reasons = (why_not_batched(point.scenario) for point in grid.points)
    return list(dict.fromkeys(filter(None, reasons)))


def _run(grid: Grid, out: Out, jobs: int | None, scheduler: str | None) -> SweepResult:
    with Study(jobs, scheduler, out, grid.warnings) as study:
        code = study.digest + _check_plugins(grid, study)
        journal = study.open_folder(folder_of(grid, code))
        resumed = len(journal.done)
        runs = [run for run in range(len(grid)) if run not in journal.done]
        failures, is_whole = _gather(grid, run_on_pool(grid, runs, study.pool), journal)
        summary: dict[str, Any] = {
            "verdict": "none",
            "verdict_reason": "a sweep's runs are simulations, each with a seed.",
            "status": "interrupted",
            "folder": journal.folder and str(journal.folder),
            "keys": grid.keys,
            "planned_runs": len(grid),
            "runs": len(journal.done),
            "resumed": resumed,
            "superseded": journal.superseded,
            "failed": len(failures),
            "guarantee_holds": False,
            "fallbacks": fallbacks(grid),
            "warnings": study.warnings,
            "table": None,
            "report": None,
            "means": [],
        }
        result = SweepResult(summary, grid, journal.done | failures)
        if is_whole:
            with suppress(KeyboardInterrupt):
                if journal.folder:
                    result.write(journal.folder)
                summary.update(status="failed" if failures else "finished", means=result.mean_rows)
    return result


def _check_plugins(grid: Grid, study: Study) -> str:
    """Refuse a mask whose runs would change each other. Returns a digest of all that was seen.

    The digest changes when a plug-in's data do, and is empty if there are no plug-ins.
    """
    masks, others = dict[str, str](), set[str]()
    for run in range(0, len(grid), grid.runs_per_point):
        scenario = grid.scenario(run)
        mask = repr((scenario.mask.mechanism, scenario.mask.options, scenario.mode, scenario.n))
        if mask not in masks:
            report = study.check.report(scenario, test_claim=False)
            report.require_fit_for_study()
            masks[mask] = report.behaviour
        if study.has_folder:
            others.add(study.data_of_other_plugins(scenario))
    seen = "".join([*masks.values(), *sorted(others)])
    return seen and sha256(seen.encode()).hexdigest()


def run_on_pool(
    grid: Grid, runs: Sequence[int], pool: Pool
) -> Generator[tuple[int, Figures], None, None]:
    """Yield each run's figures as its batch ends, and then stop the pool's processes."""
    wanted, batches = set(runs), grid.batches(runs)
    calls = (partial(run_many, [grid.scenario(run) for run in batch]) for batch in batches)
    with pool:
        for index, result in pool.as_ended(calls):
            if isinstance(result, Failure):
                result = [{"error": str(result.error)}] * len(batches[index])
            for run, figures in zip(batches[index], result, strict=True):
                if run in wanted:
                    yield run, figures


def _gather(
    grid: Grid, results: Generator[tuple[int, Figures], None, None], journal: Journal
) -> tuple[dict[int, Figures], bool]:
    """Journal the runs as they end. Returns those that failed, and whether all were tried."""
    log = logging.getLogger(__name__)
    failures: dict[int, Figures] = {}
    for figures in journal.done.values():
        log_warnings(figures.get("warnings", ()))
    bar = tqdm(total=len(grid), initial=len(journal.done), unit="run", leave=False, disable=None)
    try:
        with closing(results), bar:
            for run, figures in results:
                log_warnings(figures.get("warnings", ()))
                if "error" not in figures:
                    journal.add(run, figures)
                else:
                    if not failures:  # while there is still time to stop; the table has the rest
                        cells = grid.points[run // grid.runs_per_point].cells
                        where = describe(cells | {"seed": grid.scenario(run).seed})
                        log.warning("the run at %s failed: %s", where, figures["error"])
                    failures[run] = figures
                bar.update()
    except KeyboardInterrupt:
        return failures, False
    return failures, True
