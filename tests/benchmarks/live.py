"""The worker on real Kafka: throughput beside its peers, latency, memory and recovery."""

import json
import multiprocessing
import re
import subprocess
import sys
import time
from itertools import cycle, groupby, islice
from statistics import median

import numpy as np
from confluent_kafka import Producer

from risk_core import format_event, format_time
from risk_core.timebase import DAY, HOUR, SECOND
from streams.clock import now_ms
from streams.simulator.events import simulate
from streams.simulator.plant import SHORT_INCIDENTS, Incident, plant_text, site_names
from tests.benchmarks.peers import evidence_key
from tests.support.processes import environment
from tests.support.tools import ROOT, eventually

SITES = site_names(50)
ROUNDS = 3
FAUST_EVENTS = 100_000  # it would need minutes for them all
CHECKPOINT_EVERY = "5s"  # as often as Quix Streams commits
LATENCY_S = 40
MEMORY_DAYS, WINDOWS_FULL_DAY = 24, 10


def publish(pipeline, events):
    producer = Producer({"bootstrap.servers": pipeline.broker.address, "partitioner": "murmur2", "linger.ms": 20})
    topics = pipeline.connection.event_topics
    for number, event in enumerate(events):
        producer.produce(topics[event["type"]], format_event(event), event["site"])
        if not number % 50_000:
            producer.flush()
    assert not producer.flush(60)


def metric(worker, name):
    return sum(map(float, re.findall(rf"^{name}\S* (\S+)$", worker.get("/metrics")[1], re.MULTILINE)))


def worker_rate(worker, count):
    """From the first scrape that shows an event to the first that shows them all."""
    first = eventually(lambda: metric(worker, "monrisk_events_total"))
    began = time.perf_counter()
    while metric(worker, "monrisk_events_total") < count:
        time.sleep(0.2)
    return (count - first) / (time.perf_counter() - began)


