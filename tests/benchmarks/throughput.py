"""The worker's throughput beside its peers, and how its processor time grows with the events and the sites."""

import json
import subprocess
import sys
from statistics import median

from risk_core import format_time, parse_time
from risk_core.timebase import DAY
from tests.benchmarks.live import catch_up
from tests.benchmarks.traffic import Traffic
from tests.support.agreement import standing
from tests.support.events import fleet_of
from tests.support.processes import environment
from tests.support.tools import CACHE, ROOT, eventually, tool

SITES, SPAN_MS = 50, 4 * DAY
CHECKPOINTS = ("--checkpoint-every", "5s")  # as often as the peers commit
_TARGETS = {"Quix Streams": 5, "Kafka Streams, RocksDB": 1, "Kafka Streams, in memory": 1, "a bare fetch": 0.4}


def measure(bench):
    sites = bench.sites(SITES)
    full = bench.publish(Traffic(sites, SPAN_MS, incidents=True))
    third = bench.publish(Traffic(sites, SPAN_MS / 3, incidents=True))  # for the two slowest peers
    tenths = {
        "events": bench.publish(Traffic(sites, SPAN_MS / 10, incidents=True)),
        "sites": bench.publish(Traffic(max(1, sites // 10), SPAN_MS, incidents=True)),
    }
    java = KafkaStreams(bench)
    java.begin("rocksdb", third)  # its warming up and the replay are not timed, so they run together
    java.begin("memory", full)
    replay = Replay(full.traffic)
    java.result(third)
    java.result(full)
    runs, peers, growth = [], {name: [] for name in _TARGETS}, {name: [] for name in tenths}
    for _ in bench.rounds(3):
        runs.append(run_worker(bench, full, replay))
        peers["a bare fetch"].append(python_peer(bench, sys.executable, "bare_fetch", full, full.count))
        peers["Kafka Streams, RocksDB"].append(java.rate("rocksdb", third))
        peers["Kafka Streams, in memory"].append(java.rate("memory", full))
        quix = python_peer(bench, CACHE / "quix/bin/python", "quix", third, third.traffic.distinct())
        peers["Quix Streams"].append(quix)
        for name, tenth in tenths.items():
            growth[name].append(runs[-1].processor_s / run_worker(bench, tenth).processor_s)
    java.end()
    bench.report("worker, 1,000 events/s", [run.rate / 1000 for run in runs], f"{full.count:,} events, {sites} sites")
    current = f"{full.count / median(run.current_s for run in runs):,.0f} events/s"
    bench.report("backlog judged and shown, s", [run.current_s for run in runs], current)
    for name, rates in peers.items():
        ratios = [run.rate / rate for run, rate in zip(runs, rates, strict=True)]
        detail = f"it reads {median(rates):,.0f} events/s ({min(rates):,.0f} to {max(rates):,.0f})"
        bench.report(f"worker / {name}", ratios, detail, at_least=_TARGETS[name])
    for name, ratios in growth.items():
        detail = f"processor time for {full.count:,} events against {tenths[name].count:,}"
        bench.report(f"live, ten times the {name}", ratios, detail, at_most=12)


def run_worker(bench, backlog, replay=None):
    worker = bench.worker(backlog, *CHECKPOINTS)
    run = catch_up(worker, backlog.count)
    if replay:
        eventually(lambda: replay.agrees(worker, bench.broker), 30)
    worker.kill()
    return run


class Replay:
    """What a replay says at the end of the history. It is worked out once for all rounds."""

    def __init__(self, traffic):
        lines = (line for batch in traffic.history() for line in traffic.records(batch)[1].to_pylist())
        fleet, self._at = fleet_of(lines, traffic.plant), traffic.end - 1
        self._sites = {name: json.loads(json.dumps(site.to_json())) for name, site in fleet.assess(self._at).items()}
        self._moves = {move.id: move.to_json() for move in fleet.transitions(self._at)}
        assert self._moves

    def agrees(self, worker, broker):
        result = worker.json(f"/api/assessment?at={format_time(self._at)}")
        assert sorted(result["sites"]) == sorted(self._sites)
        for name, site in result["sites"].items():
            assert site.pop("judged_until") and not site.pop("catching_up")
            _assert_same(site, self._sites[name], name)
        _assert_same({move["id"]: move for move in result["transitions"]}, self._moves, "transitions")
        published = standing(json.loads(each.value) for each in broker.read(worker.connection.topic("transitions")))
        ids = {key for key, move in published.items() if parse_time(move["time"]) <= self._at}
        assert ids == set(self._moves), f"published or replayed, but not both: {ids ^ set(self._moves)}"
        return True


def _assert_same(live, replayed, place):
    if isinstance(live, dict) and isinstance(replayed, dict):
        for key in live | replayed:
            _assert_same(live.get(key, "absent"), replayed.get(key, "absent"), f"{place}/{key}")
    assert live == replayed, f"{place}: the worker has {live}, and a replay {replayed}"


def python_peer(bench, python, name, backlog, held):
    topics = backlog.connection.event_topics.values()
    command = [python, "-m", "tests.benchmarks.peers", name, bench.broker.address, str(backlog.count), *topics]
    env = environment({"PYTHONPATH": str(ROOT)})
    process = subprocess.run(command, cwd=bench.directory, env=env, capture_output=True, text=True, timeout=900)
    assert process.returncode == 0, process.stderr
    result = json.loads(process.stdout)
    assert result["held"] == held, (name, result, held)
    return result["rate"]


class KafkaStreams:
    """One Java process for all passes, so that the timed ones run compiled code."""

    def __init__(self, bench):
        source = ROOT / "tests/benchmarks/kafka_streams/Peer.java"
        options = ["-Xms3g", "-Xmx3g", "-XX:+UseParallelGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error"]
        command = [tool("java"), *options, "-cp", f"{CACHE}/kafka-streams/*", source, bench.broker.address]
        self._process = subprocess.Popen(
            [*command, bench.directory / "kafka-streams"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        bench.stack.callback(self.end)

    def begin(self, store, backlog):
        print(store, backlog.count, *backlog.connection.event_topics.values(), file=self._process.stdin, flush=True)

    def result(self, backlog):
        line = self._process.stdout.readline()
        assert line, "Kafka Streams has ended"
        result = json.loads(line)
        assert result["held"] == backlog.traffic.distinct(), result
        return result["rate"]

    def rate(self, store, backlog):
        self.begin(store, backlog)
        return self.result(backlog)

    def end(self):
        self._process.kill()
        self._process.wait()
