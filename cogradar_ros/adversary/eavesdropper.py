"""The whole adversary: it listens, runs the inverse filter, and learns from what it has so far."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import numpy as np

from cogradar_ros.adversary.learners.base import Observations, PublicKnowledge
from cogradar_ros.adversary.learners.infer import run_learner
from cogradar_ros.adversary.listener import Listener, Observation
from cogradar_ros.adversary.observation_log import ENDLESS_NUMBERS, ObservationLog
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.view import AdversaryView
from cogradar_ros.arrays import Floats
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.privacy.decision_path.choose import decides_on_tracks
from cogradar_ros.radar.frames import Action, Alpha, Beta, Intercepts, Targets
from cogradar_ros.radar.resource.choose import resource_of

FIRST_ESTIMATE = 10
GROWTH = 2.0
"""Interim estimates come when the data has grown by this factor, so their total cost is linear."""
_SHOWN_SAMPLES = 500


def _estimate(scenario: AdversaryView, dataset: Observations, quick: bool) -> Posterior:
    return run_learner(PublicKnowledge.of(scenario), dataset, quick=quick)


class Eavesdropper:
    """Collects the dataset D. It keeps the public part of the scenario only."""

    def __init__(self, scenario: AdversaryView) -> None:
        self.scenario = scenario.public()
        self.learns = getattr(known_part("learner", scenario.adversary.learner), "learns", True)
        self.steps = 0
        """One more than the last step heard."""
        self.observations = 0
        self.unheard = 0
        self.settling = 0
        self.listener = Listener(self.scenario)
        self._entries = resource_of(scenario).entries
        width = self._entries if scenario.mode == "static" else 1
        logs_scene, targets = decides_on_tracks(scenario), len(scenario.targets)
        endless_rows = max(ENDLESS_NUMBERS // (6 * targets if logs_scene else width), 100)
        most = endless_rows if scenario.steps == inf else inf
        self._log = ObservationLog(width, most)
        self._scene_log = ObservationLog(targets, most) if logs_scene else None
        self._due = FIRST_ESTIMATE
        self.latest: Observation | None = None
        """The action that was heard in the last step, with the α that it answered; or None."""

    def observe(self, step: int, targets: Targets, action: Action | Intercepts) -> Alpha | None:
        """Take in what one step lets it hear. Returns the recovered α, if that is known."""
        self.unheard += step - self.steps
        self.steps = step + 1
        alpha, found = self.listener.hear(step, targets, action)
        self.latest = found
        if found is None:
            self.unheard += 1
        elif not isinstance(found.action, Beta):
            state, mode, _ = found.action
            self._keep(found, np.array([state], float), np.array([mode], float))
        elif found.alpha is None:
            self.settling += 1
        else:
            self._keep(found, found.alpha, found.action.beta)
        return alpha

    def _keep(self, found: Observation, stimulus: Floats, response: Floats) -> None:
        self.observations += 1
        if self.learns:
            self._log.add(stimulus, response)
        if self.learns and self._scene_log is not None:
            motion = self.listener.motion_at(found.step)
            alpha = np.full(self._entries, np.nan) if found.alpha is None else found.alpha
            self._scene_log.add(alpha, motion)

    @property
    def estimate_is_due(self) -> bool:
        """Whether enough has been heard since the last estimate to be worth another."""
        return self.learns and self.observations >= self._due

    def estimator(self, quick: bool) -> Callable[[], Posterior]:
        """The work of an estimate, on a copy of the data, so that another thread can do it."""
        self._due = max(FIRST_ESTIMATE, int(GROWTH * self.observations))
        dataset = Observations(**self.columns())
        return partial(_estimate, self.scenario, dataset, quick)

    def columns(self) -> dict[str, Any]:
        """A copy of what is kept, as the columns of `Observations`: a row for each step heard."""
        stimulus, response = self._log.copy()
        columns: dict[str, Any] = {"alpha": stimulus, "beta": response}
        if self.scenario.mode == "dynamic":
            columns = {
                "state": stimulus[:, 0].astype(np.int64),
                "action": response[:, 0].astype(np.int64),
            }
        if self._scene_log is not None:
            alpha, motion = self._scene_log.copy()
            columns["motion"] = motion.reshape(-1, len(self.scenario.targets), 6)
            columns.setdefault("alpha", alpha)
        return columns

    def estimate_fields(self, posterior: Posterior, last: bool) -> dict[str, Any]:
        """The fields of an Estimate message."""
        stride = max(1, -(-len(posterior.samples) // _SHOWN_SAMPLES))
        return {
            "mean": posterior.mean,
            "credible_angle": float(posterior.credible_angle),
            "observations": int(posterior.observations),
            "impossible": int(posterior.impossible),
            "missed": self.unheard + self.settling,
            "r_hat": float(posterior.r_hat),
            "ess": float(posterior.ess),
            "converged": posterior.converged,
            "last": last,
            "learner": posterior.learner,
            "kappa": float("nan" if posterior.kappa is None else posterior.kappa),
            "samples": posterior.samples[::stride],
            "plan": np.empty(0) if posterior.plan is None else posterior.plan,
            "notes": list(posterior.notes),
        }


def estimate_figures(fields: dict[str, Any]) -> dict[str, Any]:
    """An estimate for the summary: its fields without the bulky ones."""
    return {key: value for key, value in fields.items() if key not in ("samples", "plan")}
