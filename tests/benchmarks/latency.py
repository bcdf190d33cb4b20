"""From an event's time to the scrape that shows it, at a fifth of the worker's throughput."""

import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from statistics import median

import numpy as np

from risk_core.timebase import DAY
from streams.clock import now_ms
from tests.benchmarks.live import catch_up
from tests.benchmarks.throughput import CHECKPOINTS, SITES, SPAN_MS, run_worker
from tests.benchmarks.traffic import Sender, Traffic

_SEND_EVERY_MS = 10
_SCRAPE_PAUSE_S = 0.2


def measure(bench):
    sites, seconds = bench.sites(SITES), bench.options.seconds or 15
    backlog = bench.publish(Traffic(sites, SPAN_MS, incidents=True))
    if (rate := bench.options.rate) is None:
        rates = [run_worker(bench, backlog).rate for _ in bench.rounds(3)[:3]]
        bench.report("worker, 1,000 events/s", [rate / 1000 for rate in rates])
        rate = median(rates) / 5
    for name, rounds, rival, limit in (("", 5, nullcontext, 1), (", a core taken", 2, _core_taken, 2)):
        waits = [_round(bench, backlog.traffic, rate, seconds, rival) for _ in bench.rounds(rounds)]
        highs = [np.quantile(each, 0.99) for each in waits]
        detail = f"rounds {' '.join(f'{each:.2f}' for each in highs)} at {rate:,.0f} events/s for {seconds} s"
        bench.report(f"to /metrics{name}, p99, s", highs, detail, pick=max, at_most=limit)
        bench.report(f"to /metrics{name}, p50, s", [np.median(each) for each in waits])


@contextmanager
def _core_taken():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def _round(bench, mix, rate, seconds, rival):
    """A new worker with a day of history gets the events of `mix`, in their order but dated now."""
    history = bench.publish(Traffic(len(mix.names), DAY))
    worker = bench.worker(history, *CHECKPOINTS)
    catch_up(worker, history.count)
    batch = mix.between(mix.start, mix.end)
    numbers = np.arange(round(rate * seconds))
    batch = batch[numbers % len(batch)]
    sender = Sender(history.connection, mix, batch)
    times = now_ms() + 200 + (numbers * 1000 / rate).astype(int) // _SEND_EVERY_MS * _SEND_EVERY_MS
    scrapes, total = [], history.count + len(batch)
    with rival(), sender.sending(times):
        while not scrapes or not _shows_the_end(scrapes[-1][1], times[-1]) or sender.sent < len(batch):
            assert now_ms() < times[-1] + 120_000, "the worker is two minutes behind"
            time.sleep(_SCRAPE_PAUSE_S)
            scrape = worker.scrape()
            scrapes.append((scrape.arrived, scrape.last_diagnoses()))
    assert sender.behind_s < 0.05 * seconds, f"the sender fell {sender.behind_s:.1f} s behind"
    diagnoses = mix.diagnoses(replace(batch, times=times))
    worker.assert_has_all(total, diagnoses, times[-1])
    worker.kill()
    return _waits(diagnoses, scrapes)


def _shows_the_end(shown, end):
    return max(shown.values(), default=0) >= end - _SEND_EVERY_MS and now_ms() > end + 1000


def _waits(diagnoses, scrapes):
    """For each diagnosis, the seconds to the end of the first scrape that shows it or a later one of its element.

    One that no scrape showed is timed to now, when the check has seen it.
    """
    arrivals, waits = np.array([*(arrived for arrived, _ in scrapes), time.time()]), []
    for key, times in diagnoses.items():
        shown = np.maximum.accumulate([each.get(key, 0) for _, each in scrapes])
        waits.append(arrivals[np.searchsorted(shown, times)] - times / 1000)
    return np.concatenate(waits)
