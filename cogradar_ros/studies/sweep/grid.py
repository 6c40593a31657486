"""A sweep's grid: every point is loaded and checked here, before anything runs."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.data.flights.load import load_flights
from cogradar_ros.engine.replicas.run import batch_size
from cogradar_ros.engine.runner import as_simulation, why_not_batched, with_seed
from cogradar_ros.errors import InputError
from cogradar_ros.logged_warnings import collected_warnings
from cogradar_ros.plugins.code import Code
from cogradar_ros.plugins.loading import is_own, loaded_plugins
from cogradar_ros.plugins.parts import find_part
from cogradar_ros.privacy.priors import sample_prior
from cogradar_ros.scenario import loader
from cogradar_ros.scenario.origin import origin_of
from cogradar_ros.scenario.overrides import Overrides, as_yaml_value, override_pairs
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.scenario.yaml_text import parse_yaml
from cogradar_ros.studies.sweep.identity import stable_keys

MAX_POINTS, MAX_RUNS = 10_000, 1_000_000
_RESULTS_VERSION = "0.1.0"  # the last release in which a seed's run changed
_SECRETS_STREAM = 1
_SECRETS_AT_ONCE = 256
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")  # text, to YAML 1.1


class Point(NamedTuple):
    """One combination: a cell for each key, and the scenario that they give."""

    cells: dict[str, Any]
    scenario: Scenario
    secrets: Floats | None = None
    """Secrets from the scenario's public prior, in place of its own."""


