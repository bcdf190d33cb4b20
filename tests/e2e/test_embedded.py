"""`monrisk run` with no broker."""

import json
import resource
import subprocess
import sys
import threading
import time
from random import Random

import pytest

from tests.support.agreement import assert_agrees_with_replay, eventful_history
from tests.support.events import as_lines, diagnosis, shift, write_events
from tests.support.processes import fetch, monrisk
from tests.support.tools import eventually, whole_lines


class Embedded:
    def __init__(self, directory, start):
        self.data, self._start, self._plant_path = directory / "data", start, directory / "plant.toml"
        self.plant, self.events = eventful_history(sites=1, hours=40)
        self.lines = as_lines(self.events)

    def run(self, checkpoint_every="1s", **options):
        self._plant_path.write_text(self.plant)
        flags = ("--data", self.data, "--plant", self._plant_path, "--checkpoint-every", checkpoint_every)
        return self._start("run", *flags, **options)

    def records(self, name):
        return [json.loads(line) for line in whole_lines(self.data / name)]

    def assert_agrees(self, server, events=None):
        assert_agrees_with_replay(
            [server], events or self.events, self.plant, lambda: self.records("transitions.jsonl")
        )


@pytest.fixture
def embedded(tmp_path, start):
    return Embedded(tmp_path, start)


def test_posted_events_agree_with_replay_across_a_restart_and_the_journal_replays(embedded):
    server = embedded.run("1h")
    assert server.post(embedded.lines) == (200, {"accepted": len(embedded.lines), "rejected": 0, "errors": []})
    embedded.assert_agrees(server)
    assert "in use by another" in monrisk("run", "--data", embedded.data, "--port", 0, status=1).stderr
    assert server.terminate() == 0
    journal = sorted((embedded.data / "journal").iterdir())
    assert json.loads(monrisk("replay", *journal, "--json").stdout)["events"]["accepted"] == len(embedded.lines)
    for path in journal:
        path.unlink()
    again = embedded.run("1h")
    embedded.assert_agrees(again)
    extra = {**embedded.events[-1], "time": embedded.events[-1]["time"] + 1}
    assert again.post(as_lines([extra]))[0] == 200
    again.kill()
    embedded.assert_agrees(embedded.run(), [*embedded.events, extra])


def test_events_come_from_a_pipe_or_a_file_and_the_runner_outlives_them(embedded, tmp_path):
    with write_events(tmp_path / "first.jsonl", embedded.events[:5000]).open() as file:
        first = embedded.run(stdin=file)
    embedded.assert_agrees(first, embedded.events[:5000])
    first.kill()
    second = embedded.run(stdin=subprocess.PIPE)
    second.process.stdin.write("\n".join(["x" * 3_000_000, *embedded.lines[5000:]]).encode())
    second.process.stdin.close()
    embedded.assert_agrees(second)
    assert "stdin:1: the record is over the limit" in second.log


def test_a_post_names_the_line_and_field_and_keeps_the_rejected_record(start, tmp_path):
    server = start("run", "--data", tmp_path / "data")
    lines = as_lines([diagnosis(0), diagnosis(1, "fine")])
    status, body = server.post(lines)
    assert (status, body["accepted"], body["errors"][0]["line"]) == (422, 1, 2)
    assert body["errors"][0]["error"].startswith("state: ")
    assert json.loads((tmp_path / "data/rejected.jsonl").read_text())["record"] == lines[1]
    assert server.metrics().value("monrisk_rejected_events_total", reason="invalid_field") == 1
    assert server.post([json.dumps([diagnosis(2), diagnosis(3)], indent=2)])[1]["accepted"] == 2
    assert server.post([])[0] == 400
    assert server.post(["x" * (17 << 20)])[0] == 413
    assert server.post(lines[:1], {"Origin": "https://elsewhere.example"})[0] == 403
    assert server.get("/api/assessment?at=noon")[0] == 400
    assert server.get("/api/assessment?site=other")[0] == 404
    assert server.url.startswith("http://127.0.0.1:")
    port = server.url.rpartition(":")[2]
    assert "cannot listen" in monrisk("run", "--data", tmp_path / "other", "--port", port, status=1).stderr


