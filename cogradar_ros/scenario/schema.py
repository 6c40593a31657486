"""The one typed schema of a scenario. `loader` builds resolved instances of it."""

from hashlib import sha256
from typing import Any, Literal

from pydantic import Field

from cogradar_ros.adversary.evasion import EvasionSettings
from cogradar_ros.adversary.settings import AdversarySettings
from cogradar_ros.errors import InputError
from cogradar_ros.privacy.settings import UNMASKED, MaskSettings
from cogradar_ros.radar.allocation.settings import ControllerSettings
from cogradar_ros.radar.mdp.model import Mdp
from cogradar_ros.radar.mdp.settings import MdpSettings
from cogradar_ros.radar.mdp.shipped import named_mdp
from cogradar_ros.radar.raid_settings import RaidSettings, SiteSettings
from cogradar_ros.radar.resource.choose import resource_of
from cogradar_ros.radar.sensors.settings import SensorSettings
from cogradar_ros.radar.settings import SceneSettings
from cogradar_ros.radar.targets.settings import TargetSettings
from cogradar_ros.radar.trackers.settings import TrackerSettings
from cogradar_ros.radar.utility.settings import UtilitySettings as UtilitySettings
from cogradar_ros.settings import (
    Count,
    CountOrEndless,
    NonNegative,
    Positive,
    Settings,
    Whole,
)

FORMAT_VERSION = 1


class TimeoutSettings(Settings):
    """How long nodes wait for each other, in wall-clock seconds."""

    start_s: Positive = Field(120.0, description="For the radar's nodes, or `/clock`, to appear.")
    observers_s: NonNegative = Field(
        10.0, description="For an adversary or recorder on another host, before starting without."
    )
    silence_s: Positive = Field(15.0, description="Before a silent node counts as lost.")


class Scenario(Settings):
    """Everything that defines a run."""

    format_version: Count = Field(FORMAT_VERSION, description="Version of this file format.")
    mode: Literal["static", "dynamic"] = Field(
        "static", description="Beam allocation, or mode selection on an MDP."
    )
    steps: CountOrEndless = Field(
        10_000, description="Steps to run, counted from 0. `.inf` runs until it is stopped."
    )
    seed: Whole | None = Field(
        None, description="Makes a run repeatable. Without it, noise comes from the system."
    )
    rate_hz: NonNegative = Field(0.0, description="Steps per second; 0 is lock-step, flat out.")
    use_sim_time: bool = Field(False, description="Let `/clock` pace the scene.")
    record: bool = Field(True, description="Write the two bags.")
    publish_truth: bool = Field(True, description="Publish the `truth/` topics.")
    external: list[Literal["scene", "sensor", "tracker", "controller", "adversary"]] = Field(
        [], description="The roles that nodes of your own fill."
    )
    compose: bool = Field(
        False, description="Run scene, sensor, tracker and controller in one process."
    )
    utility: UtilitySettings = UtilitySettings()
    mask: MaskSettings = UNMASKED
    adversary: AdversarySettings = AdversarySettings()
    targets: list[TargetSettings] = Field(
        [],
        description="A list, or a number of simulated ones. Default: as many as `utility.mean` "
        "has entries for, or three in dynamic mode.",
    )
    sites: list[SiteSettings] | None = Field(
        None, min_length=1, max_length=32, description="The places that the radar guards."
    )
    raid: RaidSettings | None = None
    scene: SceneSettings = SceneSettings()
    sensor: SensorSettings = SensorSettings()
    tracker: TrackerSettings = TrackerSettings()
    controller: ControllerSettings = ControllerSettings()
    mdp: MdpSettings | None = None
    evasion: EvasionSettings | None = None
    timeouts: TimeoutSettings = TimeoutSettings()

    @property
    def dt(self) -> float:
        """Scene seconds per step."""
        outside = any(not target.is_simulated for target in self.targets)
        return self.scene.dt_s or (1 / self.rate_hz if outside and self.rate_hz else 0.1)

    @property
    def is_live(self) -> bool:
        """Whether any target's motion arrives while the run goes on."""
        return any(target.is_live for target in self.targets)

    @property
    def entries(self) -> int:
        """The length of α and β: one for each target, or with `waveform` for each of its axes."""
        return resource_of(self).entries

    @property
    def n(self) -> int:
        """The length of the utility vector."""
        mdp = self.build_mdp()
        if mdp is None or self.mdp is None:
            return len(self.utility.features or ()) or self.entries
        return mdp.n_states * (1 if self.mdp.utility_per == "state" else mdp.n_actions)

    def build_mdp(self) -> Mdp | None:
        """The model of dynamic mode; None in static mode."""
        keys = self.mdp
        if keys is None:
            return None
        if keys.transitions is None:
            return named_mdp(keys.model or "ten_state")
        return Mdp(keys.transitions, keys.states, keys.actions, keys.sinr_db)

    def secret(self, step: float = 0) -> list[float]:
        """μ at a step, for the code that cannot work without it."""
        mean = self.utility.mean_at(step)
        if mean is None or self.utility.mean is None:
            raise InputError("utility.mean is missing, and the controller needs it")
        return mean

    def seed_of(self, role: str) -> int | None:
        """A component's own seed: a hash, so that it does not spell out another's."""
        own = {"scene": self.scene.seed, "sensor": self.sensor.seed}.get(role)
        if own is not None or self.seed is None:
            return own
        return int.from_bytes(sha256(f"{role}:{self.seed}".encode()).digest()[:16], "big")

    def with_keys(self, group: str, **keys: Any) -> "Scenario":
        """A copy with some keys of one group changed, such as `mask`. They are not checked."""
        return self.model_copy(update={group: getattr(self, group).model_copy(update=keys)})

    def public(self, *roles: str) -> "Scenario":
        """This scenario without the secret, its schedule, the seed and the ledger.

        The scene and the sensor keep their own seeds when they are among `roles`.
        """
        public = self.with_keys("utility", mean=None, schedule=None).with_keys("mask", ledger=None)
        for role in ("scene", "sensor"):
            public = public.with_keys(role, seed=self.seed_of(role) if role in roles else None)
        return public.model_copy(update={"seed": None})
