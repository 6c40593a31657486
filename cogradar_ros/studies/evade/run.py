"""`evade`: how often an adversary who has watched the radar goes untracked."""

import logging
from contextlib import suppress
from functools import partial
from hashlib import sha256
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from cogradar_ros.adversary.evasion import EvasionSettings
from cogradar_ros.engine.loop import check_local
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.loading import reload_plugins
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.privacy.settings import UNMASKED
from cogradar_ros.scenario.chosen_parts import check_parts
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.overrides import Overrides
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.studies.batches import Arrays, Batches, in_batches
from cogradar_ros.studies.evade._summary import summarise
from cogradar_ros.studies.evade.adversaries import EvasionTrials
from cogradar_ros.studies.evade.result import FILES, EvasionResult
from cogradar_ros.studies.evade.trials import plans_of, trial_scenario
from cogradar_ros.studies.no_secret import TrackingComparison
from cogradar_ros.studies.results import Table
from cogradar_ros.studies.resuming import StudyFolder
from cogradar_ros.studies.simulated import (
    BATCH,
    overheard_together,
    scenario_digest,
    warn_if_unbatched,
    without_secret,
)
from cogradar_ros.studies.study import Out, Study, log_warnings, whole_number
from cogradar_ros.studies.watching import meet_plans_unmasked, overhear, statistics_in

_FORMAT_VERSION = 1
_SECRETS, _TRAINING, _MOST_SECRETS = 200, 312, 100_000
_MOST_HEARD = 312_500  # steps × targets of one engagement
_COMPARED = 128  # secrets on which the radars' tracking is compared
_SECRETS_STREAM, _SEEDS_APART = 2, 1_000_000


def evade(
    scenario: str | Path | Scenario,
    overrides: Overrides = None,
    *,
    secrets: int | None = _SECRETS,
    training: int | None = _TRAINING,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
) -> EvasionResult:
    """Score a mask by how often an adversary evades the radar, as `cogradar evade` does.

    For each secret, the adversary watches the masked radar for the scenario's steps, and picks a
    plan from `evasion.plans`. A fresh radar with that secret then meets the plan.

    Args:
        scenario: A shipped name, a YAML file or a loaded scenario. Its own secret is not used.
        overrides: As for `load_scenario`.
        secrets: How many to draw from the public prior and score.
        training: How many more the adversary simulates first, to learn what to pick.
        jobs: Processes. Default: one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        out: A folder for the results, which also lets the work resume. True makes one under
            `runs/`. By default nothing is written. If it cannot be written, the result says so
            in `write_error`.

    Examples:
        >>> import cogradar_ros as cr
        >>> keys = {"steps": 30, "mask": {"mechanism": "rotation", "epsilon": 2}, "seed": None}
        >>> summary = cr.evade("static", keys, secrets=10, training=40, jobs=1).summary
        >>> summary["verdict"], summary["certified_epsilon"]
        ('proved', 2.0)
    """
    scored = _SECRETS if secrets is None else whole_number("--secrets", secrets, 10, _MOST_SECRETS)
    known = (
        _TRAINING if training is None else whole_number("--training", training, 40, _MOST_SECRETS)
    )
    reload_plugins()
    loaded = load_scenario(scenario, overrides)
    with Study(jobs, scheduler, out, origin_of(loaded).warnings) as study:
        simulation = _checked(loaded)
        report = study.check.report(simulation)
        report.require_fit_for_study()
        other_data = study.data_of_other_plugins(simulation)
        behaviour = report.behaviour + other_data
        write_error = _open_folder(study, simulation, (scored, known), behaviour)

        batches, stored = study.batches("evade", behaviour), study.journal.done.get(0)
        if stored is None:
            trials, watched, tracking = _simulate(
                simulation, scored, known, batches, study.digest + other_data
            )
            summary, table = summarise(simulation, trials, watched, tracking, report.refutation)
            figures = {"summary": summary, "rows": table.rows(), "warnings": list(study.warnings)}
            with suppress(RunError):  # a full disk is named when the results are written
                study.journal.add(0, figures)
                batches.discard()
        else:
            summary, table = stored["summary"], Table.from_rows(stored["rows"])
            log_warnings(stored["warnings"])
        summary |= {"resumed": stored is not None, "resumed_batches": batches.resumed}
        summary |= {"folder": None, "report": None, "write_error": write_error}
        result = EvasionResult(summary | {"warnings": study.warnings}, table)
        if study.journal.folder is not None:
            result.write(study.journal.folder)
    return result


