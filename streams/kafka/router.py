"""What becomes of each record of a batch: it is added, passed on to its site's partition, or rejected."""

from collections.abc import Iterable
from functools import lru_cache

from aiokafka import ConsumerRecord

from risk_core import Event, Fleet, InvalidEvent, format_event, parse_event
from streams.kafka.connection import Connection, home_partition
from streams.kafka.producer import ProducerRecord
from streams.kafka.record_batches import UNREADABLE
from streams.kafka.rejects import Reject
from streams.live.privacy import Privacy
from streams.live.process import ProcessState

ORIGIN_HEADER = "monrisk-origin"
_LOG_APPEND_TIME = 1
_LONGEST_ORIGIN = 300


def event_of(record: ConsumerRecord, now: int) -> Event:
    """An event can be "ahead" of the broker's stamp if it made one, and else of the clock."""
    if record.timestamp_type == _LOG_APPEND_TIME:
        return parse_event(record.value, record.timestamp)
    if record.timestamp_type == UNREADABLE:
        raise InvalidEvent("too_large", record.value.decode())
    return parse_event(record.value, now)


class RecordRouter:
    def __init__(self, connection: Connection, partitions: int, process: ProcessState, privacy: Privacy) -> None:
        self._rerouted, self._rejected = connection.topic("rerouted"), connection.topic("rejected")
        self._home = lru_cache(maxsize=1 << 15)(lambda site: home_partition(site, partitions))
        self._process, self._privacy = process, privacy

    def route(
        self, records: Iterable[ConsumerRecord], number: int, fleet: Fleet, reported_until: int = 0
    ) -> tuple[list[ProducerRecord], list[Reject]]:
        """Add the records that belong to partition `number`. Returns those to pass on, and the new rejects."""
        process, home, add = self._process, self._home, fleet.add
        accepted, now = dict.fromkeys(process.accepted, 0), process.clock()
        passed_on, rejects = [], []
        for record in records:
            try:
                event = event_of(record, now)
                if (owner := home(event["site"])) == number:
                    add(event)
                    accepted[event["type"]] += 1
                else:
                    passed_on.append(self._passed_on(record, event, owner))
            except InvalidEvent as error:
                if record.offset >= reported_until:
                    rejects.append(self._reject(record, error))
                    process.rejected[error.reason] += 1
        process.accepted.update(accepted)
        process.rerouted += len(passed_on)
        return passed_on, rejects

    def _passed_on(self, record: ConsumerRecord, event: Event, owner: int) -> ProducerRecord:
        stored, headers = self._privacy.event(event), [(ORIGIN_HEADER, self._origin(record))]
        value = record.value if stored is event else format_event(stored).encode()
        return ProducerRecord(self._rerouted, event["site"].encode(), value, owner, headers)

    def _reject(self, record: ConsumerRecord, error: InvalidEvent) -> Reject:
        value = None if record.timestamp_type == UNREADABLE else self._privacy.record(record.value)
        key = b"" if record.key is None and value is None else record.key  # aiokafka sends no record with neither
        headers = [
            *record.headers,
            ("monrisk-reason", error.reason.encode()),
            ("monrisk-error", self._privacy.error(str(error)).encode(errors="backslashreplace")),
            (ORIGIN_HEADER, self._origin(record)),
        ]
        return Reject(ProducerRecord(self._rejected, key, value, None, headers), record.topic == self._rerouted)

    def _origin(self, record: ConsumerRecord) -> bytes:
        first: bytes | None = dict(record.headers).get(ORIGIN_HEADER) if record.topic == self._rerouted else None
        return (first or f"{record.topic}/{record.partition}/{record.offset}".encode())[:_LONGEST_ORIGIN]
