"""The Faust worker. It owns whole partition numbers, across the topics, and the sites that hash to them."""

import asyncio
import json
import logging
from collections import Counter
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from risk_core import Fleet, InvalidState, Plant
from streams.errors import UserError
from streams.kafka import memory
from streams.kafka.checkpoints import Checkpoint, CheckpointLog
from streams.kafka.connection import Connection, home_partition
from streams.kafka.faust_driver import Batch, BatchApp, Offsets
from streams.kafka.producer import ProducerRecord, RetryingProducer
from streams.kafka.router import RecordRouter
from streams.kafka.watermarks import WatermarkTracker
from streams.live.process import TICK_S, ProcessState, log_transitions
from streams.live.shard import SiteShard
from streams.live.tasks import every

_REQUEST_TIMEOUT_S = 5
_LAST_CHECKPOINT_TIMEOUT_S = 15

log = logging.getLogger("monrisk")


@dataclass(frozen=True)
class WorkerOptions:
    connection: Connection
    group: str
    plant: Plant
    max_sites: int
    checkpoint_s: float


@dataclass
class _OwnedPartition:
    shard: SiteShard
    positions: Offsets  # the next offset to read; the shard holds everything before it
    checkpoints: CheckpointLog


class Worker:
    def __init__(self, options: WorkerOptions, partitions: int, process: ProcessState) -> None:
        self._options, self._partitions, self._process = options, partitions, process
        self._connection = connection = options.connection
        self._topics = [*connection.event_topics.values(), connection.topic("rerouted")]
        self._assigned: set[int] | None = None
        self._owned: dict[int, _OwnedPartition] = {}
        self._committed: Offsets = {}
        self._storing = asyncio.Lock()
        self._router = RecordRouter(connection, partitions, process)
        self._watermarks = WatermarkTracker(connection.topic("rerouted"))
        self._producer = RetryingProducer(connection, process)
        # These two are in no group. One reads checkpoints; the other asks for offsets, unhindered by fetches.
        self._loader = AIOKafkaConsumer(
            **connection.client_options(), auto_offset_reset="earliest", fetch_max_wait_ms=20
        )
        self._gauge = AIOKafkaConsumer(**connection.client_options(), isolation_level="read_committed")
        self._app = BatchApp(connection, options.group, self._positions)
        for topic in self._topics:
            self._app.batch_agent(topic, self._handle)
        self._app.on_partitions_assigned.connect(self._on_assigned)

    async def run(self) -> None:
        """Work until cancelled, then store a last checkpoint and leave the group."""
        async with AsyncExitStack() as stack:
            for client in (self._producer.client, self._loader, self._gauge, self._app):
                stack.push_async_callback(_stop, client)
            for client in (self._producer.client, self._loader, self._gauge):
                await client.start()
            try:
                async with asyncio.TaskGroup() as jobs:
                    jobs.create_task(self._app.start())
                    jobs.create_task(every(0.1, self._load))
                    jobs.create_task(every(TICK_S, self._tick))
                    jobs.create_task(every(TICK_S, self._advance_watermarks))
                    jobs.create_task(every(0.2, self._publish))
                    jobs.create_task(every(self._options.checkpoint_s, self._checkpoint))
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from None
            except asyncio.CancelledError:
                await self._finish()
                raise

    async def _finish(self) -> None:
        try:
            async with asyncio.timeout(_LAST_CHECKPOINT_TIMEOUT_S):
                await self._checkpoint()
                await self._commit()
            log.info("stored the last checkpoint")
        except TimeoutError:
            log.warning("could not store a last checkpoint; the next worker reads on from the one before")

    async def _on_assigned(self, _app: object, assigned: set[Any], **_: object) -> None:
        numbers = {each.partition for each in assigned}
        if len(assigned) != len(numbers) * len(self._topics) or max(numbers, default=0) >= self._partitions:
            raise UserError("the topics' partition counts have changed; `monrisk topics --check` shows how")
        self._assigned, self._committed = numbers, {}
        for number in self._owned.keys() - numbers:
            del self._owned[number], self._process.shards[number]
        log.info("assigned partitions: %s", ", ".join(map(str, sorted(numbers))) or "none")
        self._report_loading()

    def _report_loading(self) -> None:
        if (self._assigned or set()) - self._owned.keys():
            self._process.problems["start"] = "loading checkpoints"
        else:
            self._process.problems.pop("start", None)

    async def _load(self) -> None:
        for number in sorted((self._assigned or set()) - self._owned.keys()):
            try:
                owned = await self._restore(number)
            except KafkaError as error:
                self._process.report("start", f"cannot read the checkpoints: {error!r}")
                return
            if self._assigned and number in self._assigned:
                self._owned[number], self._process.shards[number] = owned, owned.shard
            self._report_loading()

    async def _restore(self, number: int) -> _OwnedPartition:
        plant = self._options.plant
        named = [name for name in plant.sites if home_partition(name, self._partitions) == number]
        fleet = Fleet(plant, max_sites=self._options.max_sites, only=named)
        checkpoints = CheckpointLog(self._connection, self._options.group, number)
        checkpoint = await checkpoints.read(self._loader)
        partitions = [TopicPartition(topic, number) for topic in self._topics]
        if checkpoint is None:
            return _OwnedPartition(SiteShard(fleet), await self._gauge.beginning_offsets(partitions), checkpoints)
        if checkpoint.partitions != self._partitions:
            raise UserError(
                f"{checkpoints.place}: was written when the topics had {checkpoint.partitions} partitions, not "
                f"{self._partitions}; sites cannot move between partitions"
            )
        try:
            fleet.restore(checkpoint.state)
        except InvalidState as error:
            raise UserError(f"{checkpoints.place}: {error}") from None
        positions = {each: checkpoint.positions[self._short(each.topic)] for each in partitions}
        shard = SiteShard(fleet)
        shard.outbox = checkpoint.outbox
        return _OwnedPartition(shard, positions, checkpoints)

    def _short(self, topic: str) -> str:
        return topic.removeprefix(self._connection.topic(""))

    def _positions(self) -> Offsets:
        return {each: offset for owned in self._owned.values() for each, offset in owned.positions.items()}

    async def _handle(self, batch: Batch) -> None:
        topic, number = batch.partition
        owned = self._owned.get(number)
        if owned is None or owned.positions[batch.partition] != batch.start:
            return  # fetched before a rebalance
        if batch.expired:
            log.error(
                "%s, partition %d: Kafka deleted %d records before they were stored",
                topic,
                number,
                batch.expired,
            )
            self._process.expired += batch.expired
        fleet = owned.shard.fleet
        elsewhere = sum(len(other.shard.fleet.sites) for other in self._owned.values() if other is not owned)
        fleet.sites_elsewhere = elsewhere
        await self._producer.write(self._router.route(batch.records, number, fleet))
        owned.positions[batch.partition] = batch.end

    async def _tick(self) -> None:
        self._app.raise_if_failed()
        await self._process.tick()

    async def _advance_watermarks(self) -> None:
        if self._assigned is None:
            return
        everything = [TopicPartition(topic, n) for topic in self._topics for n in range(self._partitions)]
        time, owned, own = self._process.clock(), dict(self._owned), self._positions()
        try:
            async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                read = await self._app.committed_offsets([each for each in everything if each not in own]) | own
                ends = await self._gauge.end_offsets(everything)
                await self._commit()
        except (KafkaError, TimeoutError):
            self._process.report("broker", f"Kafka at {self._connection.broker} does not answer")
            return
        self._process.report("broker", None)
        for number, complete in self._watermarks.observe(time, read, ends, list(owned)).items():
            owned[number].shard.watermark = complete
        lag = Counter(dict.fromkeys(self._topics, 0))
        for partition, position in self._positions().items():
            lag[partition.topic] += max(0, ends[partition] - position)
        self._process.lag = lag

    async def _commit(self) -> None:
        """Commits tell lag tools and the other workers how far this one is. Recovery uses the checkpoint's."""
        positions = self._positions()
        if positions != self._committed:
            with suppress(KafkaError):  # a rebalance is under way; the next round commits
                await self._app.commit_offsets(positions)
                self._committed = positions

    async def _publish(self) -> None:
        for number, owned in list(self._owned.items()):
            if owned.shard.outbox:
                await self._store(number, owned)

    async def _checkpoint(self) -> None:
        for number, owned in list(self._owned.items()):
            await self._store(number, owned)
        memory.release()

    async def _store(self, number: int, owned: _OwnedPartition) -> None:
        """Write a checkpoint, then publish the transitions that it holds."""
        async with self._storing:
            if self._owned.get(number) is not owned:
                return
            shard, topic = owned.shard, self._connection.topic("transitions")
            shard.settle(self._process.clock())
            transitions = list(shard.outbox)
            positions = {self._short(each.topic): offset for each, offset in owned.positions.items()}
            checkpoint = Checkpoint(self._partitions, positions, transitions, shard.fleet.save())
            await owned.checkpoints.write(self._producer, await asyncio.to_thread(checkpoint.encode))
            self._process.checkpointed_at = self._process.clock()
            await self._producer.write(
                [ProducerRecord(topic, m["site"].encode(), json.dumps(m).encode()) for m in transitions]
            )
            del shard.outbox[: len(transitions)]
            log_transitions(transitions)


async def _stop(client: Any) -> None:
    """With the broker gone a client can wait for ever to say goodbye."""
    await asyncio.wait([asyncio.ensure_future(client.stop())], timeout=_REQUEST_TIMEOUT_S)
