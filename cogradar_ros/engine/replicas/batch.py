"""What a batched form of the sensor, the tracker and the receiver is."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.replicas.decisions import Decisions
from cogradar_ros.engine.scoring import Window
from cogradar_ros.privacy.decision_path.choose import decides_on_tracks
from cogradar_ros.radar.frames import Targets
from cogradar_ros.radar.perception import Perception
from cogradar_ros.scenario.schema import Scenario

SENSOR_BLOCK = 256
"""`IdealSensor` draws this many steps at a time."""
_MOST_REPLICAS = 64  # in a batch: enough to hide Python's overhead in each step
_SHORTEST_STRETCH = 128  # steps; it lets a whole batch of 24 targets fit
_STRETCH_CELLS = 200_000  # steps × replicas × targets at a time, which takes about 100 MB


class Stretch(NamedTuple):
    """T steps of R replicas with n targets."""

    window: Window
    """What the scores need."""
    alpha: Floats
    """(T, R, n): the tracker's α."""
    action: Any
    """β, (T, R, n); in dynamic mode each step's state and action, (T, R, 2)."""
    heard: tuple[Any, Any]
    """The rows that the adversary keeps: α and β, each (T', R, n) with NaN where it has none.
    In dynamic mode: states and actions, each (T, R)."""


class BatchedRadar:
    """Runs the loop of R scenarios that differ in their seeds and secrets alone.

    A stretch is some steps whose targets' motion is known in advance. `run` does a whole one. To
    decide the steps yourself, call `begin`, then `perceive` and `apply` for each, and then `end`.

    Attributes:
        stretch_steps: The longest stretch to ask for.
        listens: Whether a stretch must have `heard`. If not, the receiver may be left out.
        is_scored: Whether a stretch must have its `window`.
    """

    learning_batch: ClassVar[int] = 4
    """Replicas in a batch when each ends in a posterior, which then takes most of the time."""

    def __init__(self, scenarios: Sequence[Scenario], decisions: Decisions) -> None:
        self.scenario, self.decisions = scenarios[0], decisions
        self._shows_tracks = decisions.needs_tracks or decides_on_tracks(self.scenario)
        self.listens = self.is_scored = True
        cells = SENSOR_BLOCK * max(len(scenarios), _MOST_REPLICAS) * len(self.scenario.targets)
        self.stretch_steps = _STRETCH_CELLS // cells * SENSOR_BLOCK or _SHORTEST_STRETCH
        self.snr_db: Floats | None = None
        """After `perceive`: the tracks' echo strengths, where a doctrine has them measured."""
        self.further_heard: dict[str, Floats] = {}
        """After a stretch with tracks: the adversary's further columns, in step with `heard`."""

    @classmethod
    def covers(cls, scenario: Scenario) -> bool:
        """Whether this is the batched form of the scenario's sensor, tracker and receiver."""
        raise NotImplementedError

    @classmethod
    def batch_size(cls, scenario: Scenario, learns: bool) -> int:
        """How many replicas to run together."""
        fitting = _STRETCH_CELLS // (_SHORTEST_STRETCH * len(scenario.targets))
        return min(cls.learning_batch if learns else _MOST_REPLICAS, max(fitting, 1))

    def run(self, first: int, targets: Targets) -> Stretch:
        """The steps from `first` on, with the loop closed through `decisions`."""
        self.begin(first, targets)
        for t in range(len(targets.position)):
            perception = self.perceive(t)
            self.apply(t, self.decisions.decide(perception, self.snr_db))
        return self.end()

    def begin(self, first: int, targets: Targets) -> None:
        """Start a stretch of any length. Each array of `targets` has the leading axes (T, R)."""
        raise NotImplementedError

    def perceive(self, t: int) -> Perception:
        """Look and track at the stretch's step t, as the step before decided."""
        raise NotImplementedError

    def apply(self, t: int, action: Any) -> None:
        """Take step t's decision: β, (R, n), or in dynamic mode the actions, (R,)."""
        raise NotImplementedError

    def end(self) -> Stretch:
        """The stretch, once each of its steps is perceived and flown."""
        raise NotImplementedError
