"""Answers, clearings and ends that have only a time of day, or that never came."""

from zoneinfo import ZoneInfo

import pytest

from streams.sources.files import table_reader
from tests.support.tables import read

ALARMS = """
    type = "alarm"
    columns = { alarm = "tag", raised = ["day", "on"], acknowledged = ["day", "ack"], cleared = ["day", "off"] }
"""


@pytest.fixture(params=["by rows", "by columns"], autouse=True)
def way(request, monkeypatch):
    if request.param == "by columns":
        monkeypatch.setattr(table_reader, "LEAST_BYTES_FOR_COLUMNS", 0)
        monkeypatch.setattr("streams.sources.files.columnar.reading.LEAST_RUN", 0)


def later_times(tmp_path, text, mapping=ALARMS, **options):
    events, tally = read(tmp_path, text, mapping, **options)
    return [each["time"][:16] for each in events[1:]] + [each.cause for each in tally.rejections]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("2025-12-31,23:58,00:03,00:40", ["2026-01-01T00:03", "2026-01-01T00:40"]),
        ("28.02.2025,23:58:00,23:59:00,06:00:00", ["2025-02-28T23:59", "2025-03-01T06:00"]),
        ("03/14/25,11:58 PM,12:03 AM,", ["2025-03-15T00:03"]),
        ("2025-03-14,23:58:00,00:00:00,--:--:--", ["2025-03-15T00:00"]),
        ("2025-03-14,08:00:00,00:00:00,09:00:00", ["2025-03-14T09:00"]),  # zeros for never
        ("2025-03-14,08:00:00,xxxxxxxx,N/A", []),
        ("2025-03-14,23:58,2025-03-16 01:00,", ["2025-03-16T01:00"]),  # a later day's date is written out
        ("2025-03-14,08:00:30,08:00,", ["acknowledged: '2025-03-14 08:00' is before raised, '2025-03-14 08:00:30'"]),
    ],
)
def test_a_time_of_day_before_the_raise_is_of_the_next_day(tmp_path, row, expected):
    assert later_times(tmp_path, f"tag,day,on,ack,off\nA,{row}") == expected


def test_the_next_day_is_the_calendars_when_the_clocks_change(tmp_path):
    text = "tag,day,on,ack,off\nA,2025-03-29,23:50,00:10,05:00\n"
    assert later_times(tmp_path, text, zone=ZoneInfo("Europe/Berlin")) == ["2025-03-29T23:10", "2025-03-30T03:00"]


def test_a_time_of_day_in_the_repeated_hour_stays_on_its_day(tmp_path):
    text = "tag,day,on,ack,off\nA,2025-10-26,02:50,02:10,\n"
    assert later_times(tmp_path, text, zone=ZoneInfo("Europe/Berlin")) == ["2025-10-26T01:10"]


def test_the_date_may_be_that_of_a_whole_time(tmp_path):
    mapping = 'type = "alarm"\ncolumns = { alarm = "tag", raised = "on", acknowledged = ["on", "ack"] }'
    assert later_times(tmp_path, "tag,on,ack\nA,2025-03-14T23:50:00+02:00,00:10", mapping) == ["2025-03-14T22:10"]


@pytest.mark.parametrize(
    "never",
    ["9999-12-31 23:59:59", "1753-01-01 00:00:00.000", "12/31/1969 7:00:00 PM", "Not acknowledged", "UNACK", "pending"],
)
def test_an_alarm_that_was_never_answered_is_kept(tmp_path, never):
    mapping = 'type = "alarm"\ncolumns = { alarm = "tag", raised = "on", acknowledged = "ack", cleared = "off" }'
    text = f"tag,on,ack,off\nA,2025-03-14 08:00,{never},2025-03-14 09:00"
    assert later_times(tmp_path, text, mapping) == ["2025-03-14T09:00"]


def test_a_stage_with_a_date_of_its_own_is_not_moved(tmp_path):
    mapping = ALARMS.replace('["day", "ack"]', '["ack day", "ack"]')
    (cause,) = later_times(tmp_path, "tag,day,on,ack day,ack,off\nA,2025-03-14,23:50,2025-03-14,00:10,", mapping)
    assert "is before raised" in cause


@pytest.mark.parametrize(("end", "expected"), [("06:00", "2025-03-15T06:00"), ("00:00", "2025-03-15T00:00")])
def test_an_outage_that_ends_the_next_day(tmp_path, end, expected):
    mapping = 'type = "outage"\nconstants.factor = "power"\ncolumns = { started = ["day", "a"], ended = ["day", "b"] }'
    assert later_times(tmp_path, f"day,a,b\n2025-03-14,21:00,{end}", mapping) == [expected]
