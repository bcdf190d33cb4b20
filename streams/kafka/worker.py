"""The Faust worker. It owns whole partition numbers, across the topics, and the sites that hash to them."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streams.kafka import memory
from streams.kafka.access import KafkaAccess, Offsets
from streams.kafka.faust_driver import Batch, BatchApp
from streams.kafka.group_progress import GroupProgress
from streams.kafka.ownership import Ownership
from streams.kafka.partition import Surroundings, WorkerOptions, refusal
from streams.kafka.producer import ProducerRecord, Refused
from streams.kafka.router import RecordRouter
from streams.kafka.timeouts import stop
from streams.kafka.topic_watch import TopicWatch, read_partitions
from streams.kafka.transactions import Transactions
from streams.live.process import TICK_S, ProcessState
from streams.live.shard import window_notice
from streams.live.tasks import every

__all__ = ["Worker", "WorkerOptions"]

_LAST_CHECKPOINT_TIMEOUT_S = 15
_TOPIC_WATCH_S = 3
_TRANSACTIONS_RETRY_S = 60

log = logging.getLogger("monrisk")


class Worker:
    def __init__(
        self,
        options: WorkerOptions,
        partitions: int,
        process: ProcessState,
        make_access: Callable[..., KafkaAccess] = KafkaAccess,
        make_app: Callable[..., BatchApp] = BatchApp,
    ) -> None:
        connection, access = options.connection, make_access(options.connection)
        transactions, topics = Transactions(access, options.group, process), TopicWatch(access, partitions, process)
        self._shared, self._process = Surroundings(options, partitions, process, access, transactions, topics), process
        self._ownership = Ownership(self._shared)
        self._router = RecordRouter(connection, partitions, process, options.privacy)
        self._rerouter = access.producer()
        self._app = make_app(connection, options.group, self._wanted, self._on_rebalance)
        self._progress = GroupProgress(self._shared, self._ownership, self._app)
        for topic in dict.fromkeys(each.topic for each in read_partitions(connection, 0).values()):
            self._app.batch_agent(topic, self._handle)

    async def run(self) -> None:
        """Work until cancelled, then store a last checkpoint and leave the group."""
        shared = self._shared
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._rerouter.close)
            stack.push_async_callback(stop, self._app)
            await stack.enter_async_context(shared.access)
            stack.push_async_callback(self._ownership.close)
            await self._rerouter.start()
            try:
                async with asyncio.TaskGroup() as jobs:
                    jobs.create_task(self._app.start())
                    jobs.create_task(every(TICK_S, self._tick))
                    jobs.create_task(every(TICK_S, self._progress.advance))
                    jobs.create_task(every(_TOPIC_WATCH_S, self._watch_topics))
                    jobs.create_task(every(_TRANSACTIONS_RETRY_S, shared.transactions.try_again))
                    jobs.create_task(every(shared.options.checkpoint_s, memory.release))
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from None
            except asyncio.CancelledError:
                await self._finish()
                raise

    async def _finish(self) -> None:
        try:
            async with asyncio.timeout(_LAST_CHECKPOINT_TIMEOUT_S):
                await self._ownership.save_all()
                await self._progress.commit()
            log.info("stored the last checkpoint")
        except (TimeoutError, KafkaError):
            log.warning("could not store a last checkpoint; the next worker reads on from the one before")

    def _on_rebalance(self, assigned: Collection[TopicPartition] | None) -> None:
        """None while it is under way. If the topics' counts differ, the topic watch ends the worker."""
        rerouted = self._shared.options.connection.topic("rerouted")
        numbers = {each.partition for each in assigned or () if each.topic == rerouted}
        self._ownership.assign(None if assigned is None else {n for n in numbers if n < self._shared.partitions})
        self._progress.forget_commits()

    def _wanted(self) -> Offsets:
        """A partition with too many rejects to publish waits for its checkpoint."""
        partitions = (each for each in self._ownership.loaded.values() if not each.rejects.is_full)
        return {partition: offset for each in partitions for partition, offset in each.positions.items()}

    async def _handle(self, batch: Batch) -> None:
        _, number = partition = batch.partition
        owned = self._ownership.loaded.get(number)
        if owned is None or owned.positions[partition] != batch.start:
            return  # fetched before a rebalance
        if batch.expired:
            log.error("%s, partition %d: Kafka deleted %d records before they were stored", *partition, batch.expired)
            self._process.expired += batch.expired
        fleet, others = owned.shard.fleet, self._ownership.loaded.values()
        fleet.sites_elsewhere = sum(len(other.shard.fleet.sites) for other in others if other is not owned)
        passed_on, rejects = self._router.route(batch.records, number, fleet, owned.reported_until.get(partition, 0))
        if len(rejects) < len(batch.records):
            owned.note_keys(batch.records)
        await self._reroute(passed_on)
        # Together, so that a checkpoint publishes exactly the rejects before its offsets.
        if owned.positions[partition] == batch.start:
            owned.rejects.add(rejects)
            owned.positions[partition] = batch.end

    async def _reroute(self, records: list[ProducerRecord]) -> None:
        """Returns once Kafka holds them all. Repeats do no harm, so this needs no transaction."""
        while records:
            try:
                await self._rerouter.write(records)
                self._process.report("rerouting", None)
                return
            except Refused as error:
                raise refusal(error) from None
            except KafkaError as error:
                self._process.report("rerouting", f"cannot write to {records[0].topic}: {error!r}")
                await asyncio.sleep(1)

    async def _tick(self) -> None:
        self._app.raise_if_failed()
        self._ownership.raise_if_failed()
        await self._process.tick()
        self._process.notify("shortened_window", window_notice(self._process.shards.values()))

    async def _watch_topics(self) -> None:
        try:
            await self._shared.topics.look()
        except KafkaError as error:
            if not self._shared.topics.has_seen_all:  # later, `GroupProgress` reports a broker that does not answer
                self._process.report("topics", f"cannot describe the topics: {error!r}")
        for owned in self._ownership.loaded.values():
            owned.follow_new_topics()