def test_with_a_token_posting_needs_it(start, tmp_path):
    server = start("run", "--data", tmp_path / "data", env={"MONRISK_TOKEN": "open-sesame"})
    lines = as_lines([diagnosis(0)])
    statuses = [server.post(lines, headers)[0] for headers in ({}, {"Authorization": "Bearer open-sesamé"})]
    assert statuses == [401, 401]
    assert server.post(lines, {"Authorization": "Bearer open-sesame"})[0] == 200
    assert "sesame" not in server.log


def test_kill_9_at_seeded_moments_and_torn_writes_lose_no_accepted_event(embedded):
    random, waiting = Random(5), list(embedded.lines)

    def post_until_refused(url):
        try:
            while waiting and fetch(url + "/api/events", "\n".join(waiting[:40]).encode())[0] == 200:
                del waiting[:40]  # never sent again: the runner has promised to keep them
                time.sleep(0.03)
        except Exception:
            pass

    for _ in range(4):
        server = embedded.run()
        poster = threading.Thread(target=post_until_refused, args=(server.url,))
        poster.start()
        time.sleep(random.uniform(0.5, 2))
        server.kill()
        poster.join()
        for path in [*sorted((embedded.data / "journal").iterdir())[-1:], embedded.data / "transitions.jsonl"]:
            with path.open("a") as file:
                file.write('{"type":"diagn')
        (embedded.data / "checkpoint.new").write_text("torn")
    assert 0 < len(waiting) < len(embedded.lines)
    server = embedded.run()
    assert server.post(waiting)[0] == 200
    embedded.assert_agrees(server)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_disk_that_takes_no_more_refuses_events_and_loses_none_it_accepted(embedded):
    server = embedded.run()
    assert server.post(embedded.lines[:5000])[0] == 200
    (journal,) = (embedded.data / "journal").iterdir()
    size = journal.stat().st_size
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size + 1000, resource.RLIM_INFINITY))
    status, body = server.post(embedded.lines[5000:])
    assert (status, journal.stat().st_size) == (507, size)
    assert "nothing was accepted" in body["error"]
    assert server.get("/readyz")[0] == 503

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    assert server.post(embedded.lines[5000:])[0] == 200
    server.ready().kill()
    embedded.assert_agrees(embedded.run())


def test_a_damaged_checkpoint_and_a_mistyped_window_are_announced_and_cost_nothing(embedded):
    server, plant = embedded.run(), embedded.plant
    assert server.post(embedded.lines)[0] == 200
    embedded.assert_agrees(server)
    assert server.terminate() == 0
    path = embedded.data / "checkpoint"
    path.write_bytes(path.read_bytes().replace(b'"judged_until":1', b'"judged_until":2'))

    embedded.plant = plant + '\n[defaults]\nverification_window = "12m"\n'
    mistaken = embedded.run().ready()
    eventually(lambda: "is kept until" in " ".join(mistaken.json("/readyz")["notices"]))
    notices = " ".join(mistaken.json()["notices"])
    assert "checkpoint was damaged" in notices and "for months write 365d" in notices
    assert "checkpoint was damaged" in mistaken.log
    assert mistaken.terminate() == 0

    embedded.plant = plant
    embedded.assert_agrees(embedded.run())


def test_the_flags_for_hosts_reading_and_operators(start, tmp_path):
    flags = ("--data", tmp_path / "data", "--allow-host", "Risk.Example", "--keep-operators", "--omit-rejected")
    server = start("run", *flags, env={"MONRISK_READ_TOKEN": "open-sesame"})
    token = {"Authorization": "Bearer open-sesame"}
    requests = ({}, token, token | {"Host": "risk.example"}, token | {"Host": "other.example"})
    assert [fetch(server.url + "/metrics", None, headers)[0] for headers in requests] == [401, 200, 200, 403]
    assert server.post(as_lines([shift(0, 3, "Olena"), shift(0, -1, "Taras")]))[0] == 422
    stored = "".join(path.read_text() for path in (tmp_path / "data").rglob("*.jsonl"))
    assert "Olena" in stored and "Taras" not in stored
    assert "sesame" not in server.log


def test_a_served_replay_checks_the_host_too(start, tmp_path):
    events = write_events(tmp_path / "events.jsonl", [diagnosis(0), diagnosis(600)])
    server = start("replay", events, "--serve", env={"MONRISK_ALLOW_HOST": "a.example,b.example"})
    assert [fetch(server.url, None, {"Host": f"{name}.example"})[0] for name in "abc"] == [200, 200, 403]
    assert fetch(server.url + "/api/playback", b"{}", {"Content-Encoding": "gzip"})[0] == 400
