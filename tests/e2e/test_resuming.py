"""`simulate --resume`, on which a second `docker compose up` relies."""

import json
import subprocess

import pytest

from risk_core import format_event, format_time, parse_time
from risk_core.timebase import DAY, HOUR, SECOND
from streams.clock import now_ms
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, Truth, site_names
from streams.simulator.resuming import SentHistory
from tests.support import compose
from tests.support.processes import COMMAND, environment, monrisk
from tests.support.tools import eventually


def held(pipeline):
    topics = pipeline.connection.event_topics.values()
    return [record.value.decode() for topic in topics for record in pipeline.broker.read(topic)]


def time_of(line):
    return parse_time(json.loads(line)["time"])


def test_a_second_up_goes_on_with_the_first_history(pipeline):
    command = [*COMMAND, *compose.services()["simulator"]["command"], *pipeline.flags]

    def up():
        """Until it has sent an event of the present."""
        began, process = now_ms(), subprocess.Popen(command, env=environment())

        def is_live():
            lines = [record.value for record in pipeline.broker.read(pipeline.topic("diagnoses"))]
            return process.poll() is not None or max(map(time_of, lines), default=0) > began + 3 * SECOND

        try:
            eventually(is_live)
            assert process.poll() is None
        finally:
            process.terminate()
            process.wait()
        return held(pipeline)

    first, both = up(), up()
    start, end = min(map(time_of, first)), max(map(time_of, both))
    incidents = [Incident("power-cut", start + DAY // 2), Incident("missed-fault", start + DAY + 120 * SECOND)]
    one_history = {format_event(each) for each in simulate(site_names(3), start, end, 0, incidents)}
    assert set(first) < set(both) <= one_history
    assert {time_of(each) for each in one_history - set(both)} <= {end}
    assert len(both) - len(set(both)) < 20


def test_the_gap_after_a_run_without_the_flag_is_filled_and_other_sites_are_ignored(pipeline):
    start = now_ms() // SECOND * SECOND - 5 * HOUR
    monrisk("simulate", "--start", format_time(start - DAY), "--duration", "1h", "--sites", 2, *pipeline.flags)
    monrisk("simulate", "--start", format_time(start), "--duration", "2h", *pipeline.flags)
    before = now_ms() - SECOND
    assert "going on from there" in monrisk("simulate", "--resume", "--duration", "1h", *pipeline.flags).stderr
    lines = {each for each in held(pipeline) if json.loads(each)["site"] == "cold-store"}
    least, most = (set(map(format_event, simulate(["cold-store"], start, end))) for end in (before, now_ms()))
    assert least <= lines <= most


def test_wherever_an_untidy_run_stopped_the_rest_is_sent_late_findings_too():
    truth = Truth(diagnosis_period_ms=HOUR, inspections_per_element_year=500, finding_delay_ms=5 * HOUR)
    events = list(simulate(site_names(2), 0, 12 * HOUR, truth=truth))
    assert any(each["type"] == "finding" for each in events)
    sent = SentHistory()
    for stop, event in enumerate(events, 1):
        sent.add(event)
        rest = {id(each) for each in sent.rest_of(events)}
        assert {id(each) for each in events[stop:]} <= rest and len(rest) < len(events) - stop + 10


@pytest.mark.parametrize(("flags", "message"), [([], "--broker"), (["-o", "events.jsonl"], "with --output")])
def test_resuming_needs_kafka(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    assert message in monrisk("simulate", "--resume", *flags, status=1).stderr
    assert not list(tmp_path.iterdir())
