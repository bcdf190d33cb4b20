"""The memory of 1,000 elements at its peak in a backlog of weeks, and recovery after kill -9."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from risk_core import format_time
from risk_core.timebase import DAY
from tests.benchmarks.live import catch_up
from tests.benchmarks.traffic import Traffic

_SHORT_DAYS, _LONG_DAYS = 10, 24  # the alarm window is full in both


def measure(bench):
    backlogs = {days: bench.publish(Traffic(bench.sites(50), days * DAY)) for days in (_SHORT_DAYS, _LONG_DAYS)}
    peaks, rests, recoveries = ({days: [] for days in backlogs} for _ in range(3))
    for _ in bench.rounds(2):
        with ThreadPoolExecutor() as pool:  # nothing is timed here
            results = list(pool.map(partial(_read, bench), backlogs.values()))
        for (days, backlog), (worker, peak, rest) in zip(backlogs.items(), results, strict=True):
            peaks[days].append(peak)
            rests[days].append(rest)
            recoveries[days].append(_recover(bench, backlog, worker))
    for days, backlog in backlogs.items():
        detail = f"{backlog.count:,} events; then {max(rests[days]):.0f} MB"
        bench.report(f"peak memory in {days} days, MB", peaks[days], detail, pick=max, at_most=500)
    for name, memory in (("peak", peaks), ("resting", rests)):
        ratios = [long / short for short, long in zip(*memory.values(), strict=True)]
        bench.report(f"{name} memory, {_LONG_DAYS} days / {_SHORT_DAYS}", ratios, at_most=1.1)
    for days, seconds in recoveries.items():
        bench.report(f"recovery after {days} days, s", seconds, pick=max, at_most=30)


def _read(bench, backlog):
    """A worker that has read, judged and stored the backlog, with its peak and its present memory."""
    worker = bench.worker(backlog)
    catch_up(worker, backlog.count)
    # The partitions take turns at their checkpoints for 30 s, and freed memory is returned every 10 s.
    worker.wait_for_checkpoint(time.time() + 30)
    time.sleep(11)
    return worker, worker.memory_mb("VmHWM"), worker.memory_mb("VmRSS")


def _recover(bench, backlog, worker):
    """From kill -9 until a new process is ready. It must then give the same figures."""

    def figures(server):
        sites = server.json(f"/api/assessment?at={format_time(backlog.traffic.end)}")["sites"]
        return {name: site | {"judged_until": None} for name, site in sites.items()}

    before, began = figures(worker), time.perf_counter()
    worker.kill()
    successor = bench.worker(backlog, group=worker.group)
    successor.wait_until_ready()
    seconds = time.perf_counter() - began
    after = figures(successor)
    assert sorted(before) == sorted(after) == backlog.traffic.names
    for name, site in before.items():
        assert after[name] == site, name
    successor.kill()
    return seconds
