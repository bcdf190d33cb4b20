"""The processor time of 200 sites at the paper's pace, beside that of an earlier release on the same topics."""

import subprocess
import sys
import time
from statistics import median

from risk_core.timebase import HOUR
from tests.benchmarks.live import every
from tests.benchmarks.traffic import Sender, Traffic
from tests.support.tools import ROOT

RELEASE = "05bc3ca"
FULL_WINDOWS_HOURS = 31  # the diagnosis and revision windows
_SCRAPE_EVERY_S = 5


def measure(bench):
    release = _unpack_release(bench.directory / "release")
    traffic = Traffic(bench.sites(200), (bench.options.hours or FULL_WINDOWS_HOURS) * HOUR)
    backlog, future = bench.publish(traffic), traffic.future()
    workers = [bench.worker(backlog), bench.worker(backlog, own_topics=False, cwd=release)]
    with Sender(backlog.connection, traffic, future).sending(future.times) as sender:
        for worker in workers:
            worker.wait_until_ready()
        ready = time.time()
        for worker in workers:
            worker.wait_for_checkpoint(ready)  # the first one stores the whole backlog
        began, before = time.time(), sender.sent
        shares = [_shares_of_a_core(workers, bench.options.seconds or 30) for _ in bench.rounds(4)]
        pace = (sender.sent - before) / (time.time() - began)
    for worker in workers:
        worker.assert_has_all(backlog.count + sender.sent, traffic.diagnoses(future), future.times[sender.sent - 1])
    ours, theirs = zip(*shares, strict=True)
    detail = f"{len(traffic.names)} sites, {pace:.1f} events/s"
    bench.report(f"processor time, {RELEASE} / now", [old / new for new, old in shares], detail, at_least=5)
    for name, worker, rounds in zip(("now", RELEASE), workers, (ours, theirs), strict=True):
        scrape = worker.scrape()
        stored = scrape.total("monrisk_last_checkpoint_timestamp_seconds") > began
        detail = f"{median(rounds):.3f} of a core, {worker.memory_mb('VmRSS'):.0f} MB, {scrape.series():,} series"
        detail += "" if stored else "; NO CHECKPOINT fell in the watched time"
        bench.report(f"{name}, % of a core", [100 * each for each in rounds], detail)
        worker.kill()


def _unpack_release(directory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"quiet: commit {RELEASE} is not in this copy; it needs a clone with the full history")
    directory.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=directory, check=True)
    where = [sys.executable, "-c", "import risk_core, streams; print(risk_core.__file__, streams.__file__)"]
    assert subprocess.check_output(where, cwd=directory, text=True).count(str(directory.resolve())) == 2
    return directory


def _shares_of_a_core(workers, seconds):
    began, before = time.time(), [worker.processor_s() for worker in workers]
    for _ in every(_SCRAPE_EVERY_S, max(1, seconds // _SCRAPE_EVERY_S)):
        for worker in workers:
            assert worker.scrape(compressed=True).is_current(), "figures were withheld"
    return [(worker.processor_s() - old) / (time.time() - began) for worker, old in zip(workers, before, strict=True)]
