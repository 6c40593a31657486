"""Is masking worth it? A raid's tracking, against the chance of naming its main site.

The radar favours its main site together with k − 1 others, drawn once. That is the `cover` whose
L is sites / k, and an adversary who learnt the whole draw would name the main site 1 time in k.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.engine.raid_scores import held_share
from cogradar_ros.engine.runner import engage
from cogradar_ros.intervals import mean_of, ratio_of
from cogradar_ros.privacy.priors import public_prior
from cogradar_ros.privacy.settings import UNMASKED
from cogradar_ros.resources import shared_folder
from cogradar_ros.scenario.loader import load_scenario
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.sphere import unit
from cogradar_ros.studies.batches import Arrays, Batches, in_batches
from cogradar_ros.studies.simulated import without_secret

LOADS = (4, 24, 48)
"""Drones in the raid."""
_BATCH = 32


def shipped_raid(overrides: dict[str, Any]) -> Scenario:
    """`raid` with these keys, and never a file of that name where the user is."""
    path = Path(shared_folder("config"), "raid.yaml")
    return without_secret(load_scenario(path, overrides), "this study")


def worth_of_secret(
    scenario: Scenario, raids: int, batches: Batches, favoured: Sequence[int] = ()
) -> dict[str, Any]:
    """The held share of a radar that favours k sites, and its paired gain over favouring all.

    Args:
        scenario: A raid whose prior has one doctrine for each site.
        raids: How many. Each k meets the same ones.
        batches: Where they run.
        favoured: The values of k. Default: from 1 to all the sites.

    Returns:
        The raid's `drones`, `precise_m` and `allocator`, and in `points` the figures of each k.
    """
    doctrines = unit(public_prior(scenario.n, scenario.mask, scenario.mode).centres)
    sizes = sorted({1, len(doctrines), *(favoured or range(1, len(doctrines)))})
    sets = {size: _sets_in_turn(len(doctrines), size, raids) for size in sizes}
    exact = scenario.with_keys("utility", kappa=np.inf)
    work = partial(_by_site, exact.model_copy(update={"mask": UNMASKED}))
    groups = {
        str(size): in_batches(work, doctrines[own].sum(axis=1), range(raids), _BATCH)
        for size, own in sets.items()
    }
    assert scenario.raid is not None
    results = batches.run(f"{scenario.raid.drones} drones", groups)

    def held(size: int, by: int) -> Floats:
        """Of each raid with `by` sites favoured, for the secrets that `size` would favour."""
        found = results[str(by)]
        by_site, drones = found["held_by_site"][:, None], found["drones_by_site"][:, None]
        return held_share(by_site, drones, doctrines[sets[size]]).mean(axis=1)

    gains = {size: held(size, size) - held(size, len(doctrines)) for size in sizes}
    no_secret = held(len(doctrines), len(doctrines))
    secret_helps = mean_of(gains[1]).low > 0
    points = [
        {
            "favoured": size,
            "leakage": len(doctrines) / size,
            "named_at_most": 1 / size,
            **mean_of(no_secret + gain).named("held_share"),
            **mean_of(gain).named("gain"),
            **(ratio_of(gain, gains[1]).named("gain_kept") if secret_helps else {}),
        }
        for size, gain in gains.items()
    ]
    return {
        "drones": scenario.raid.drones,
        "precise_m": scenario.raid.precise_m,
        "allocator": scenario.controller.allocator,
        "raids": raids,
        "points": points,
    }


def _sets_in_turn(sites: int, size: int, raids: int) -> np.ndarray:
    """(raids, size): the favoured sites of each raid."""
    return np.resize(np.array(list(combinations(range(sites), size))), (raids, size))


def _by_site(scenario: Scenario, priorities: Floats, seeds: Sequence[int]) -> Arrays:
    """A radar that acts on a release flies as an unmasked one with that secret would."""
    return engage(scenario, priorities, seeds, listens=False).scores
