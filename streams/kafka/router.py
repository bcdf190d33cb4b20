"""What becomes of each record of a batch: it is added, passed on to its site's partition, or rejected."""

from collections.abc import Iterable
from functools import lru_cache

from aiokafka import ConsumerRecord

from risk_core import Fleet, InvalidEvent, parse_event
from streams.kafka.connection import Connection, home_partition
from streams.kafka.producer import ProducerRecord
from streams.live.process import ProcessState

ORIGIN_HEADER = "monrisk-origin"
_LOG_APPEND_TIME = 1


def arrival_time(timestamp: int, timestamp_type: int, now: int) -> int:
    """The time against which a record can be "ahead": the broker's stamp if it made one, else the clock."""
    return timestamp if timestamp_type == _LOG_APPEND_TIME else now


class RecordRouter:
    def __init__(self, connection: Connection, partitions: int, process: ProcessState) -> None:
        self._rerouted, self._rejected = connection.topic("rerouted"), connection.topic("rejected")
        self._home = lru_cache(maxsize=1 << 15)(lambda site: home_partition(site, partitions))
        self._process = process

    def route(self, records: Iterable[ConsumerRecord], number: int, fleet: Fleet) -> list[ProducerRecord]:
        """Add the records that belong to partition `number`, and return what is to be written elsewhere."""
        process, home, add = self._process, self._home, fleet.add
        accepted, now = dict.fromkeys(process.accepted, 0), process.clock()
        outgoing = []
        for record in records:
            try:
                event = parse_event(record.value, arrival_time(record.timestamp, record.timestamp_type, now))
                if (owner := home(event["site"])) == number:
                    add(event)
                    accepted[event["type"]] += 1
                else:
                    headers = [(ORIGIN_HEADER, self._origin(record))]
                    outgoing.append(
                        ProducerRecord(self._rerouted, event["site"].encode(), record.value, owner, headers)
                    )
                    process.rerouted += 1
            except InvalidEvent as error:
                headers = [
                    ("monrisk-reason", error.reason.encode()),
                    ("monrisk-error", str(error).encode()),
                    (ORIGIN_HEADER, self._origin(record)),
                ]
                outgoing.append(
                    ProducerRecord(self._rejected, record.key, record.value, None, [*record.headers, *headers])
                )
                process.rejected[error.reason] += 1
        process.accepted.update(accepted)
        return outgoing

    def _origin(self, record: ConsumerRecord) -> bytes:
        first: bytes | None = dict(record.headers).get(ORIGIN_HEADER) if record.topic == self._rerouted else None
        return first or f"{record.topic}/{record.partition}/{record.offset}".encode()
