"""What the two servers cannot be made to say."""

import json

import pytest
from asyncua import ua

from risk_core import parse_event
from streams.sources.opcua import Settings
from streams.sources.opcua.conditions import Conditions
from streams.sources.opcua.snapshots import Snapshot, snapshot_of
from streams.sources.opcua.values import Values, has_overflowed

START = 1_700_000_000_000
ARRIVAL = 999


def settings(**keys):
    return Settings.model_validate({"kind": "opcua", "url": "opc.tcp://127.0.0.1", "site": "s", **keys})


def shot(second, active, acked, condition="c", **more):
    more = {key: START + 1000 * value if key.endswith("_time") else value for key, value in more.items()}
    usual = {"source_name": "Tank", "condition_name": "High", "time": START + 1000 * second, "severity": 500}
    return Snapshot(condition, active=active, acked=acked, **usual | more)


def events(*steps, **keys):
    """With a restart after every step."""
    stored, found = {}, []
    for step in steps:
        conditions = Conditions(settings(**keys), stored)
        if step == "loss":
            conditions.doubt()
        else:
            found += [parse_event(each.event) for each in conditions.records(step, START + 1000 * ARRIVAL)]
        stored = json.loads(json.dumps(conditions.state))
    return found


RAISE = shot(0, True, False, active_time=0)
CASES = {
    "a comment or a refresh": ([RAISE, shot(5, True, False, active_time=0), "loss", RAISE], []),
    "an answer under the raise's Time": ([RAISE, shot(0, True, True, acked_time=7)], [("acknowledged", 7)]),
    "an answer with no time at all": ([RAISE, shot(0, True, True)], [("acknowledged", ARRIVAL)]),
    "a comment on an answered alarm": ([RAISE, shot(3, True, True), shot(5, True, True)], [("acknowledged", 3)]),
    "a clearing that sets AckedState": ([RAISE, shot(4, False, True)], [("acknowledged system", 4), ("cleared", 4)]),
    "an answer and a clearing in a gap": (
        [RAISE, "loss", shot(9, False, True, acked_time=3, active_time=9)],
        [("acknowledged", 3), ("cleared", 9)],
    ),
    "a new activation in a gap": ([RAISE, "loss", shot(9, True, False, active_time=8)], [("raised", 8)]),
    "a new limit while unanswered": ([RAISE, shot(9, True, False, active_time=9)], []),
    "a graver one": ([RAISE, shot(9, True, False, active_time=0, severity=900)], [("raised", 9)]),
    "an old branch answered while a new raise waits": (
        [
            *(RAISE, shot(0, True, False, branch="b"), shot(2, False, True), shot(4, True, False)),
            *(shot(6, True, True, branch="b"), shot(8, True, True)),
        ],
        [("cleared", 2), ("raised", 4), ("acknowledged", 8)],
    ),
    "a shelving that has expired": (
        [RAISE, shot(2, True, False, shelved="timed", shelved_for=3000), shot(9, True, False, shelved="")],
        [("shelved", 2)],
    ),
    "disabled": (
        [RAISE, shot(2, None, None, out_of_service=True), shot(4, True, False, out_of_service=False)],
        [("out_of_service", 2), ("in_service", 4)],
    ),
}


@pytest.mark.parametrize(("steps", "expected"), CASES.values(), ids=CASES)
def test_what_follows_a_raise(steps, expected):
    found = [
        (f"{each['state']} {each.get('by', '')}".strip(), (each["time"] - START) / 1000) for each in events(*steps)
    ]
    assert found == [("raised", 0), *expected]


def test_unshelve_time_is_the_time_that_remains():
    shelved = events(RAISE, shot(60, True, False, shelved="timed", shelved_for=30_000))[-1]
    assert shelved["until"] == START + 90_000


def test_an_alarm_that_needs_no_answer_or_whose_raise_is_unknown_is_no_demand():
    assert events(shot(0, True, True, active_time=0, acked_time=0), shot(5, False, True)) == []
    assert events(shot(0, False, False), shot(5, False, True)) == []


def test_an_alarm_first_seen_shelved_was_not_answered_by_that():
    shelved, raised = events(shot(0, True, False, shelved="one-shot"))
    assert (shelved["state"], shelved["time"] < raised["time"]) == ("shelved", True)


def test_severity_bands():
    def priorities(severities, **keys):
        return [each["priority"] for n in severities for each in events(shot(0, True, False, severity=n), **keys)]

    assert priorities([1, 333, 334, 666, 667]) == ["low", "low", "medium", "medium", "high"]
    bands = {"low": 100, "medium": 401, "high": 801}
    assert priorities([99, 400, 800, 801], severity=bands) == ["low", "medium", "high"]


def test_conditions_of_one_name_keep_apart_and_any_name_fits():
    odd = shot(0, True, False, "e", source_name="a\n" + "x" * 5000)
    tags = [each["alarm"] for each in events(RAISE, shot(0, True, False, "d"), odd)]
    assert tags[:2] == ["Tank/High", "Tank/High d"]
    assert tags[2].startswith("a xx")


def test_states_are_read_from_words_or_from_suppressed_or_shelved():
    words = {"ActiveState": ua.LocalizedText("Active"), "AckedState": ua.LocalizedText("Unacknowledged")}
    found = snapshot_of(words | {"SuppressedOrShelved": True, "Severity": ua.StatusCode(0x80000000)})
    assert (found.active, found.acked, found.suppressed, found.severity) == (True, False, True, None)
    assert snapshot_of({"Severity": 500}) is None


@pytest.mark.parametrize("content", [[1.0, 2.0], "9" * 2000, float("nan"), "words", None])
def test_a_value_that_is_no_number_is_unknown(content):
    values = Values(settings(values=[{"element": "e", "node": "i=1", "thresholds": {"danger": 5}}]), {})
    assert values.changed([(0, ua.DataValue(ua.Variant(content)))], START)[-1].event["state"] == "unknown"


def test_the_overflow_bit():
    assert [has_overflowed(ua.DataValue(ua.Variant(1), ua.StatusCode(code))) for code in (0, 0x480)] == [False, True]
