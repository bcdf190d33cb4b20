"""Fault schedules against three real brokers and up to three real workers."""

import signal
import subprocess
import threading
import time
from collections import Counter
from contextlib import closing
from random import Random

from kafka import KafkaProducer

from risk_core import format_event
from streams.clock import now_ms
from tests.faults.scenario import assert_published_once, events_of, plant_of, poison
from tests.support.events import diagnosis
from tests.support.pipeline import Pipeline
from tests.support.tools import eventually, tool

SITES = ("a", "dd", "mill", "north", "pump-house")
FOREIGN_KEYS = ("a", "north")
# By how often each is drawn. A broker takes long to start, and only one may be away at a time.
FAULTS = {
    "kill": 3,
    "freeze": 3,
    "leave": 2,
    "join": 4,
    "broker kill": 1,
    "broker freeze": 2,
    "poison": 2,
    "late events": 2,
}
_PAUSE_S, _MOST_WORKERS = 2.5, 3


class Schedule:
    def __init__(self, cluster, directory, start, seed, count):
        self.random, self.count, self.cluster = Random(seed), count, cluster
        self.pipeline = Pipeline(cluster, directory, start).create_topics()
        self.pipeline.plant = plant_of(SITES, 900)
        self.workers, self.left, self.faults, self.repairs = [], [], Counter(), []
        self.frozen, self.broker_is_away, self.late_until, self.poisoned = set(), False, 0, []
        self.producer = KafkaProducer(
            bootstrap_servers=cluster.address.split(","), request_timeout_ms=10_000, metadata_max_age_ms=3000
        )

    def run(self):
        """The faults that it survived, by kind."""
        for _ in range(2):
            self.join()
        for worker in self.workers:
            worker.ready()
        events = events_of(self.random, SITES, now_ms(), round(self.count * _PAUSE_S) + 10)
        sent = []
        sender = threading.Thread(target=lambda: sent.extend(self.stream(events)))
        with closing(self.producer):
            sender.start()
            try:
                for _ in range(self.count):
                    time.sleep(self.random.uniform(0, 2 * _PAUSE_S))
                    self.repair(time.monotonic())
                    ended = [each for each in self.workers if each.process.poll() is not None]
                    assert not ended, (ended[0].process.returncode, ended[0].log)
                    self.inject(self.draw())
            finally:
                self.repair(float("inf"))
                sender.join()
            self.cluster.start()
            assert len([each.get(150) for each in sent]) == len(events)
            self.check(events, [each.get(150) for each in self.poisoned])
        return self.faults

    def send(self, topic, site, value):
        return self.producer.send(topic, value, None if site in FOREIGN_KEYS else site.encode())

    def stream(self, events):
        waiting, held = list(events), []
        while waiting or held:
            while waiting and waiting[0]["time"] <= now_ms():
                held.append(waiting.pop(0))
            for event in [e for e in held if time.monotonic() >= self.late_until or e["state"] != "acknowledged"]:
                held.remove(event)
                yield self.send(self.pipeline.connection.topic_of(event), event["site"], format_event(event).encode())
            time.sleep(0.1)

    def join(self):
        self.workers.append(self.pipeline.worker("--wait", "3m", checkpoint_every=self.random.choice(["3s", "30s"])))

    def working(self):
        return [each for each in self.workers if each not in self.frozen and "assigned partitions" in each.log]

    def draw(self):
        """A fault counts only if it can strike: a worker must have joined the group, and a broker be up."""
        impossible = {"join"} if len(self.workers) >= _MOST_WORKERS else set()
        impossible |= set() if self.working() else {"kill", "freeze", "leave"}
        impossible |= {"broker kill", "broker freeze"} if self.broker_is_away else set()
        impossible |= {"late events"} if time.monotonic() < self.late_until else set()
        kinds = [each for each in FAULTS if each not in impossible]
        return self.random.choices(kinds, [FAULTS[each] for each in kinds])[0] if self.workers else "join"

    def inject(self, kind):
        random, until = self.random, time.monotonic() + self.random.uniform(2, 20)
        worker, broker, site = (
            random.choice(self.working() or [None]),
            random.choice(self.cluster.brokers),
            random.choice(SITES),
        )
        if kind == "join":
            self.join()
        elif kind in ("kill", "leave"):
            self.workers.remove(worker)
            worker.process.send_signal(signal.SIGKILL if kind == "kill" else signal.SIGTERM)
            self.left += [worker] * (kind == "leave")
        elif kind == "freeze":
            worker.process.send_signal(signal.SIGSTOP)
            self.frozen.add(worker)
            self.repairs.append(
                (until, lambda: (worker.process.send_signal(signal.SIGCONT), self.frozen.remove(worker)))
            )
        elif kind in ("broker kill", "broker freeze"):
            self.broker_is_away = True
            (broker.kill if kind == "broker kill" else broker.freeze)()
            self.repairs.append((until, broker.launch if kind == "broker kill" else broker.thaw))
            self.repairs.append((until + 20, lambda: setattr(self, "broker_is_away", False)))
        elif kind == "poison":
            self.poisoned.append(self.send(self.pipeline.topic("diagnoses"), site, poison(random, site, now_ms())))
        else:
            self.late_until = until
        self.faults[kind] += 1

    def repair(self, now):
        for due, action in [each for each in self.repairs if each[0] <= now]:
            self.repairs.remove((due, action))
            action()

    def check(self, events, poisoned):
        if not self.workers:
            self.join()
        pipeline = self.pipeline
        assert [each.process.wait(90) for each in self.left] == [0] * len(self.left)
        assert len(pipeline.assert_agrees(self.workers, events)) > len(SITES)
        assert [each.terminate() for each in self.workers] == [0] * len(self.workers)
        origins = [f"{each.topic}/{each.partition}/{each.offset}" for each in poisoned]
        assert_published_once(pipeline.transitions(), self.cluster.read(pipeline.topic("rejected")), origins)


def recovery_from_a_hung_broker(cluster, directory, start, number):
    """Seconds from the cluster's having new leaders until the worker is ready and shows an event sent since."""
    pipeline, hung = Pipeline(cluster, directory, start).create_topics(), cluster.brokers[number]
    pipeline.send([diagnosis(0) | {"time": now_ms()}])
    worker = pipeline.worker(checkpoint_every="30s").ready()
    others = [each.address for each in cluster.brokers if each is not hung]
    hung.freeze()
    try:
        listing = [tool("kcat"), "-b", others[0], "-L"]
        eventually(lambda: b" 2 brokers:" in subprocess.run(listing, capture_output=True).stdout)
        chosen = time.monotonic()
        with closing(KafkaProducer(bootstrap_servers=others)) as producer:
            event = diagnosis(0, "danger") | {"time": now_ms()}
            producer.send(pipeline.topic("diagnoses"), format_event(event).encode(), b"s").get(60)

        def is_back():
            samples = worker.metrics()
            return samples.value("monrisk_ready") and samples.value("monrisk_element_condition", condition="danger")

        eventually(is_back, 300)
        return time.monotonic() - chosen
    finally:
        worker.kill()
        hung.thaw()
        cluster.start()
