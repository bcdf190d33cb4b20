"""A topic of foreign JSON through the whole collector, beside aiokafka reading and decoding the same messages."""

import asyncio
import json
import time
from statistics import median

from aiokafka import AIOKafkaConsumer, TopicPartition

from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.broker import Broker
from tests.support.foreign_topics import ForeignTopic, message

RECORDS, PARTITIONS, ROUNDS = 60_000, 3, 3
MAPPING = """
type = "alarm"
columns = { time = "at", alarm = "tag", state = "event" }
constants = { site = "s" }
words.state = { ON = "raised", ACK = "acknowledged" }
"""


def row(number):
    stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(1_767_225_600 + number))
    return {"id": number, "at": stamp, "tag": f"PT-{number // 2 % 200}", "event": "ACK" if number % 2 else "ON"}


async def bare(topic):
    async with AIOKafkaConsumer(
        bootstrap_servers=topic.broker.address,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        fetch_max_wait_ms=20,
    ) as consumer:
        consumer.assign([TopicPartition(topic.name, number) for number in range(PARTITIONS)])
        ids = []
        while len(ids) < RECORDS:
            for messages in (await consumer.getmany(timeout_ms=1000)).values():
                ids += [json.loads(each.value)["id"] for each in messages]
    return ids


def collected(config, state):
    batches = []
    Collector(config, state, lambda lines: batches.append(lines) or 0, once=True).run()
    return batches


def measure(directory, report, broker=None):
    if broker is None:
        own = Broker(directory / "foreign-kafka")
        try:
            return measure(directory, report, own.start())
        finally:
            own.remove()
    topic = ForeignTopic(broker, PARTITIONS)
    topic.write([message(row(n), n % PARTITIONS) for n in range(RECORDS)], batch_size=1 << 17)
    (directory / "foreign.toml").write_text(MAPPING)
    (directory / "kafka-source.toml").write_text(topic.source('mapping = "foreign.toml"'))
    config, rates = load_config(directory / "kafka-source.toml"), []
    for number in range(ROUNDS):
        began = time.perf_counter()
        ids = asyncio.run(bare(topic))
        between = time.perf_counter()
        batches = collected(config, directory / f"{topic.name}-{number}")
        rates.append((RECORDS / (time.perf_counter() - between), RECORDS / (between - began)))
        events = [json.loads(line) for line in b"".join(batches).splitlines()]
        assert sorted(ids) == list(range(RECORDS)) and len({each["time"] for each in events}) == RECORDS
        assert sum(each["state"] == "raised" for each in events) == RECORDS // 2
    ratios = [ours / theirs for ours, theirs in rates]
    ours, theirs = map(median, zip(*rates, strict=True))
    detail = f"{ours:,.0f} and {theirs:,.0f} events/s; rounds {min(ratios):.2f} to {max(ratios):.2f}"
    return report("Kafka source over bare aiokafka", median(ratios), detail, at_least=0.5)
