"""Checkpoints in the compacted state topic.

A checkpoint is a partition's whole state with the offsets it covers, cut into records keyed
`GROUP/ID/INDEX/COUNT`. Its predecessor is deleted only after all of them are written, and no key is ever
used twice, so a crash, compaction or a worker that has not noticed it was replaced leaves a whole one.
"""

import json
import uuid
import zlib
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from streams.errors import UserError
from streams.kafka.connection import Connection
from streams.kafka.producer import ProducerRecord, RetryingProducer

CHECKPOINT_FORMAT = 1
_PART_BYTES = 512 << 10


@dataclass(frozen=True)
class Checkpoint:
    partitions: int
    positions: dict[str, int]  # by topic, without the prefix: the next offset to read
    outbox: list[dict[str, Any]]
    state: bytes

    def encode(self) -> bytes:
        header = {
            "format": CHECKPOINT_FORMAT,
            "partitions": self.partitions,
            "positions": self.positions,
            "outbox": self.outbox,
        }
        return zlib.compress(json.dumps(header).encode() + b"\n" + self.state, 1)

    @classmethod
    def decode(cls, data: bytes, place: str) -> "Checkpoint":
        try:
            line, _, state = zlib.decompress(data).partition(b"\n")
            header = json.loads(line)
            if header["format"] != CHECKPOINT_FORMAT:
                raise UserError(f"{place}: has format {header['format']}; this release reads {CHECKPOINT_FORMAT}")
            return cls(header["partitions"], header["positions"], header["outbox"], state)
        except (zlib.error, ValueError, KeyError) as error:
            raise UserError(f"{place}: the checkpoint is damaged ({error})") from None


class CheckpointLog:
    """The checkpoints of one partition."""

    def __init__(self, connection: Connection, group: str, number: int) -> None:
        self._partition = TopicPartition(connection.topic("state"), number)
        self._group = group
        self._live_keys: set[bytes] = set()
        self.place = f"{self._partition.topic}, partition {number}"

    async def read(self, consumer: AIOKafkaConsumer) -> Checkpoint | None:
        """The newest whole checkpoint. Reading goes back from the end, so its cost ignores the uptime."""
        partition = self._partition
        consumer.assign([partition])
        first = (await consumer.beginning_offsets([partition]))[partition]
        reach = 4
        while True:
            end = (await consumer.end_offsets([partition]))[partition]
            start = max(first, end - reach)
            consumer.seek(partition, start)
            parts: dict[bytes, bytes] = {}
            while start < end and await consumer.position(partition) < end:
                for record in (await consumer.getmany(timeout_ms=200)).get(partition, ()):
                    if (record.key or b"").rsplit(b"/", 3)[0] == self._group.encode():
                        parts.pop(record.key, None)
                        if record.value is not None:
                            parts[record.key] = record.value
            self._live_keys = set(parts)
            for key in reversed(parts):
                stem, _, count = key.rsplit(b"/", 2)
                keys = _keys(stem, int(count))
                if all(each in parts for each in keys):
                    return Checkpoint.decode(b"".join(parts[each] for each in keys), self.place)
            if start == first and end == (await consumer.end_offsets([partition]))[partition]:
                return None
            reach *= 4

    async def write(self, producer: RetryingProducer, data: bytes) -> None:
        topic, number = self._partition
        parts = [data[start : start + _PART_BYTES] for start in range(0, len(data), _PART_BYTES)]
        keys = _keys(f"{self._group}/{uuid.uuid4().hex}".encode(), len(parts))
        superseded = set(self._live_keys)
        self._live_keys |= set(keys)
        await producer.write([ProducerRecord(topic, key, part, number) for key, part in zip(keys, parts, strict=True)])
        await producer.write([ProducerRecord(topic, key, None, number) for key in superseded])
        self._live_keys -= superseded


def _keys(stem: bytes, count: int) -> list[bytes]:
    return [b"%s/%d/%d" % (stem, index, count) for index in range(count)]
