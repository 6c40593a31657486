"""The adversaries that a report compares: the live one, the other one, and a blind guess."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cogradar_ros.adversary.eavesdropper import FIRST_ESTIMATE, GROWTH, Eavesdropper
from cogradar_ros.adversary.learners.base import PublicKnowledge
from cogradar_ros.adversary.learners.choice import comparison_learners
from cogradar_ros.adversary.learners.infer import blind_guess, run_learner
from cogradar_ros.adversary.posterior import failure_among, warnings_among
from cogradar_ros.arrays import Floats, Ints
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.loading import is_own
from cogradar_ros.plugins.parts import find_part, known_part
from cogradar_ros.radar.utility.settings import UtilitySettings
from cogradar_ros.report.record import Record
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import cosine, unit


@dataclass
class LearningCurve:
    """One learner's estimates as its data grew, each as the fields of an Estimate message."""

    learner: str
    live: bool
    estimates: list[dict[str, Any]]
    twin: str | None = None
    """The other learner, where this mask gives it the same posterior."""
    _earlier: list[dict[str, Any]] = field(default_factory=list)
    """Estimates made afterwards, for the start of a live learner's curve."""

    def start_with(self, earlier: list[dict[str, Any]]) -> None:
        """Put estimates that were made afterwards before the live ones."""
        self._earlier = earlier

    @property
    def history(self) -> list[dict[str, Any]]:
        """Every estimate of the curve, live or not."""
        return [*self._earlier, *self.estimates]

    @property
    def learners(self) -> list[str]:
        """The learners that this attack stands for."""
        return [self.learner, self.twin] if self.twin else [self.learner]

    @property
    def title(self) -> str:
        """Its name in a legend."""
        if self.twin:
            return "paper's and informed adversary"
        return getattr(self._part, "title", "") or f"{self.learner} adversary"

    @property
    def _part(self) -> Any:
        return known_part("learner", self.learner)

    @property
    def is_own(self) -> bool:
        """Whether the learner comes with this package."""
        return self._part is not None and is_own(self._part)

    @property
    def knows_mask(self) -> bool:
        """Whether it is one of ours that uses the mask's public keys."""
        return self.is_own and self._part.knows_mask

    @property
    def last(self) -> dict[str, Any]:
        """The latest estimate."""
        return self.estimates[-1]

    @property
    def mean(self) -> Floats:
        """The latest posterior mean."""
        return np.asarray(self.last["mean"], dtype=float)

    @property
    def samples(self) -> Floats:
        """The latest posterior's draws; none if only its summary survives."""
        return np.reshape(self.last.get("samples", ()), (-1, len(self.mean)))

    @property
    def observations(self) -> Ints:
        """The observations behind each estimate."""
        return np.array([int(one["observations"]) for one in self.history])

    @property
    def means(self) -> Floats:
        """Each estimate's mean."""
        return np.array([one["mean"] for one in self.history])


@dataclass
class Attacks:
    """Every attack on one run, and the two directions that they are judged against."""

    priorities: list[float] | None
    """The secret at the run's last step, at any length."""
    blind: Floats | None
    made: list[LearningCurve] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _keys: UtilitySettings | None = None

    def cosine_of(self, estimate: dict[str, Any]) -> float:
        """An estimate's cosine with the secret in force at its step."""
        assert self.priorities is not None
        secret = self._keys and "step" in estimate and self._keys.mean_at(estimate["step"])
        return cosine(estimate["mean"], secret or self.priorities)

    def curve_of(self, attack: LearningCurve) -> list[float]:
        """The cosine of each of its estimates."""
        return [self.cosine_of(one) for one in attack.history]

    @property
    def secret(self) -> Floats | None:
        """The unit vector μ, if this host has it."""
        return None if self.priorities is None else unit(self.priorities)

    @property
    def warnings(self) -> list[str]:
        """Each learner's reasons not to believe it."""
        return [text for one in self.made for text in warnings_among(one.last["notes"])]

    @property
    def failed(self) -> list[str]:
        """The learners whose model did not fit the data, so that a low cosine shows nothing."""
        made = [one for one in self.made if failure_among(one.last["notes"])]
        return [name for one in made for name in one.learners]

    def cosines(self) -> dict[str, float]:
        """Each learner's cosine with the secret, and a blind guess's where the prior gives one."""
        if self.priorities is None:
            return {}
        found = {name: attack.mean for attack in self.made for name in attack.learners}
        guesses = found | {"blind": self.blind}
        return {
            name: cosine(one, self.priorities) for name, one in guesses.items() if one is not None
        }

    def curves(self) -> dict[str, dict[str, list[float]]]:
        """Each learner's `cosine` with the secret after each number of `observations`."""
        if self.priorities is None:
            return {}
        return {
            name: {
                "observations": attack.observations.tolist(),
                "cosine": self.curve_of(attack),
            }
            for attack in self.made
            for name in attack.learners
        }


