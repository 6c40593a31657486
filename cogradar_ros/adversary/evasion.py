"""The `evasion` keys of a scenario: the adversary's public menu of plans, and what evading is."""

from typing import Annotated

from pydantic import Field, model_validator

from cogradar_ros.radar.targets.settings import CircuitSettings, RouteSettings
from cogradar_ros.settings import AtLeast, Count, Point, Positive, Settings


class FlightSettings(Settings):
    """How one target flies in a plan."""

    name: str = Field(description="One of the scenario's simulated targets.")
    station: Point | None = Field(None, description="Where it starts, in place of its own station.")
    route: RouteSettings | None = None
    circuit: CircuitSettings | None = Field(None, description="Default: it keeps to the station.")
    rcs_m2: Positive | None = Field(None, le=1e9, description="Default: the target's own.")

    @model_validator(mode="after")
    def _has_one_path(self) -> "FlightSettings":
        if (self.station is None) == (self.route is None) or (self.route and self.circuit):
            raise ValueError("needs either a `route`, or a `station` with any `circuit`")
        return self


class PlanSettings(Settings):
    """One way for a target and its decoys to fly."""

    name: str = Field(description="Shown in the results.")
    target: str = Field(description="The name of the target that is to evade.")
    flights: list[FlightSettings] = Field(
        [], description="The targets that fly otherwise than in the scenario."
    )


class EvasionSettings(Settings):
    """A trial, in which a fresh radar meets one plan. Only `cogradar evade` runs it."""

    steps: Annotated[Count, AtLeast(30)] = Field(
        80, le=100_000, description="Of a trial. Its first 20, for acquisition, do not count."
    )
    untracked_share: Positive = Field(
        0.2, le=1, description="The target evades if it has no good track for this share or more."
    )
    error_m: Positive | None = Field(
        None,
        description="The largest error of a good track. Default: 100 m, or 2.5% of the range if "
        "that is more.",
    )
    plans: list[PlanSettings] | None = Field(
        None, min_length=2, max_length=100, description="Default: each target, flying as it does."
    )

    @model_validator(mode="after")
    def _names_differ(self) -> "EvasionSettings":
        plans = self.plans or []
        flown = [[flight.name for flight in plan.flights] for plan in plans]
        for names in ([plan.name for plan in plans], *flown):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"{repeated[0]} is named twice")
        return self