@dataclass(frozen=True)
class Grid:
    """Every run of a sweep. Runs are numbered point by point, with the seeds innermost."""

    keys: list[str]
    points: list[Point]
    seeds: int
    digest: str
    """Of the points, the numbers of seeds and secrets, and the text of the plug-in files."""
    secrets: int = 0
    """How many secrets each point draws, each with `seeds` runs. With 0 it keeps its own."""
    _contents: Sequence[bytes] = field(default=(), repr=False)
    """Each point's keys, and the flights that it names."""
    _warnings: Sequence[str] = ()
    _code: Code | None = field(default=None, repr=False)

    @property
    def warnings(self) -> Sequence[str]:
        """Those that were given as it was built."""
        return self._warnings

    def code_digest(self) -> str:
        """Of the code that it was given, or else of today's."""
        return (self._code or Code.current()).digest()

    def digest_of_points(self) -> str:
        """It stays the same when the sweep gains seeds or secrets, or the code changes."""
        contents = self._contents or [self.digest.encode()]
        return hashlib.sha256(b"".join([repr(self.keys).encode(), *contents])).hexdigest()

    def first_format_digest(self, seeds: int, secrets: int) -> str:
        """`digest` at other counts. Version 1 of a sweep's folder is known by it."""
        head = f"{(_RESULTS_VERSION, seeds, self.keys)!r}{secrets or ''}".encode()
        plugins = [one.source for one in loaded_plugins()]
        return hashlib.sha256(b"".join([head, *plugins, *self._contents])).hexdigest()

    def indices_of(self, run: int) -> tuple[int, int, int]:
        """Which point, which of its secrets, and which of that secret's seeds."""
        point, offset = divmod(run, self.runs_per_point)
        return point, *divmod(offset, self.seeds)

    @property
    def runs_per_point(self) -> int:
        """Seeds times secrets."""
        return self.seeds * max(self.secrets, 1)

    def __len__(self) -> int:
        return len(self.points) * self.runs_per_point

    def batches(self, runs: Sequence[int]) -> list[range]:
        """The batches that hold these runs. They stay whole, so that resuming changes no digit."""
        sizes, each = [batch_size(point.scenario) for point in self.points], self.runs_per_point
        starts = sorted({run - run % each % sizes[run // each] for run in runs})
        return [range(at, min(at + sizes[at // each], at - at % each + each)) for at in starts]

    def scenario(self, run: int) -> Scenario:
        """A run's scenario. Every point gets the same seeds, counted up from its own.

        A run keeps its seed and its secret when the sweep gains more of either.
        """
        point, secret, seed = self.indices_of(run)
        _, scenario, secrets = self.points[point]
        first = scenario.seed or 0
        if secrets is None:
            return with_seed(scenario, first + seed)
        return with_seed(scenario, first + secret + MAX_RUNS * seed, secrets[secret])


def build_grid(
    name: str | Path | Scenario,
    axes: Mapping[str, Any] | Sequence[str],
    overrides: Overrides,
    seeds: int,
    secrets: int = 0,
) -> Grid:
    """The grid of `axes` over a scenario and its overrides.

    The axes are a dict of each key's values, or texts of the form `KEY=V1,V2,…`.
    """
    if seeds < 1:
        raise InputError("--seeds must be at least 1")
    values: dict[str, list[Any]] = {}
    fixed = [{key: value} for key, value in override_pairs(overrides)]
    for key, listed in grid_axes(axes):
        if key in values or any(key in override for override in fixed):
            raise InputError(f"--grid {key} is also given by another --grid or --set")
        values[key] = listed
    if secrets and "utility.mean" in values:
        raise InputError("--secrets draws utility.mean, so it cannot also be on the --grid")
    size, each = prod(map(len, values.values())), seeds * max(secrets, 1)
    if size > MAX_POINTS or size * each > MAX_RUNS:
        raise InputError(
            f"the sweep has {size:,} points and {size * each:,} runs; "
            f"the limits are {MAX_POINTS:,} and {MAX_RUNS:,}"
        )
    if isinstance(name, str | Path):
        loader.find_scenario(name)
    points, flights, contents = [], set(), []
    with collected_warnings(
        origin_of(name).warnings if isinstance(name, Scenario) else ()
    ) as warnings:
        for chosen in product(*values.values()):
            point = _load_point(name, fixed, dict(zip(values, chosen, strict=True)))
            contents.append(repr((point.cells, stable_keys(point.scenario))).encode())
            if (sources := _flight_sources(point.scenario)) not in flights:
                flights.add(sources)
                for flight in load_flights(point.scenario).values():
                    contents += [part.tobytes() for part in flight]
            points.append(_ready(point, secrets))
    grid = Grid(list(values), points, seeds, "", secrets, contents, warnings)
    return replace(grid, digest=grid.first_format_digest(seeds, secrets))


def _ready(point: Point, count: int) -> Point:
    """Points with one prior and one seed get the same secrets, so masks are compared fairly."""
    with _at(point.cells):
        scenario = as_simulation(point.scenario)
        if not count:
            scenario.secret()
    log = logging.getLogger(__name__)
    if reason := why_not_batched(scenario):
        log.warning("these runs fall back to Loop, which is slower, because %s", reason)
    if not count:
        return Point(point.cells, scenario)
    learner = find_part("learner", scenario.adversary.learner)
    if is_own(learner) and learner.learns and not learner.knows_mask:
        log.warning(
            "the %s learner ignores masks, so it flatters them: --set adversary.learner=simulated",
            learner.name,
        )
    rng = np.random.default_rng([_SECRETS_STREAM, scenario.seed or 0])
    blocks = [  # always whole, so that a larger count starts with the same secrets
        sample_prior(scenario.n, scenario.mask, scenario.mode, _SECRETS_AT_ONCE, rng)
        for _ in range(0, count, _SECRETS_AT_ONCE)
    ]
    return Point(point.cells, scenario, np.concatenate(blocks)[:count])


def grid_axes(axes: Mapping[str, Any] | Sequence[str]) -> Iterator[tuple[str, list[Any]]]:
    """Each key with its values, from a dict or from texts of the form `KEY=V1,V2,…`."""
    texts = [axes] if isinstance(axes, str) else axes
    for key, given in axes.items() if isinstance(axes, Mapping) else map(_parse_axis, texts):
        if key == "seed":
            raise InputError(
                "--grid seed: use --seeds for their number, and --set seed for the first"
            )
        try:
            values = as_yaml_value(given)
            cells = [_cell(value) for value in values] if isinstance(values, list) else []
        except (InputError, TypeError) as error:
            raise InputError(f"--grid {key}: {error}") from None
        if not cells:
            raise InputError(f"--grid {key}: needs a list of values")
        if len(set(cells)) < len(cells):
            raise InputError(f"--grid {key}: a value is repeated")
        yield key, values


def _parse_axis(axis: Any) -> tuple[str, Any]:
    key, _, text = (part.strip() for part in str(axis).partition("="))
    if not (key and text):
        raise InputError(f"--grid {axis!r} must be KEY=V1,V2,...")
    try:
        return key, parse_yaml(f"[{text}]")
    except InputError as error:
        raise InputError(f"--grid {key}: {error}") from None


def _cell(value: Any) -> Any:
    """A value as a table holds it: a number where one was meant, and otherwise text."""
    if isinstance(value, str):
        return float(value) if _EXPONENT.fullmatch(value) else value
    return value if type(value) in (int, float) else json.dumps(value, ensure_ascii=False)


def _load_point(name: str | Path | Scenario, fixed: list[Any], pairs: dict[str, Any]) -> Point:
    cells = {key: _cell(value) for key, value in pairs.items()}
    with _at(cells):
        return Point(cells, loader.load_scenario(name, [*fixed, pairs]))


@contextmanager
def _at(cells: dict[str, Any]) -> Iterator[None]:
    """Name the point in any refusal."""
    try:
        yield
    except InputError as error:
        cause = str(error).replace("use --engine ros", "a sweep runs in process")
        raise InputError(f"at {describe(cells)}: {cause}" if cells else cause) from None


def describe(cells: dict[str, Any]) -> str:
    """A point in words, such as `mask.epsilon=0.1, steps=500`."""
    return ", ".join(f"{key}={cell}" for key, cell in cells.items())


def _flight_sources(scenario: Scenario) -> str:
    return repr((scenario.dt, scenario.scene.origin, [t for t in scenario.targets if t.file]))