def will_learn(scenario: Scenario, summary: dict[str, Any]) -> bool:
    """Whether to run learners afterwards. A run that ended early must stop quickly instead."""
    learns = getattr(known_part("learner", scenario.adversary.learner), "learns", True)
    scored = scenario.utility.mean is not None and learns
    return scored and summary["status"] == "finished"


def gather_attacks(scenario: Scenario, summary: dict[str, Any], record: Record) -> Attacks:
    """Take the live learner from the record, and run those that it lacks on the recorded data."""
    mean, n = scenario.utility.mean_at(summary["steps"] - 1), scenario.n
    attacks = Attacks(mean, blind_guess(n, scenario.mask, scenario.mode), _keys=scenario.utility)
    if scenario.utility.schedule:
        attacks.notes.append(
            "The secret changes during the run, and each cosine is with the one then in force. "
            "The learners take it as fixed, so an adversary who looks for changes may do better."
        )
    history, final = record.estimates, summary["estimate"]
    heard = final and len(final["mean"]) == n
    if heard and not (history and np.array_equal(history[-1]["mean"], final["mean"])):
        history = [*history, final]  # the recording stopped before the adversary did
    if history:
        attacks.made.append(LearningCurve(history[-1]["learner"], True, history))
    if record.observed is None:
        return attacks
    if history:
        attacks.made[0].start_with(_early_estimates(scenario, history[0], record))
    known = PublicKnowledge.of(scenario)
    for learner in comparison_learners(known):
        knows_mask = find_part("learner", learner).knows_mask
        if any(one.is_own and one.knows_mask == knows_mask for one in attacks.made):
            continue
        try:
            attacks.made.append(_attack_afterwards(scenario, learner, record))
        except (InputError, RunError) as error:
            attacks.notes.append(f"The {learner} learner could not be run afterwards: {error}")
    return attacks


def _early_estimates(
    scenario: Scenario, first: dict[str, Any], record: Record
) -> list[dict[str, Any]]:
    """Those that the live learner was too late for. On ROS the loop does not wait for it."""
    sizes = _growing_sizes(min(int(first["observations"]), _observations(record)))[:-1]
    if "adversary" in scenario.external or not known_part("learner", first["learner"]):
        return []
    try:
        return _estimates(scenario, record, sizes)
    except (InputError, RunError):
        return []


def _observations(record: Record) -> int:
    return len(record.observed[0]) if record.observed else 0


def _growing_sizes(most: int) -> list[int]:
    sizes = [most]
    while sizes[0] / GROWTH >= FIRST_ESTIMATE:
        sizes.insert(0, int(sizes[0] / GROWTH))
    return sizes


def _estimates(scenario: Scenario, record: Record, sizes: list[int]) -> list[dict[str, Any]]:
    known, dataset = PublicKnowledge.of(scenario), record.dataset(scenario.mode)
    adversary, estimates = Eavesdropper(scenario), []
    for size in sizes:
        last, step = size == len(dataset), record.step_of(size)
        posterior = run_learner(known, dataset.rows(slice(size)), quick=not last)
        when = {} if step is None else {"step": step}
        estimates.append(adversary.estimate_fields(posterior, last) | when)
    return estimates


def _attack_afterwards(scenario: Scenario, learner: str, record: Record) -> LearningCurve:
    """Quick estimates on growing prefixes of the data, whose cost is linear, then a full one."""
    scenario = scenario.with_keys("adversary", learner=learner, options=None)
    estimates = _estimates(scenario, record, _growing_sizes(_observations(record)))
    return LearningCurve(learner, False, estimates)
