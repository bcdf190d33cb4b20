"""The worker's writes to Kafka."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from streams.kafka.connection import Connection
from streams.kafka.topics import LARGEST_RECORD_BYTES
from streams.live.process import ProcessState

_CUT_BYTES = 64 << 10


class ProducerRecord(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None
    headers: Sequence[tuple[str, bytes]] = ()


class RetryingProducer:
    def __init__(self, connection: Connection, process: ProcessState) -> None:
        self._process = process
        self._rejected = connection.topic("rejected")
        self.client = AIOKafkaProducer(
            **connection.client_options(),
            acks="all",
            max_request_size=LARGEST_RECORD_BYTES,
            max_batch_size=256 << 10,
            request_timeout_ms=20_000,
        )

    async def write(self, records: Sequence[ProducerRecord]) -> None:
        """Return once the broker holds every record, however long that takes. A retry may repeat some."""
        while records:
            sends = [await self._queue(record) for record in records]
            results = await asyncio.gather(*sends, return_exceptions=True)
            failed = [(record, r) for record, r in zip(records, results, strict=True) if isinstance(r, BaseException)]
            subject = f"writing to {records[0].topic}"
            self._process.report(subject, f"cannot write to {failed[0][0].topic}: {failed[0][1]!r}" if failed else None)
            if failed:
                await asyncio.sleep(1)
            records = [self._fitting(record, error) for record, error in failed]

    async def _queue(self, record: ProducerRecord) -> "asyncio.Future[object]":
        try:
            sent: asyncio.Future[object] = await self.client.send(
                record.topic, record.value, record.key, record.partition, headers=list(record.headers)
            )
        except KafkaError as error:
            sent = asyncio.get_running_loop().create_future()
            sent.set_exception(error)
        return sent

    def _fitting(self, record: ProducerRecord, error: BaseException) -> ProducerRecord:
        """A reject that the broker will never take must not stop the worker. Its origin leads to the whole."""
        if record.topic != self._rejected or not isinstance(error, MessageSizeTooLargeError):
            return record
        key, value = ((part or b"")[:_CUT_BYTES] for part in (record.key, record.value))
        headers = dict([*record.headers, ("monrisk-truncated", b"true")])
        return record._replace(key=key, value=value, headers=list(headers.items()))
