"""Replay from real Kafka, and into real Prometheus."""

import json
import subprocess

import pytest
from kafka import TopicPartition

from risk_core import format_time
from risk_core.timebase import HOUR, MINUTE, SECOND
from streams.clock import now_ms
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, Truth, plant_text
from tests.dashboards.looks import readout
from tests.support.agreement import eventful_history
from tests.support.dashboards import View, display
from tests.support.events import diagnosis, write_events
from tests.support.incident import INCIDENT, INCIDENT_FLAGS
from tests.support.kafka_admin import admin_of
from tests.support.monitoring import prometheus
from tests.support.processes import monrisk, parse_metrics, replay
from tests.support.tools import eventually, tool


def test_a_time_range_from_kafka_equals_the_same_events_from_a_file_and_leaves_no_trace(pipeline, tmp_path):
    _, events = eventful_history()
    pipeline.send(events)
    pipeline.broker.produce([{"topic": pipeline.topic("alarms"), "value": b"{", "partition": 1}])
    first, last = now_ms() - 10 * HOUR, now_ms() - HOUR
    inside = [each for each in events if first <= each["time"] <= last]
    expected = replay(write_events(tmp_path / "inside.jsonl", inside), "--at", format_time(last))
    with admin_of(pipeline.broker) as admin:
        groups = {each["group_id"] for each in admin.list_groups()}
        result = replay(*pipeline.flags, "--from", format_time(first), "--to", format_time(last))
        assert (result["sites"], result["transitions"]) == (expected["sites"], expected["transitions"])
        assert expected["transitions"] and result["events"]["accepted"] == len(inside)
        assert [each["source"] for each in result["rejections"]] == [pipeline.topic("alarms/1")]
        assert {each["group_id"] for each in admin.list_groups()} <= groups
        assert not [
            record
            for name in ("transitions", "rejected", "state")
            for record in pipeline.broker.read(pipeline.topic(name))
        ]

        admin.delete_records({TopicPartition(pipeline.topic("alarms"), 1): -1})
    assert "retention has removed" in replay(*pipeline.flags)["warnings"][0]
    assert "see --prefix" in monrisk("replay", "--broker", pipeline.broker.address, "--prefix", "no", status=1).stderr


def test_send_takes_the_tables_that_replay_takes(pipeline):
    assert monrisk("send", *INCIDENT, *INCIDENT_FLAGS, *pipeline.flags).stdout == "1,429 events sent, 0 rejected\n"
    assert replay(*INCIDENT_FLAGS, *pipeline.flags)["sites"] == replay(*INCIDENT, *INCIDENT_FLAGS)["sites"]


def import_blocks(backfill, directory):
    command = [tool("promtool"), "tsdb", "create-blocks-from", "openmetrics", backfill, directory / "tsdb"]
    subprocess.run(command, check=True, capture_output=True)


@pytest.mark.parametrize(("flags", "survive"), [((), True), (("--backfill-recent",), False)])
def test_a_backfill_up_to_now_raises_no_alert_and_harms_live_samples_only_if_asked(tmp_path, flags, survive):
    watchdog = 'ALERTS{alertname="MonriskWatchdog"}'
    with prometheus(tmp_path, interval="200ms") as server:
        (live,) = eventually(lambda: server.query(watchdog))
    events = [diagnosis(0, "danger") | {"time": now_ms() - age} for age in (4 * HOUR, 0)]
    backfill = tmp_path / "backfill.txt"
    monrisk("replay", write_events(tmp_path / "events.jsonl", events), "--openmetrics", backfill, *flags)
    import_blocks(backfill, tmp_path)

    with prometheus(tmp_path, interval="200ms") as server:
        assert bool(server.query(watchdog, time=live["value"][0])) == survive
        assert server.query('max_over_time(monrisk_element_condition{condition="danger"}[5h]) == 1')
        began = now_ms() / SECOND
        eventually(lambda: server.query(f"timestamp({watchdog}) > {began + 1}"))
        assert not server.query('ALERTS{site="s"} or site:monrisk_unreported')


def test_promtool_imports_the_backfill_and_prometheus_returns_every_sample(tmp_path):
    site, end = 'Süd "6"', now_ms() - 5 * HOUR
    start = end - 3 * HOUR
    incidents = [Incident("missed-fault", start + HOUR), Incident("power-cut", end - 10 * MINUTE)]
    events = list(simulate([site], start, end, 2, incidents, Truth(inspections_per_element_year=20_000)))
    (tmp_path / "plant.toml").write_text(plant_text(["x"], start).replace("sites.x", f"sites.'{site}'"))
    backfill = tmp_path / "backfill.txt"
    arguments = (write_events(tmp_path / "events.jsonl", events), "--plant", tmp_path / "plant.toml")
    result = replay(*arguments, "--at", format_time(end), "--openmetrics", backfill, "--every", "4m")
    # This parser takes timestamps for milliseconds, and so divides the file's seconds by 1000.
    written = {
        (json.dumps({"__name__": each.name, **each.labels}, sort_keys=True), round(each.timestamp * 1e6)): each.value
        for each in parse_metrics(backfill.read_text())
    }
    import_blocks(backfill, tmp_path)

    with prometheus(tmp_path) as server:
        stored = {
            (json.dumps(series["metric"], sort_keys=True), round(time * SECOND)): float(value)
            for series in server.query('{job="monrisk", instance="replay"}[1d]')
            for time, value in series["values"]
        }
        assert stored == written and len(stored) > 20_000
        (last,) = server.query("monrisk_site_miss_probability", time=end / SECOND + 1)
        assert float(last["value"][1]) == result["sites"][site]["miss_probability"]
        span = {"start": start / SECOND, "end": end / SECOND, "step": 30}
        (causes,) = server.api("v1/query_range", query="count(monrisk_site_cause == 1)", **span)["result"]
        assert {count for _, count in causes["values"]} == {"1"}
        boards = {"fleet": {}, "site": {"site": site}, "element": {"site": site, "element": "condenser"}}
        with display() as draw:
            views = [View(server, draw, name, end / SECOND + 1, each, 3 * 3600) for name, each in boards.items()]
            empty = {title for view in views for title, said in readout(view).items() if "NO DATA" in "".join(said)}
        assert empty == {"Firing alerts"}
