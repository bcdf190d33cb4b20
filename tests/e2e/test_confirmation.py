"""A suspected degradation is published at once, and again under its id when it is confirmed."""

import json

from risk_core import parse_event
from risk_core.timebase import HOUR, SECOND
from streams.clock import now_ms
from tests.support.agreement import assert_agrees_with_replay
from tests.support.events import T0, as_lines, demands
from tests.support.tools import eventually, whole_lines


def late_answers():
    """Eight in eight hours, in two parts. The first part's single alarm could be chance."""
    shift = now_ms() - 9 * HOUR - T0
    events = map(parse_event, demands((n * HOUR / SECOND, 900) for n in range(8)))
    events = [each | {"time": each["time"] + shift} for each in events]
    return events[:2], events[2:]


def assert_published_twice(records):
    suspected, confirmed = records
    assert suspected["confirmed"] is None and confirmed["confirmed"] > confirmed["time"]
    assert suspected | {"confirmed": confirmed["confirmed"]} == confirmed


def test_through_kafka_and_a_restart(pipeline):
    first, rest = late_answers()
    pipeline.send(first)
    worker = pipeline.worker()
    eventually(pipeline.transitions)
    samples = eventually(lambda: (found := worker.metrics()).value("monrisk_site_held_class") == 2 and found)
    assert samples.value("monrisk_site_confirmed_class") == 1
    assert samples.value("monrisk_site_paging_class") is None
    assert worker.terminate() == 0
    pipeline.send(rest)
    worker = pipeline.worker()
    pipeline.assert_agrees([worker], first + rest)
    assert_published_twice(pipeline.transitions())
    eventually(lambda: worker.metrics().value("monrisk_site_paging_class", cause="operator_response") == 2)


def test_in_the_embedded_runner(start, tmp_path):
    def published():
        return list(map(json.loads, whole_lines(tmp_path / "transitions.jsonl")))

    first, rest = late_answers()
    runner = start("run", "--data", tmp_path).ready()
    runner.post(as_lines(first))
    eventually(published)
    runner.post(as_lines(rest))
    assert_agrees_with_replay([runner], first + rest, "", published)
    assert_published_twice(published())
