"""What the studies of a user's scenario share: its checks, its digest, and its batches."""

import logging
from hashlib import sha256

import numpy as np

from cogradar_ros.data.flights.load import load_flights
from cogradar_ros.engine.loop import check_local
from cogradar_ros.engine.runner import as_simulation, why_not_batched, with_seed
from cogradar_ros.privacy.decision_path.choose import decides_on_tracks
from cogradar_ros.scenario.loader import scenario_text
from cogradar_ros.scenario.schema import Scenario

BATCH = 64
"""The most engagements that a worker runs together."""
_MOST_KEPT = 24_000_000  # numbers that a worker keeps of the engagements that it runs together


def without_learner(scenario: Scenario) -> Scenario:
    """The same run, with an adversary that only listens."""
    return scenario.with_keys("adversary", learner="none", options=None)


def without_secret(scenario: Scenario, work: str) -> Scenario:
    """The scenario with no learner and a placeholder for its secret, ready for drawn ones.

    Raises `InputError`, which names the `work`, if it cannot be simulated so.
    """
    check_local(
        scenario,
        refusal=f"{work} is simulated, so it takes no live targets, external nodes or use_sim_time",
    )
    scenario = as_simulation(without_learner(scenario))
    any_secret = with_seed(scenario, 0, np.ones(scenario.n)).utility  # it refuses a schedule
    return scenario.model_copy(update={"utility": any_secret})


def warn_if_unbatched(scenario: Scenario, subject: str = "these runs are") -> None:
    """Say why the work will be slow."""
    if reason := why_not_batched(scenario):
        logging.getLogger(__name__).warning("%s in Loop, slowly, because %s", subject, reason)


def scenario_digest(scenario: Scenario) -> str:
    """Of the scenario's keys, and of the flights that it names."""
    flights = [part.tobytes() for flight in load_flights(scenario).values() for part in flight]
    return sha256(b"".join([scenario_text(scenario).encode(), *flights])).hexdigest()


def overheard_together(scenario: Scenario) -> int:
    """The longer the watch, the fewer engagements in a batch, so that memory does not grow."""
    columns = 8 if decides_on_tracks(scenario) else 2  # α and β, and a target's motion
    fitting = _MOST_KEPT // (columns * int(scenario.steps) * len(scenario.targets))
    return min(max(fitting, 1), BATCH)
