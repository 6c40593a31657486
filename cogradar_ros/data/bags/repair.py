"""Ends a bag of ours with its summary and metadata.yaml, whether it was closed or cut short.

Neither `mcap` nor `rosbags` can finish a file in place. Copying it would need as much disk again,
and a full disk is a usual cause of a torn bag.
"""

import fcntl
import os
import zlib
from collections import Counter, defaultdict
from contextlib import suppress
from io import FileIO
from pathlib import Path

import yaml
from mcap import records
from mcap.opcode import Opcode

from cogradar_ros.data.bags import mcap_format as mcap
from cogradar_ros.data.bags.metadata import LIBRARY, ROOT_KEY, bag_information
from cogradar_ros.data.folders import write_atomically
from cogradar_ros.errors import InputError


def repair_bag(folder: Path) -> bool:
    """Finish a bag whose recorder was killed, and say whether there was anything to do.

    It works in place and removes only an incomplete last record. On a full disk it raises
    OSError, and the bag reads as it did before.
    """
    folder = Path(folder)
    files = list(folder.glob("*.mcap"))
    if len(files) != 1:
        raise InputError(f"{folder}: holds {len(files)} MCAP files, but a bag of ours has one")
    with FileIO(files[0], "r+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: is still being recorded") from None
        except OSError:
            pass  # a file system without locks
        file.seek(max(file.seek(0, os.SEEK_END) - len(mcap.MAGIC), 1))
        if file.read() == mcap.MAGIC and (folder / "metadata.yaml").exists():
            return False
        try:
            finish_bag(file, files[0])
        except ValueError as error:
            raise InputError(f"{folder}: is left as it is, since {error}") from None
    return True


def write_all(file: FileIO, data: bytes) -> None:
    """Write without a buffer, which may take several calls."""
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]


def finish_bag(file: FileIO, path: Path) -> None:
    """Index the file from its own chunks, so that a writer need remember none of them."""
    contents = _Contents(file)
    if contents.chunks:
        contents.mend_last_chunk()
    totals = contents.statistics()
    types = {schema.id: schema.name for schema in contents.schemas}
    information = bag_information(path.name, contents.channels, types, totals)
    file.truncate(contents.end)
    file.seek(contents.end)
    try:
        write_all(file, _ending(contents, totals, yaml.safe_dump(information, sort_keys=False)))
        os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            file.truncate(contents.end)
        raise
    text = yaml.safe_dump({ROOT_KEY: information}, sort_keys=False)
    write_atomically(path.with_name("metadata.yaml"), text)


