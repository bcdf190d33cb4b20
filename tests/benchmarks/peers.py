"""The worker's peers in Python. Usage: python -m tests.benchmarks.peers NAME BROKER COUNT TOPIC...

Each reads COUNT records, and prints its events a second from the first to the last, and what it then holds.
"""

import asyncio
import json
import sys
import time
import uuid
from collections import Counter

from risk_core import parse_event


class Stopwatch:
    def __init__(self, count):
        self.count, self.seen = count, 0

    def tick(self, records=1):
        """True once all are read."""
        if not self.seen:
            self._began, self._first = time.perf_counter(), records
        self.seen += records
        if self.seen >= self.count:
            self.rate = (self.seen - self._first) / (time.perf_counter() - self._began)
        return self.seen >= self.count


def evidence_key(event):
    """What makes two events one. The values that can differ between copies are stored under it."""
    name = event.get("element") or event.get("alarm") or event.get("factor") or event["operator"]
    return f"{event['type']}/{name}/{event['time']}/{event.get('state')}"


def quix(broker, topics, watch):
    """One small write per event and no pruning: the cheapest way to keep the evidence in its state store."""
    from quixstreams import Application

    app = Application(broker, consumer_group=f"quix-{uuid.uuid4().hex}", auto_offset_reset="earliest", loglevel="ERROR")
    held = Counter()

    def keep(value, state):
        event = parse_event(value)
        key = evidence_key(event)
        held["events"] += not state.exists(key)
        state.set(key, event.get("actual") or event.get("priority") or event.get("tenure_years"))
        if watch.tick():
            app.stop()

    for topic in topics:
        app.dataframe(app.topic(topic, value_deserializer="bytes")).update(keep, stateful=True)
    app.run()
    return held["events"]


async def bare_fetch(broker, topics, watch):
    from aiokafka import AIOKafkaConsumer

    async with AIOKafkaConsumer(*topics, bootstrap_servers=broker, auto_offset_reset="earliest") as consumer:
        while not watch.tick(sum(map(len, (await consumer.getmany(timeout_ms=1000, max_records=10_000)).values()))):
            pass
    return watch.seen


if __name__ == "__main__":
    name, address, total, *names = sys.argv[1:]
    stopwatch = Stopwatch(int(total))
    outcome = globals()[name](address, names, stopwatch)
    kept = asyncio.run(outcome) if asyncio.iscoroutine(outcome) else outcome
    print(json.dumps({"rate": stopwatch.rate, "held": kept}))
