"""The interface of every learner: what it knows beforehand, and what it has observed."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cogradar_ros.adversary.inverse_filter import alpha_is_exact
from cogradar_ros.adversary.posterior import Posterior
from cogradar_ros.adversary.settings import AdversarySettings
from cogradar_ros.adversary.view import AdversaryView
from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.errors import InputError
from cogradar_ros.plugins.parts import Part, known_part
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.radar.mdp.model import Mdp

DECISION_COLUMNS = {"static": ("alpha", "beta"), "dynamic": ("state", "action")}
"""By mode, the columns of `Observations` that hold what the radar saw, and what it did."""


@dataclass(frozen=True)
class PublicKnowledge:
    """What the adversary knows before it hears anything."""

    n: int
    """The length of the secret."""
    kappa: float
    mask: MaskSettings = field(default_factory=lambda: UNMASKED)
    settings: AdversarySettings = field(default_factory=AdversarySettings)
    mdp: Mdp | None = None
    """The model of dynamic mode; None in static mode."""
    alpha_is_exact: bool = True
    scenario: AdversaryView | None = None
    """The whole public scenario, where there is one."""

    @classmethod
    def of(cls, scenario: AdversaryView) -> "PublicKnowledge":
        """The public part of a scenario."""
        public = scenario.public()
        kappa, mdp, exact = public.utility.kappa, public.build_mdp(), alpha_is_exact(public)
        return cls(public.n, kappa, public.mask, public.adversary, mdp, exact, public)

    @property
    def mask_class(self) -> Any:
        """The class that `mask` names, or None if that is a plug-in which is not loaded."""
        return known_part("mask", self.mask.mechanism)

    @property
    def has_features(self) -> bool:
        """Whether the secret weighs features of the tracks."""
        return self.scenario is not None and self.scenario.utility.has_features

    @property
    def cap(self) -> float:
        """The most that an entry of β can be."""
        return self.scenario.controller.cap if self.scenario else 1.0

    @property
    def mode(self) -> str:
        """`static` or `dynamic`."""
        return "static" if self.mdp is None else "dynamic"


class Observations:
    """The dataset D, one row for each step heard.

    Attributes:
        alpha: Static mode: the probes α, shape (observations, n).
        beta: Static mode: the dwells β that answered them, shape (observations, n).
        state: Dynamic mode: each step's state, counted from 0.
        action: Dynamic mode: each step's action, counted from 0.
        motion: Where the radar decides on its tracks, and the dataset has the targets: their
            positions and velocities, shape (observations, targets, 6). Dynamic mode then has
            `alpha` as well.
        features: Under a doctrine: the adversary's estimate of Φ, from that motion, shape
            (observations, targets, n).
    """

    motion: Floats
    features: Floats
    alpha: Floats
    beta: Floats
    state: Ints
    action: Ints

    def __init__(self, **columns: Any) -> None:
        vars(self).update(columns)

    def rows(self, chosen: Bools | np.bool_ | slice) -> "Observations":
        """The dataset of some of its steps."""
        return Observations(**{name: column[chosen] for name, column in vars(self).items()})

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this mode's dataset has {' and '.join(vars(self))}, not {name}")


class Learner(Part):
    """Estimates the secret μ from what was overheard. A learner of your own overrides `estimate`.

    Attributes:
        known: The `PublicKnowledge`: n, κ, the mask's keys and the model.
        options: The learner's own `Options`, checked.
        rng: A NumPy generator with a fixed seed, so that an estimate depends on the data alone.
        quick: True for an interim estimate, which may be rough.
    """

    kind = "learner"
    learns: ClassVar[bool] = True
    """False for an adversary that only listens."""
    title: ClassVar[str] = ""
    """Its name in a report. Default: its registered name."""
    knows_mask: ClassVar[bool] = False
    """Whether it uses the mask's public keys."""
    takes_features: ClassVar[bool] = False
    """Whether it can learn a doctrine, whose secret weighs features of the tracks."""

    def __init__(self, known: PublicKnowledge, rng: np.random.Generator, quick: bool) -> None:
        self.known, self.rng, self.quick = known, rng, quick
        self.options = self.read_options(known.settings.options)

    def estimate(self, dataset: Observations) -> Posterior | ArrayLike:
        """A direction of shape (n,) and any length but zero, or a `Posterior`."""
        raise InputError(f"learner {self.name} cannot learn: it has no estimate()")

    def warm_up(self) -> None:
        """Compile or load what `estimate` needs, before the run starts."""

    def assumptions(self) -> list[str]:
        """What it takes for granted beyond the public keys, for `cogradar infer` to print."""
        return []