def _simulate(
    scenario: Scenario, scored: int, known: int, batches: Batches, code: str
) -> tuple[EvasionTrials, Arrays, dict[str, Any]]:
    """Every engagement and trial, and the tracking beside that of radars with no secret.

    The scored secrets come first, then the adversary's own.
    """
    seed = scenario.seed or 0
    rng = np.random.default_rng([_SECRETS_STREAM, seed])
    secrets = sample_prior(scenario.n, scenario.mask, "static", scored + known, rng)
    seeds = range(seed * _SEEDS_APART, seed * _SEEDS_APART + len(secrets))
    watch = partial(overhear, scenario, meets_plans=True)
    groups = {
        "watched": in_batches(watch, secrets, seeds, overheard_together(scenario)),
        "unmasked": in_batches(partial(meet_plans_unmasked, scenario), secrets, seeds, BATCH),
    }
    unmasked = UNMASKED.model_copy(update={"prior": scenario.mask.prior})
    any_mask = scenario_digest(scenario.model_copy(update={"mask": unmasked}))
    key = repr((code, any_mask, sha256(secrets.tobytes()).hexdigest()))
    results = batches.run("trials", groups, remember_as={"unmasked": key})
    watched = results["watched"]
    compared = slice(min(scored, _COMPARED))
    comparison = TrackingComparison(scenario, secrets[compared], seeds[compared], BATCH, key)
    trials = EvasionTrials(
        secrets,
        statistics_in(watched),
        mask_off=results["unmasked"]["mask_off"],
        mask_on=watched.get("mask_on"),
        training=slice(scored, None),
        scored=slice(scored),
        needed=(scenario.evasion or EvasionSettings()).untracked_share,
    )
    return trials, watched, comparison.figures(batches)


def _open_folder(
    study: Study, scenario: Scenario, counts: tuple[int, int], behaviour: str
) -> str | None:
    """Start or resume. A disk that is full must not cost the figures, so its fault is returned."""
    manifest = {"format_version": _FORMAT_VERSION, "digest": scenario_digest(scenario)}
    manifest |= {"secrets": counts[0], "training": counts[1]}
    another = "an evasion study with another scenario, or other counts"
    code = study.digest + behaviour
    try:
        study.open_folder(StudyFolder("evade", manifest, another, ["figures"], code, FILES))
    except OSError as error:
        cause = f"cannot write the results to {study.out}: {error.strerror}"
        logging.getLogger(__name__).warning("%s", cause)
        return cause
    return None


def _checked(scenario: Scenario) -> Scenario:
    check_local(
        scenario,
        refusal="an evasion trial is a simulated score, so it takes no live targets, external "
        "nodes or use_sim_time",
    )
    if scenario.mode == "dynamic":
        raise InputError("evade needs static mode: a dynamic radar's mode lights all targets alike")
    if scenario.utility.has_features and not (scenario.evasion and scenario.evasion.plans):
        raise InputError("evasion.plans: is missing; a doctrine ranks flights, so list some")
    if len(plans_of(scenario)) < 2:
        raise InputError("evasion.plans: is missing, and one target leaves nothing to choose")
    if scenario.steps < inf and scenario.steps * len(scenario.targets) > _MOST_HEARD:
        most = _MOST_HEARD // len(scenario.targets)
        raise InputError(f"steps: the adversary of evade watches at most {most:,} here")
    scenario = without_secret(scenario, "an evasion trial")
    for plan in plans_of(scenario):
        try:
            check_parts(trial_scenario(scenario, plan), ["sensor"])
        except InputError as error:
            raise InputError(f"evasion plan {plan.name}: {error}") from None
    warn_if_unbatched(scenario, "these trials run")
    return scenario
