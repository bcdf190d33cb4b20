"""Makes Faust hand an agent each fetched batch as one message. All use of its private parts is here.

Faust spends two tasks on every message, which holds an agent to a few thousand events a second. Its
offset bookkeeping assumes one message per offset, so that is replaced too: the worker says where each
partition is to be read from, and commits for itself. A batch that Faust drops in a rebalance leaves the
worker's position where it was, and is simply fetched again.
"""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError
from faust.serializers.codecs import Codec
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from streams.errors import UserError
from streams.kafka.access import Offsets
from streams.kafka.connection import Connection
from streams.kafka.permissions import denied, read_denied
from streams.kafka.timeouts import METADATA_AGE_MS

_T = TypeVar("_T")

_BATCH_RECORDS = 10_000
_SESSION_TIMEOUT_S = 10


@dataclass
class Batch:
    """The records of one partition from offset `start` up to `end`."""

    partition: TopicPartition
    start: int
    end: int
    records: Sequence[ConsumerRecord]
    expired: int  # records after `start` that retention had already deleted
    handled: asyncio.Event | None = None


class _AsItIs(Codec):  # type: ignore[misc]
    def _loads(self, value: Any) -> Any:
        return value


class _Thread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    """Owns the aiokafka consumer. Its own event loop keeps the heartbeats going while the worker computes."""

    _assignment: object = None

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        return AIOKafkaConsumer(
            **self.app.connection.client_options(),
            group_id=self.app.conf.id,
            # Range gives a worker the same partition numbers in every topic; Faust's default does not.
            partition_assignment_strategy=[RangePartitionAssignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            fetch_max_wait_ms=100,
            fetch_max_bytes=8 << 20,
            session_timeout_ms=_SESSION_TIMEOUT_S * 1000,
            heartbeat_interval_ms=1000,
            # Joining the group waits for a dead member's session to end.
            request_timeout_ms=(_SESSION_TIMEOUT_S + 2) * 1000,
            metadata_max_age_ms=METADATA_AGE_MS,
            max_poll_interval_ms=2**31 - 1,  # a worker that waits for the broker is not stuck
        )

    def set_shutdown(self) -> None:
        with suppress(RuntimeError):  # with a broker gone, the worker does not wait for this thread to end
            super().set_shutdown()

    async def fetch(self, wanted: Offsets) -> list[Batch]:
        consumer = self._ensure_consumer()
        subscriptions = consumer._subscription
        assignment = subscriptions.subscription.assignment
        wanted = {each: offset for each, offset in wanted.items() if each in consumer.assignment()}
        if not wanted or subscriptions.reassignment_in_progress:
            await asyncio.sleep(0.1)
            return []
        if assignment is not self._assignment:
            self._assignment, self._next = assignment, dict[TopicPartition, int]()
        for partition, offset in wanted.items():
            if self._next.get(partition) != offset:
                consumer.seek(partition, offset)
        self._next = {}  # if the fetch fails halfway, every partition is sought again
        fetched = await consumer.getmany(*wanted, timeout_ms=200, max_records=_BATCH_RECORDS)
        if subscriptions.subscription.assignment is not assignment or not assignment.active:
            return []  # after a rebalance, aiokafka reads from the committed offsets, not from ours
        states = {partition: assignment.state_value(partition) for partition in wanted}
        ends = {each: state.position if state.has_valid_position else wanted[each] for each, state in states.items()}
        batches = []
        for partition, start in wanted.items():
            records = fetched.get(partition, ())
            expired = 0
            if (records[0].offset if records else ends[partition]) > start:  # a transaction marker, or retention
                expired = max(0, (await consumer.beginning_offsets([partition]))[partition] - start)
            if records or ends[partition] != start:
                batches.append(Batch(partition, start, ends[partition], records, expired))
        self._next = ends
        return batches


class _Consumer(driver.Consumer):  # type: ignore[misc]
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def perform_seek(self) -> None:
        """`fetch` seeks."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog looks for its own commits; the worker's watermark check takes its place."""

    async def _drain_messages(self, fetcher: Any) -> None:
        app = self.app
        while not (self.should_stop or fetcher.should_stop):
            if not self.flow_active:
                await asyncio.sleep(0.05)
                continue
            try:
                batches = await app.in_consumer_thread(self._thread.fetch(app.positions()))
            except KafkaError as error:
                app.note_if_denied(error)  # anything else may pass, and the watermarks say if it does not
                await asyncio.sleep(0.5)
                continue
            for batch in batches:
                if self.flow_active:
                    await self.wait_first(self._deliver(batch), self.suspend_flow.wait())

    async def _deliver(self, batch: Batch) -> None:
        batch.handled = asyncio.Event()
        tp = TP(*batch.partition)
        message = ConsumerMessage(
            *tp,
            batch.start,
            0.0,
            0,
            None,
            None,
            batch,
            None,
            0,
            0,
            tp,
            generation_id=self.app.consumer_generation_id,
        )
        await self.callback(message)
        await batch.handled.wait()


class _Transport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer


class BatchApp(faust.App):  # type: ignore[misc]
    """A Faust application whose agents receive `Batch` values."""

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False
        enable_web = False

    def __init__(
        self,
        connection: Connection,
        group: str,
        positions: Callable[[], Offsets],
        on_rebalance: Callable[[Collection[TopicPartition] | None], None],
    ) -> None:
        """`on_rebalance` gets None as one begins, and the assigned partitions as it ends."""
        super().__init__(
            group,
            broker=[f"kafka://{server}" for server in connection.servers],
            broker_session_timeout=_SESSION_TIMEOUT_S,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.connection = connection
        self.positions = positions
        self.failure: BaseException | None = None

        async def revoked(*_: object, **__: object) -> None:
            on_rebalance(None)

        async def assigned(_: object, partitions: Collection[TopicPartition], **__: object) -> None:
            on_rebalance(partitions)

        self.on_partitions_revoked.connect(revoked)
        self.on_partitions_assigned.connect(assigned)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on the worker's disk."""

    def batch_agent(self, topic: str, handle: Callable[[Batch], Awaitable[None]]) -> None:
        async def agent(batches: Any) -> None:
            async for batch in batches:
                try:
                    await handle(batch)
                except Exception as error:
                    self.failure = error  # Faust would restart the agent and carry on
                    raise
                batch.handled.set()

        self.agent(self.topic(topic, value_serializer=_AsItIs(), acks=False), name=f"monrisk-{topic}")(agent)

    def note_if_denied(self, error: BaseException | None) -> None:
        if isinstance(error, GroupAuthorizationFailedError):
            self.failure = UserError(denied("Read", "Group", self.conf.id))
        elif isinstance(error, TopicAuthorizationFailedError):
            self.failure = UserError(read_denied(error))

    def raise_if_failed(self) -> None:
        self.note_if_denied(self.crash_reason)
        # aiokafka keeps a refused join for the next fetch, and with nothing assigned there is none.
        coordinator = getattr(self.consumer._thread._consumer, "_coordinator", None)
        self.note_if_denied(getattr(coordinator, "_pending_exception", None))
        failure = self.failure or self.crash_reason
        if failure is not None:
            raise failure

    async def in_consumer_thread(self, work: Coroutine[Any, Any, _T]) -> _T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self.consumer._thread.thread_loop))

    async def commit_offsets(self, offsets: Mapping[TopicPartition, int]) -> None:
        await self.in_consumer_thread(self.consumer._thread._ensure_consumer().commit(offsets))

    async def committed_offsets(self, partitions: Sequence[TopicPartition]) -> Offsets:
        """For any partitions of the group, in one request."""
        if not partitions:
            return {}
        coordinator = self.consumer._thread._ensure_consumer()._coordinator
        found = await self.in_consumer_thread(coordinator.fetch_committed_offsets(partitions))
        return {partition: each.offset for partition, each in found.items()}
