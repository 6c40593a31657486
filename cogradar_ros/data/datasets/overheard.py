"""The adversary's observations where its receiver is not exact, worked out again from a bag."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cogradar_ros.adversary.listener import Listener
from cogradar_ros.data.bags.columns import Columns, ragged_frames
from cogradar_ros.data.bags.reader import Bag
from cogradar_ros.data.bags.spans import read_spans
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.radar.frames import Beta, Intercepts, StateAction, Targets
from cogradar_ros.scenario.schema import Scenario
from cogradar_ros.topics import action_topic

_SPAN = 1000
_LONGEST_PAUSE = 100_000  # periods; after more, the filter starts afresh instead of crossing them


def heard_topic(scenario: Scenario) -> str | None:
    """The topic that the scenario's receiver listens to; None if it is exact, or not loaded."""
    receiver = known_part("receiver", scenario.adversary.receiver)
    if receiver is None or receiver.exact:
        return None
    return "intercepts" if receiver.over_the_air else action_topic(scenario.mode)


def overheard(bag: Bag, scenario: Scenario, topic: str) -> Columns:
    """`step`, `stamp_ns`, and `alpha` and `beta` or `state`, `action` and `sinr_db`.

    The step is the one at which the action was chosen. A damaged step counts as unheard.
    """
    listener, stamps = Listener(scenario.public()), (0, 0)
    keys = ("alpha", "beta") if scenario.mode == "static" else StateAction._fields
    parts: list[Columns] = []
    for read in read_spans(bag, ["targets", topic], _SPAN):
        motion = dict(sound_targets(read["targets"], len(scenario.targets), scenario.entries))
        rows = []
        stamp_of = dict(zip(read[topic]["step"].tolist(), read[topic]["stamp_ns"], strict=True))
        for step, heard in _sound_frames(scenario, topic, read[topic]):
            if step not in motion:
                continue
            found, stamps = listener.hear(step, motion[step], heard)[1], (stamp_of[step], stamps[0])
            if found is None or (found.alpha is None and isinstance(found.action, Beta)):
                continue
            values = (found.alpha, *found.action) if scenario.mode == "static" else found.action
            rows.append((found.step, stamps[step - found.step], *values))
        if rows:
            columns = map(np.array, zip(*rows, strict=True))
            parts.append(dict(zip(("step", "stamp_ns", *keys), columns, strict=True)))
    return {key: np.concatenate([part[key] for part in parts]) for key in (parts or [{}])[0]}


def sound_targets(
    columns: Columns, n: int, entries: int | None = None
) -> Iterator[tuple[int, Targets]]:
    """Each step whose motion the inverse filter can work on, with its frame."""
    widths = [columns[key].shape[1] for key in ("position", "velocity", "manoeuvre", "present")]
    if widths != [3 * n, 3 * n, entries or n, n]:
        return
    sane = (np.abs(columns["position"]) < 1e30).all(axis=1)
    sane &= (np.abs(columns["manoeuvre"]) < 1e30).all(axis=1)
    sane &= columns["skipped"] <= _LONGEST_PAUSE
    fields: list[Any] = [columns[key].reshape(-1, n, 3) for key in ("position", "velocity")]
    fields += [columns["manoeuvre"], columns["present"]]
    fields += [columns["skipped"].tolist(), columns["reset"].tolist()]
    for row in np.flatnonzero(sane).tolist():
        yield int(columns["step"][row]), Targets(*(field[row] for field in fields))


def _sound_frames(scenario: Scenario, topic: str, columns: Columns) -> Iterator[tuple[int, Any]]:
    n, mdp = len(scenario.targets), scenario.build_mdp()
    states = mdp.n_states if mdp else 1
    if topic == "intercepts":
        for step, heard in ragged_frames(Intercepts, columns):
            sound = (heard.receiver >= 0) & (heard.receiver < n) & (heard.duration >= 0)
            if (sound & np.isfinite(heard.duration + heard.snr_db)).all() and heard.state < states:
                yield step, heard
        return
    for row, step in enumerate(columns["step"].tolist()):
        if mdp is not None:
            action = StateAction(*(columns[key][row].item() for key in StateAction._fields))
            if action.state < states and action.action < mdp.n_actions:
                yield step, action
        elif len(beta := columns["beta"][row]) == scenario.entries and np.isfinite(beta).all():
            yield step, Beta(beta)
