"""The work that a sweep hands to a process: one batch of runs."""

from collections.abc import Sequence
from typing import Any

from cogradar_ros import __version__
from cogradar_ros.adversary.learners.infer import blind_guess
from cogradar_ros.engine.replicas.run import run_batch
from cogradar_ros.engine.runner import warnings_of
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.loading import Plugin, load_plugins
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import cosine

Figures = dict[str, Any]
"""A run's figures with its `warnings`, or only its `error`."""


def run_many(
    scenarios: Sequence[Scenario], version: str = __version__, plugins: Sequence[Plugin] = ()
) -> list[Figures]:
    """Simulate one batch. A failure is returned, so that it does not end the other runs."""
    if version != __version__:
        cause = f"a worker has cogradar_ros {__version__}, not {version}"
        return [{"error": cause}] * len(scenarios)
    try:
        if plugins:
            load_plugins(plugins)
        with collected_warnings(quiet=True) as warnings:  # the sweep shows them
            replicas = run_batch(scenarios)
        blind = blind_guess(scenarios[0].n, scenarios[0].mask, scenarios[0].mode)
    except Exception as error:
        if len(scenarios) > 1:  # one run may be to blame
            return [run_many([scenario], version, plugins)[0] for scenario in scenarios]
        plain = isinstance(error, InputError | RunError)
        return [{"error": str(error) if plain else f"{type(error).__name__}: {error}"}]
    return [
        replica.figures
        | {"blind_cosine": None if blind is None else cosine(blind, one.secret(one.steps - 1))}
        | {"warnings": [*warnings_of(replica.figures), *warnings]}
        for replica, one in zip(replicas, scenarios, strict=True)
    ]
