"""Reads a bag a span of steps at a time, so that a run of any length fits in memory."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from math import inf

from cogradar_ros.data.bags.columns import Columns, Gatherer
from cogradar_ros.data.bags.messages import flat_fields, typestore
from cogradar_ros.data.bags.reader import Bag
from cogradar_ros.data.bags.storage_sqlite import batch_of
from cogradar_ros.topics import DEPTH, TOPICS

_Messages = dict[str, list[tuple[int, bytes]]]


def read_spans(
    bag: Bag, names: list[str], steps: int, first: int = 0, last: float = inf
) -> Iterator[dict[str, Columns]]:
    """The columns of topics that come at every step, in rising spans of so many steps.

    Steps before `first` or after `last` are skipped.
    A message recorded more than a publisher's queue behind the newest is left out.
    """
    waiting: dict[int, _Messages] = defaultdict(lambda: defaultdict(list))
    reached = {name: 0 for name in names if bag.counts[name]}
    done = 0
    for name, time, payload in bag.messages(names):
        step = _step_of(payload)
        if (span := step // steps) < done or not first <= step <= last:
            continue
        waiting[span][name].append((time, payload))
        if span != reached[name]:
            reached[name] = span
            while min(waiting) < min(reached.values()) - 1 or len(waiting) > 3 + DEPTH // steps:
                done = min(waiting) + 1
                yield _columns(names, waiting.pop(done - 1))
    for span in sorted(waiting):
        yield _columns(names, waiting.pop(span))


def _step_of(payload: bytes) -> int:
    """The step follows the header, whose frame name may have any length. -1 if it is torn."""
    try:
        order = "<" if payload[1] else ">"
        (letters,) = struct.unpack_from(f"{order}I", payload, 12)
        return struct.unpack_from(f"{order}Q", payload, 4 + (12 + letters + 7) // 8 * 8)[0]
    except (IndexError, struct.error):
        return -1


def _columns(names: list[str], messages: _Messages) -> dict[str, Columns]:
    read = {}
    for name in names:
        topic = TOPICS[name]
        gatherer = Gatherer(topic, flat_fields(typestore().fielddefs, topic.type_name), 1)
        if messages[name]:
            times, payloads = zip(*messages[name], strict=True)
            gatherer.add(batch_of([0] * len(times), times, payloads))
        read[name] = gatherer.finish(lambda note: None)  # whoever reads it whole says what is amiss
    return read
