"""Records that come one by one."""

import json
from zoneinfo import ZoneInfo

import pytest

from risk_core import format_time, parse_plant, parse_time
from streams.mapping.document import parse_mapping
from streams.mapping.live_records import LiveMapper
from streams.mapping.words import CanonicalNames
from streams.sources.payloads import BadPayload, decode_json, records_of

NOW = parse_time("2026-01-01T12:00:00Z")
JOURNAL = 'type = "alarm"\ncolumns = { time = "t", alarm = "tag", state = "s", priority = "p" }'


def mapper_of(*mappings, state=None, zone=ZoneInfo("Europe/Kyiv")):  # noqa: B008
    parsed = [each for number, text in enumerate(mappings) for each in parse_mapping(text, f"m{number}")]
    return LiveMapper(parsed, "s", zone, None, CanonicalNames(parse_plant()), state)


def read(mapper, value, now=NOW, origin="here", **beside):
    (record,) = records_of(value, origin, now, {f"@{name}": text for name, text in beside.items()})
    events, errors = mapper.events(record, now)
    return [(format_time(each["time"]), each["state"]) for each in events] + list(map(str, errors))


def test_a_row_like_an_earlier_one_gets_its_own_time_and_its_own_refusal():
    mapper = mapper_of(JOURNAL)
    times = ["2026-01-01 10:00", "2026-01-01 11:00", "soon", "2027-01-01 10:00", "01/02/2025 10:00", "1800-01-01 10:00"]
    results = [read(mapper, {"t": time, "tag": "A", "s": "raised"}) for time in times]
    assert results[:2] == [[("2026-01-01T08:00:00Z", "raised")], [("2026-01-01T09:00:00Z", "raised")]]
    for (error,), words in zip(results[2:], ("is not a date", "ahead of", "needs dates", "time: "), strict=True):
        assert words in error


def test_a_zone_is_never_assumed_and_a_missing_column_is_named():
    mapper = mapper_of(JOURNAL, zone=None)
    assert "give its source a timezone" in read(mapper, {"t": "2026-01-01 10:00", "tag": "A", "s": "raised"})[0]
    assert read(mapper, {"t": "2026-01-01 10:00", "s": "raised"}) == ["m0 needs tag"]


def test_with_no_mapping_events_and_layouts_are_recognised():
    assert read(mapper_of(), {"Time": NOW, "element": "e", "state": "OK"}) == [(format_time(NOW), "ok")]
    assert read(mapper_of(), {"EventStampUTC": "2026-01-01 10:00", "AlarmState": "UNACK", "TagName": "A"}) == [
        ("2026-01-01T10:00:00Z", "raised")
    ]


def test_a_plain_value_is_dated_on_arrival_and_its_changes_outlive_a_restart():
    mapping = (
        'type = "alarm"\ncolumns = { time = "@received", alarm = "@topic", state = "@value" }\nthresholds.raised = 5'
    )
    mapper = mapper_of(mapping)
    assert [read(mapper, value, topic="a") for value in (7, 8)] == [[(format_time(NOW), "raised")], []]
    mapper = mapper_of(mapping, state=json.loads(json.dumps(mapper.state)))
    assert [read(mapper, value, topic="a") for value in (9, 1)] == [[], [(format_time(NOW), "cleared")]]


def test_the_repeated_hour_is_told_by_arrival_or_by_order_and_a_row_read_again_keeps_its_pass():
    def clock(mapper, local, utc_now, origin):
        row = {"t": f"2025-10-26 {local}", "tag": "A", "s": "raised"}
        return read(mapper, row, parse_time(f"2025-10-26T{utc_now}:00Z"), origin)[0][0][11:16]

    live = mapper_of(JOURNAL)
    assert [clock(live, "03:10", "00:10", "1"), clock(live, "03:30", "01:30", "2")] == ["00:10", "01:30"]
    assert clock(live, "03:10", "01:31", "1") == "00:10"
    backlog = mapper_of(JOURNAL)
    local = ("02:50", "03:10", "03:50", "03:05", "03:55", "04:10")
    utc = ["23:50", "00:10", "00:50", "01:05", "01:55", "02:10"]
    assert [clock(backlog, each, "20:00", str(n)) for n, each in enumerate(local)] == utc


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"1" * (2 << 20), "too_large"),
        (b"[" * 100_000, "too_large"),
        (b'{"a":' * 50 + b"1" + b"}" * 50, "too_large"),
        (b"[" + b"1," * 20_000 + b"1]", "too_large"),
        (b"\xff", "not_json"),
        (b"9" * 5000, "not_json"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_payload_past_a_limit_is_refused(payload, reason):
    with pytest.raises(BadPayload) as refusal:
        records_of(decode_json(payload), "here", NOW, {})
    assert refusal.value.reason == reason


ROW_PER_ALARM = 'type = "alarm"\ncolumns = { alarm = "tag", raised = "on", acknowledged = "ack", cleared = "off" }'
ONE_DATE = 'type = "alarm"\ncolumns = { alarm = "tag", raised = ["day", "on"], acknowledged = ["day", "ack"] }'
RULE_PER_STAGE = 'type = "alarm"\ncolumns = { alarm = "tag", time = "ack" }\nconstants.state = "acknowledged"'


def awaited(mapper, row):
    return mapper.shape_of(tuple(row)).awaited(list(row.values()))


@pytest.mark.parametrize(
    "never", ["9999-12-31 23:59:59", "1753-01-01 00:00:00", "1900-01-01 00:00", "Not acknowledged"]
)
def test_a_placeholder_is_no_answer_so_the_row_is_watched_for_one(never):
    row = {"tag": "A", "on": "2026-01-01 10:00", "ack": never}
    assert read(mapper_of(ROW_PER_ALARM), row) == [("2026-01-01T08:00:00Z", "raised")]
    for mapping in (ROW_PER_ALARM, RULE_PER_STAGE):
        assert awaited(mapper_of(mapping), row) == ["acknowledged"]
        assert awaited(mapper_of(mapping), row | {"ack": "2026-01-01 10:05"}) == []


def test_a_time_of_day_can_be_of_the_next_day_or_stand_for_never():
    mapper, row = mapper_of(ONE_DATE), {"tag": "A", "day": "2025-12-30", "on": "23:58", "ack": "00:03"}
    assert read(mapper, row) == [("2025-12-30T21:58:00Z", "raised"), ("2025-12-30T22:03:00Z", "acknowledged")]
    assert awaited(mapper, row) == []
    unanswered = row | {"on": "08:00", "ack": "00:00:00"}
    assert read(mapper, unanswered) == [("2025-12-30T06:00:00Z", "raised")]
    assert awaited(mapper, unanswered) == ["acknowledged"]
