"""The frozen tasks. Each is the text of one file here, with every setting spelt out."""

from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.runner import as_simulation
from cogradar_ros.errors import InputError
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.scenario.loader import scenario_from_keys
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.scenario.yaml_text import parse_yaml

TASK_IDS = ("static-v1", "dynamic-v1", "counter-uav-v1", "swarm-v1", "raid-v1", "waveform-v1")
_FEWEST = {"fitted": 60, "choosing": 20, "scored": 30, "drawing": 24, "acting": 12}
_SEEDS_PER_SET = 1_000_000


class GradingTask(NamedTuple):
    """A radar, a prior of secrets, and how many of them are used for what."""

    id: str
    digest: str
    """Of the task's text."""
    about: str
    prior: str | dict[str, Any]
    seed: int
    secrets: dict[str, int]
    """How many the attacks are `fitted` on, how many go to `choosing` one, and how many it is
    `scored` on."""
    audited: dict[str, int]
    """The audit's observations for each secret, of a mask that is `drawing` or `acting`."""
    slow_divisor: int
    """A mask that is marked slow meets this many times fewer secrets."""
    batch: int
    """Engagements that run together. A physical radar's last digits depend on it."""
    precision: float
    """The half-width of the advantage's interval that the task is sized for."""
    costs: list[str]
    scenario: dict[str, Any]

    @property
    def steps(self) -> int:
        """Of one engagement."""
        return int(self.scenario["steps"])

    @property
    def costs_tracks(self) -> bool:
        """Whether any of its costs is a tracking score."""
        return self.costs != ["loss"]

    def reduced(self, divisor: int) -> "GradingTask":
        """The same radar and steps, with fewer secrets."""
        secrets, audited = (
            {name: max(count // divisor, _FEWEST[name]) for name, count in counts.items()}
            for counts in (self.secrets, self.audited)
        )
        return self._replace(
            secrets=secrets, audited=audited, precision=self.precision * divisor**0.5
        )

    def with_mask(self, mask: dict[str, Any], adversary: dict[str, Any] | None = None) -> Scenario:
        """The task's scenario. Raises `InputError` if the mask or the learner cannot run in it."""
        listener = self.scenario["adversary"] | (adversary or {"learner": "none"})
        keys = {"seed": self.seed, "mask": mask | {"prior": self.prior}, "adversary": listener}
        scenario = scenario_from_keys(self.scenario | keys)
        return as_simulation(scenario.with_keys("utility", mean=[1.0] * scenario.n))

    def draw(self, scenario: Scenario, purpose: str) -> tuple[Floats, range]:
        """One of the three sets of secrets, and a seed for each. Every mask gets the same."""
        index, count = list(self.secrets).index(purpose), self.secrets[purpose]
        rng = np.random.default_rng([self.seed, index])
        first = (len(self.secrets) * self.seed + index) * _SEEDS_PER_SET
        secrets = sample_prior(scenario.n, scenario.mask, scenario.mode, count, rng)
        return secrets, range(first, first + count)

    def strangers(self, scenario: Scenario, count: int) -> Floats:
        """More secrets from the prior, which no radar is given."""
        rng = np.random.default_rng([self.seed, len(self.secrets)])
        return sample_prior(scenario.n, scenario.mask, scenario.mode, count, rng)


def load_task(name: str) -> GradingTask:
    """The task with this id."""
    if name not in TASK_IDS:
        raise InputError(f"there is no task {str(name)[:40]}: choose from {', '.join(TASK_IDS)}")
    text = Path(__file__).with_name(f"{name}.yaml").read_text(encoding="utf-8")
    return GradingTask(name, sha256(text.encode()).hexdigest(), **parse_yaml(text))