class _Contents:
    """The schemas, channels and chunks of a file that `BagWriter` wrote, and where they end."""

    def __init__(self, file: FileIO) -> None:
        self._file, self._size = file, file.seek(0, os.SEEK_END)
        self.schemas: list[records.Schema] = []
        self.channels: list[records.Channel] = []
        self.chunks: list[records.ChunkIndex] = []
        self._counts: Counter[int] = Counter()
        self._last_counts: dict[int, int] = {}
        opening = mcap.MAGIC + mcap.encode([records.Header("ros2", LIBRARY)])
        if self._read(0, len(opening)) != opening:
            raise ValueError("cogradar_ros did not write it")
        self._take_from(len(opening))

    def _take_from(self, offset: int) -> None:
        self.end = offset
        while self._take(head := self._read(self.end, mcap.PLAIN_CHUNK.size)):
            self.end += mcap.RECORD.size + mcap.RECORD.unpack_from(head)[1]

    def _read(self, offset: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), max(min(size, self._size - offset), 0), offset)

    def _take(self, head: bytes) -> bool:
        """Note the record that starts with `head`, and say whether others may follow."""
        if len(head) < mcap.MESSAGE_INDEX.size:
            return False
        opcode, length, channel, index_size = mcap.MESSAGE_INDEX.unpack_from(head)
        size = mcap.RECORD.size + length
        whole = self.end + size <= self._size
        if opcode == Opcode.CHUNK:
            return len(head) == mcap.PLAIN_CHUNK.size and self._take_chunk(head)
        if opcode == Opcode.MESSAGE_INDEX and self.chunks and length == 6 + index_size:
            self.chunks[-1].message_index_offsets[channel] = self.end
            self.chunks[-1].message_index_length += size
            self._last_counts[channel] = index_size // 16
            return whole
        if opcode in (Opcode.SCHEMA, Opcode.CHANNEL) and not self.chunks and length < 2**16:
            if whole and opcode == Opcode.SCHEMA:
                self.schemas.append(mcap.decode(records.Schema, self._read(self.end, size)))
            elif whole:
                self.channels.append(mcap.decode(records.Channel, self._read(self.end, size)))
            return whole
        if opcode == Opcode.METADATA and head[mcap.RECORD.size :].startswith(b"\7\0\0\0ro"):
            return False  # an earlier ending, which is written anew
        raise ValueError(f"it is damaged at byte {self.end}")

    def _take_chunk(self, head: bytes) -> bool:
        _, length, first, last, size, _, _, size_again = mcap.PLAIN_CHUNK.unpack(head)
        total = mcap.PLAIN_CHUNK.size + size
        if size != size_again or total != mcap.RECORD.size + length:
            raise ValueError(f"it is damaged at byte {self.end}")
        start = self.end + mcap.PLAIN_CHUNK.size
        if start + size > self._size and not mcap.walk(self._read(start, size)).records:
            return False
        self._counts.update(self._last_counts)
        self._last_counts = {}
        self.chunks.append(
            records.ChunkIndex(
                chunk_length=total,
                chunk_start_offset=self.end,
                compression="",
                compressed_size=size,
                uncompressed_size=size,
                message_start_time=first,
                message_end_time=last,
                message_index_length=0,
                message_index_offsets={},
            )
        )
        return True

    def mend_last_chunk(self) -> None:
        """Shorten the last chunk to its whole messages, and index them again."""
        chunk = self.chunks.pop()
        start = chunk.chunk_start_offset + mcap.PLAIN_CHUNK.size
        data = self._read(start, chunk.uncompressed_size)
        found, size = mcap.walk(data)
        is_cut = len(data) < chunk.uncompressed_size
        if any(kind != Opcode.MESSAGE for kind, _ in found) or (size < len(data) and not is_cut):
            raise ValueError(f"it is damaged after byte {start}")
        index: dict[int, list[int]] = defaultdict(list)
        for _, offset in found:
            _, _, channel, _, time, _ = mcap.MESSAGE.unpack_from(data, offset)
            index[channel] += time, offset
        # In this order, a reader finds every message wherever the work is interrupted.
        self._file.truncate(start + size)
        if is_cut:
            self._file.seek(chunk.chunk_start_offset)
            write_all(self._file, mcap.chunk_head(index, size, zlib.crc32(data[:size])))
        self._file.seek(start + size)
        write_all(self._file, mcap.message_indexes(index))
        self._size, self._last_counts = self._file.tell(), {}
        self._take_from(chunk.chunk_start_offset)

    def statistics(self) -> records.Statistics:
        counts = self._counts + Counter(self._last_counts)
        return records.Statistics(
            attachment_count=0,
            channel_count=len(self.channels),
            channel_message_counts={channel.id: counts[channel.id] for channel in self.channels},
            chunk_count=len(self.chunks),
            message_count=counts.total(),
            message_start_time=min((c.message_start_time for c in self.chunks), default=0),
            message_end_time=max((c.message_end_time for c in self.chunks), default=0),
            metadata_count=1,
            schema_count=len(self.schemas),
        )


def _ending(contents: _Contents, totals: records.Statistics, information: str) -> bytes:
    """Everything after the last chunk: rosbag2's metadata, the summary and the footer."""
    metadata = mcap.encode([records.Metadata("rosbag2", {"serialized_metadata": information})])
    data = metadata + mcap.encode([records.DataEnd(0)])
    groups: dict[Opcode, list] = {
        Opcode.SCHEMA: contents.schemas,
        Opcode.CHANNEL: contents.channels,
        Opcode.STATISTICS: [totals],
        Opcode.CHUNK_INDEX: contents.chunks,
        Opcode.METADATA_INDEX: [records.MetadataIndex(contents.end, len(metadata), "rosbag2")],
    }
    start, summary, offsets = contents.end + len(data), b"", []
    for opcode, group in groups.items():
        if encoded := mcap.encode(group):
            offsets.append(records.SummaryOffset(opcode, start + len(summary), len(encoded)))
            summary += encoded
    footer = (Opcode.FOOTER, mcap.FOOTER.size - mcap.RECORD.size, start, start + len(summary))
    summary += mcap.encode(offsets)
    crc = zlib.crc32(summary + mcap.FOOTER.pack(*footer, 0)[:-4])
    return data + summary + mcap.FOOTER.pack(*footer, crc) + mcap.MAGIC
