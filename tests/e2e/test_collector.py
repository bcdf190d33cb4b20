"""The real `monrisk collect` on a SQLite journal, with each of its outputs."""

import json

from tests.support.journal import Journal
from tests.support.processes import monrisk, replay
from tests.support.tools import eventually, free_port

TOKEN, PASSWORD = "open-sesame-7", "hunter2-of-the-plant"


def assert_assesses(server, journal):
    """With every alarm counted, and the feed known to be up."""

    def agrees():
        samples = server.metrics()
        counts = {each: samples.value("monrisk_site_alarms", outcome=each) for each in journal.outcomes}
        assert counts == journal.outcomes
        return samples.value("monrisk_site_feed_up", feed="alarms") == 1

    eventually(agrees)


def test_a_runner_that_is_away_and_a_kill_lose_nothing_and_the_spool_is_bounded(tmp_path, start):
    journal, port = Journal(tmp_path, "spool_mb = 0.001").add(20), free_port()
    command, token = ("collect", journal.sources, "--url", f"http://127.0.0.1:{port}"), {"MONRISK_TOKEN": TOKEN}
    first = start(*command, env=token)
    eventually(lambda: first.metrics().value("monrisk_collector_spool_bytes") > 1000 and "output is away" in first.log)
    held = first.metrics()
    journal.add(80)
    rival = monrisk(*command, status=1)
    assert "is in use by another collector" in rival.stderr
    later = first.metrics()
    assert later.value("monrisk_source_records_total") == 40 and later.value("monrisk_collector_output_up") == 0
    assert later.value("monrisk_collector_spool_bytes") < held.value("monrisk_collector_spool_bytes") + 200
    status, body = first.get("/readyz")
    assert status == 503 and "the output: cannot reach" in body
    first.kill()

    runner = start("run", "--data", tmp_path / "data", port=port, env=token)
    second = start(*command, env=token)
    assert_assesses(runner, journal)
    runner.kill()
    journal.add(20)
    eventually(lambda: second.metrics().value("monrisk_collector_output_up") == 0)
    runner = start("run", "--data", tmp_path / "data", port=port, env=token)
    assert_assesses(runner, journal)
    assert second.terminate() == 0
    eventually(lambda: runner.metrics().value("monrisk_site_feed_up", feed="alarms") == 0)
    assert TOKEN not in first.log + second.log + rival.stderr


def test_one_process_collects_and_assesses_while_another_source_fails_and_shows_no_secret(tmp_path, start):
    journal = Journal(tmp_path).add(8).insert([("yesterday", "A0", "raised")])
    with journal.sources.open("a") as file:
        file.write('[[sources]]\nkind = "sql"\nname = "dead"\nurl = { env = "PLANT_URL" }\ntable = "t"\ncursor = "id"')
    env = {"PLANT_URL": f"postgresql+pg8000://monrisk:{PASSWORD}@127.0.0.1:{free_port()}/plant"}
    runner = start("run", "--data", tmp_path / "data", "--collect", journal.sources, env=env)
    assert_assesses(runner, journal)
    eventually(lambda: "dead: " in runner.log)
    samples = runner.metrics()
    assert [samples.value("monrisk_source_up", source=each) for each in ("sql", "dead")] == [1, 0]
    assert samples.value("monrisk_source_rejected_records_total", reason="invalid_field") == 1
    assert runner.terminate() == 0

    (rejected,) = map(json.loads, (tmp_path / "data/collector/rejected.jsonl").read_text().splitlines())
    assert (rejected["source"], rejected["reason"]) == ("sql", "invalid_field")
    assert "'yesterday' is not a date" in rejected["error"] and json.loads(rejected["record"])["id"] == "17"
    stored = b"".join(each.read_bytes() for each in (tmp_path / "data").rglob("*") if each.is_file())
    assert PASSWORD not in runner.log and PASSWORD.encode() not in stored


def test_events_reach_kafka_from_a_collector_and_then_from_a_worker_that_takes_over(tmp_path, pipeline):
    journal = Journal(tmp_path).add(8)
    assert "16 events" in monrisk("collect", journal.sources, "--once", *pipeline.flags).stderr
    assert {each.key for each in pipeline.broker.read(pipeline.topic("alarms"))} == {b"s"}
    worker = pipeline.worker("--collect", journal.add(4).sources)
    assert_assesses(worker, journal)
    assert worker.ready().terminate() == 0


def test_a_check_sends_and_stores_nothing_and_once_gives_a_replay_everything(tmp_path):
    journal = Journal(tmp_path).add(12)
    check = monrisk("collect", journal.sources, "--check", "--url", f"http://127.0.0.1:{free_port()}")
    assert check.stdout.startswith("sql: connected") and check.stdout.count("-> {") == 5 and not check.stderr
    events = monrisk("collect", journal.sources, "--once").stdout
    assert replay("-", input=events)["sites"]["s"]["alarms"] == journal.outcomes
    assert sorted(each.name for each in tmp_path.iterdir()) == ["journal.db", "sources.toml"]