def peer_rate(pipeline, name, count, held):
    command = [sys.executable, "-m", "tests.benchmarks.peers", name, pipeline.broker.address, pipeline.name, str(count)]
    env = environment({"PYTHONPATH": str(ROOT)})
    process = subprocess.run(command, cwd=pipeline.directory, env=env, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    result = json.loads(process.stdout)
    assert result["held"] == held, (name, result, held)
    return result["rate"]


def throughput(new_pipeline, report):
    rounds = []
    for _ in range(ROUNDS):
        pipeline, end = new_pipeline(), now_ms()
        incidents = [Incident(name, end - (5 + 5 * n) * HOUR) for n, name in enumerate(SHORT_INCIDENTS)]
        events = list(simulate(SITES, end - 4 * DAY, end, 0, incidents))
        pipeline.plant, count = plant_text(SITES, end - 4 * DAY), len(events)
        distinct = len({(event["site"], evidence_key(event)) for event in events})
        publish(pipeline, events)
        worker = pipeline.worker(checkpoint_every=CHECKPOINT_EVERY)
        rates = {"worker": worker_rate(worker, count)}
        assert pipeline.assert_agrees([worker], events)
        worker.terminate()
        for name, read, held in (
            ("quix", count, distinct),
            ("quix_without_changelog", count, distinct),
            ("faust_per_message", FAUST_EVENTS, FAUST_EVENTS),
            ("bare_fetch", count, count),
        ):
            rates[name] = peer_rate(pipeline, name, read, held)
        rounds.append(rates)
    rate = median(each["worker"] for each in rounds)
    for name, least in (("quix", 2), ("quix_without_changelog", None), ("faust_per_message", 10), ("bare_fetch", None)):
        ratios = sorted(each["worker"] / each[name] for each in rounds)
        peer = median(each[name] for each in rounds)
        detail = f"{rate:,.0f} against {peer:,.0f} events/s; rounds from {ratios[0]:.2f} to {ratios[-1]:.2f}"
        report(f"worker / {name}", median(ratios), detail, at_least=least)
    latency(pipeline, events[:100_000], rate / 5, report)


def paced(events, rate):
    """The same mix, dated now."""
    began, upcoming = time.perf_counter(), cycle(events)
    for batch in range(LATENCY_S * 100):
        time.sleep(max(0, began + batch / 100 - time.perf_counter()))
        yield from ({**event, "time": now_ms()} for event in islice(upcoming, round(rate / 100)))


def latency(pipeline, events, rate, report):
    """Every diagnosis up to the one that a scrape shows for an element has reached /metrics by then."""
    worker = pipeline.worker(checkpoint_every=CHECKPOINT_EVERY).ready()
    sender = multiprocessing.get_context("fork").Process(target=publish, args=(pipeline, paced(events, rate)))
    began, seen, waits = time.time(), None, []
    sender.start()
    while sender.is_alive():
        text, now = worker.get("/metrics")[1], time.time()
        shown = np.array(re.findall(r"^monrisk_element_last_diagnosis\S+ (\S+)$", text, re.MULTILINE), dtype=float)
        assert len(shown) == 1000, "figures were withheld"
        if seen is not None:
            fresh = (shown > seen) & (seen > began)
            waits += [
                now - np.linspace(a, b, round((b - a) * 20) + 2)[1:]
                for a, b in zip(seen[fresh], shown[fresh], strict=True)
            ]
        seen = shown
        time.sleep(0.2)
    offered, waits = rate * LATENCY_S / (time.time() - began), np.concatenate(waits)
    assert sender.exitcode == 0 and offered > 0.95 * rate
    worker.terminate()
    report(
        "event to /metrics, p99, s",
        np.quantile(waits, 0.99),
        f"median {np.median(waits):.2f} s at {offered:,.0f} events/s",
        at_most=2,
    )


def endurance(new_pipeline, report):
    """Weeks of events, a day at a time. The worker is killed at the end, and a twin once the windows are full."""
    pipeline, start = new_pipeline(), now_ms() - MEMORY_DAYS * DAY
    pipeline.plant = plant_text(SITES, start)
    worker = pipeline.worker().ready()
    sent, memory, recovery = 0, {}, {}
    events = simulate(SITES, start, start + MEMORY_DAYS * DAY - 1)
    for day, group in groupby(events, lambda event: (event["time"] - start) // DAY + 1):
        sent += len(batch := list(group))
        publish(pipeline, batch)
        eventually(lambda sent=sent: metric(worker, "monrisk_events_total") == sent)
        caught_up(worker)
        memory[day] = metric(worker, "process_resident_memory_bytes") / 1e6
        if day == WINDOWS_FULL_DAY:
            flags = ("--group", f"{pipeline.name}-twin")
            twin = pipeline.worker(*flags)
            caught_up(twin)
            recovery[day] = recover(pipeline, twin, batch[-1]["time"], flags)
    recovery[day] = recover(pipeline, worker, batch[-1]["time"])
    early, late = (median(memory[each] for each in range(first, first + 3)) for first in (WINDOWS_FULL_DAY, day - 2))
    report(
        "memory, MB",
        max(memory.values()),
        "by day: " + " ".join(f"{each:.0f}" for each in memory.values()),
        at_most=500,
    )
    report(f"memory, day {day} / day {WINDOWS_FULL_DAY}", late / early, "", at_most=1.05)
    for day, seconds in recovery.items():
        report(f"recovery after {day} days, s", seconds, "", at_most=30)


def caught_up(worker):
    """Waits until all that was sent is judged, and then stored."""
    sent = format_time(now_ms() // SECOND * SECOND)

    def judged():
        result = worker.json()
        return result["ready"] and all((site["judged_until"] or "") > sent for site in result["sites"].values())

    eventually(judged, 300)
    since = time.time()
    eventually(lambda: metric(worker, "monrisk_last_checkpoint") > since + 2)


def recover(pipeline, worker, instant, flags=()):
    """From kill -9 until a new process is ready. It must then give the same figures."""

    def figures(server):
        sites = server.json(f"/api/assessment?at={format_time(instant)}")["sites"]
        return {name: site | {"judged_until": None} for name, site in sites.items()}

    before, began = figures(worker), time.perf_counter()
    worker.kill()
    successor = pipeline.worker(*flags).ready()
    seconds = time.perf_counter() - began
    after = figures(successor)
    assert sorted(before) == sorted(after) == SITES
    for name in SITES:
        assert after[name] == before[name], (before[name], after[name])
    successor.terminate()
    return seconds
