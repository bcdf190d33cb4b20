"""One worker on one core with 2,000 sites at the paper's pace. The sizing in docs/operations.md rests on it."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from risk_core import parse_time
from risk_core.timebase import HOUR
from streams.clock import now_ms
from tests.benchmarks.live import every
from tests.benchmarks.quiet import FULL_WINDOWS_HOURS
from tests.benchmarks.traffic import Sender, Traffic
from tests.support.processes import COMMAND
from tests.support.tools import tool

_SCRAPE_EVERY_S = 15
_PROBE_EVERY_MS = 500


def measure(bench):
    hours, seconds = bench.options.hours or FULL_WINDOWS_HOURS, bench.options.seconds or 30
    traffic = Traffic(bench.sites(2000), hours * HOUR)
    backlog, future = bench.publish(traffic), traffic.future()
    diagnoses, started = traffic.diagnoses(future), time.time()
    worker = bench.worker(backlog, command=[tool("taskset"), "-c", str(max(os.sched_getaffinity(0))), *COMMAND])
    with Sender(backlog.connection, traffic, future).sending(future.times) as sender:
        worker.wait_until_ready()
        ready = time.time()
        # Each partition's first checkpoint stores, and prunes, the whole backlog. They take turns for 30 s.
        worker.wait_for_checkpoint(ready + 30, pause_s=_SCRAPE_EVERY_S)
        rounds = [_round(worker, traffic, future, diagnoses, seconds) for _ in bench.rounds(3)]
    peak, series = worker.memory_mb("VmHWM"), worker.scrape(compressed=True).series()
    worker.assert_has_all(backlog.count + sender.sent, diagnoses, future.times[sender.sent - 1])
    figures = {name: [each[name] for each in rounds] for name in rounds[0]}
    detail = f"{len(traffic.names):,} sites, {series:,} series"
    bench.report("share of its core", figures.pop("share"), detail, at_most=1)
    detail = f"{worker.memory_mb('VmRSS'):,.0f} MB at the end"
    bench.report("peak memory, MB", [peak], detail, pick=max, at_most=4000)
    bench.report(f"start on {hours:g} h of history, s", [ready - started], f"{backlog.count:,} events")
    bench.report("longest scrape, s", figures.pop("scrape"), pick=max)
    bench.report("scrapes with figures withheld", figures.pop("withheld"), pick=max, at_most=0)
    for name, ages in figures.items():
        bench.report(f"age by {name}, s", ages, pick=max, at_most=2)
    worker.kill()


def _round(worker, traffic, future, diagnoses, seconds):
    """The worst of each figure. A scrape's age is taken when it has arrived."""
    count = max(1, seconds // _SCRAPE_EVERY_S)
    began, before = time.time(), worker.processor_s()
    with ThreadPoolExecutor(1) as pool:
        probes = pool.submit(_probe, worker, traffic, future, (began + count * _SCRAPE_EVERY_S) * 1000)
        scrapes = [worker.scrape(compressed=True) for _ in every(_SCRAPE_EVERY_S, count)]
    return {
        "share": (worker.processor_s() - before) / (time.time() - began),
        "scrape": max(each.arrived - each.asked for each in scrapes),
        "withheld": sum(not each.is_current() for each in scrapes),
        "last assessment": max(each.arrived - each.total("monrisk_last_assessment_timestamp") for each in scrapes),
        "oldest event not shown": max(_oldest_not_shown(each, diagnoses) for each in scrapes),
        "slowest probe": max(probes.result()),
    }


def _oldest_not_shown(scrape, diagnoses):
    shown = scrape.last_diagnoses()
    missing = (times[times > shown.get(key, 0)] for key, times in diagnoses.items())
    return max(0, scrape.arrived - min(times[0] for times in missing if len(times)) / 1000)


def _probe(worker, traffic, future, until):
    """Twice a second, the next diagnosis is followed until its site's assessment has it."""
    future, waits = future[traffic.types(future) == "diagnosis"], []
    while True:
        number = np.searchsorted(future.times, now_ms() + _PROBE_EVERY_MS)
        [((site, element), [sent])] = traffic.diagnoses(future[number : number + 1]).items()
        if sent > until and waits:
            return waits
        time.sleep(max(0, sent / 1000 - time.time()))
        shown = None
        while not shown or parse_time(shown) < sent:
            assert now_ms() < sent + 120_000, f"{site} has not shown a diagnosis in two minutes"
            time.sleep(0.1)
            shown = worker.json(f"/api/assessment?site={site}")["sites"][site]["elements"][element]["last_diagnosis"]
        waits.append(time.time() - sent / 1000)
