"""Reading the event topics for a replay. The reader joins no group and writes nothing."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from risk_core import InvalidEvent, parse_event
from risk_core.events import MAX_AHEAD_MS
from streams.clock import now_ms
from streams.errors import UserError
from streams.kafka.connection import Connection
from streams.kafka.router import arrival_time
from streams.kafka.topics import inspect_topics
from streams.sources.tally import Accept, InputTally
from streams.text.progress_bars import tracked

_STALLED_AFTER_S = 30


def read_topics(connection: Connection, accept: Accept, first: int | None) -> InputTally:
    """Every record written so far that can hold an event from `first` on.

    There is no early stop: an inspection's result is written long after the time that it carries.
    """
    topics = {each.name: each for each in inspect_topics(connection, create=False).topics}
    for name in connection.event_topics.values():
        if name not in topics:
            raise UserError(f"{name}: does not exist; see --prefix")
    partitions = [TopicPartition(t, n) for t in connection.event_topics.values() for n in range(topics[t].partitions)]
    options = {"enable_auto_commit": False, "auto_offset_reset": "none", "isolation_level": "read_committed"}
    tally, now = InputTally(), now_ms()
    with (
        connection.explaining_errors(),
        closing(KafkaConsumer(**connection.blocking_options(), **options, max_poll_records=10_000)) as consumer,
    ):
        consumer.assign(partitions)
        oldest, ends = consumer.beginning_offsets(partitions), consumer.end_offsets(partitions)
        starts = dict(oldest)
        # Only the broker's own stamps promise that no event is much later than its record.
        stamped = [p for p in partitions if topics[p.topic].config["message.timestamp.type"] == "LogAppendTime"]
        if first is not None and stamped:
            found = consumer.offsets_for_times(dict.fromkeys(stamped, max(0, first - MAX_AHEAD_MS)))
            starts |= {each: ends[each] if mark is None else mark.offset for each, mark in found.items()}
        for topic in sorted({each.topic for each in partitions if 0 < oldest[each] == starts[each]}):
            tally.warnings.append(f"{topic}: retention has removed its older records, so evidence may be missing")
        total = sum(max(0, ends[each] - starts[each]) for each in partitions)
        for record in tracked(_records(consumer, starts, ends), total, connection.broker):
            try:
                accept(parse_event(record.value, arrival_time(record.timestamp, record.timestamp_type, now)))
                tally.accepted += 1
            except InvalidEvent as error:
                tally.reject(f"{record.topic}/{record.partition}", record.offset, str(error))
    return tally


def _records(consumer: KafkaConsumer, starts: dict[Any, int], ends: dict[Any, int]) -> Iterator[Any]:
    for partition, offset in starts.items():
        consumer.seek(partition, offset)
    heard = time.monotonic()
    while unread := [each for each, end in ends.items() if consumer.position(each) < end]:
        consumer.pause(*(ends.keys() - set(unread)))
        for partition, records in consumer.poll(200).items():
            yield from (record for record in records if record.offset < ends[partition])
            heard = time.monotonic()
        if time.monotonic() - heard > _STALLED_AFTER_S:
            raise UserError(f"{unread[0].topic}: Kafka stopped answering before all of it was read")
