"""What counts as one demand on the crew. The deadline is 600 s unless a priority says otherwise."""

import pytest

from risk_core import AlarmCounts, LeftOut, SuppressedAlarm, format_time
from tests.support.events import alarm, assess, at, feed, fleet_of

HOUR_S, DAY_S = 3600, 86400


def ack(seconds, **fields):
    return alarm(seconds, "acknowledged", **fields)


def clear(seconds, **fields):
    return alarm(seconds, "cleared", **fields)


def shelve(seconds, until, **fields):
    return alarm(seconds, "shelved", until=format_time(at(until)), **fields)


def counts(events, settings="", now=5000):
    alarms = assess(events, now, f"[defaults]\n{settings}").alarms
    return alarms.timely, alarms.late


@pytest.mark.parametrize(
    ("events", "timely_late"),
    [
        ([alarm(0), alarm(600)], (0, 1)),
        ([alarm(0), alarm(600.001)], (0, 2)),
        ([alarm(0), alarm(500), alarm(1000), alarm(1500)], (0, 1)),
        ([alarm(0), alarm(10, priority="high")], (0, 2)),
        ([alarm(0, priority="high"), alarm(10, priority="low")], (0, 1)),
        ([alarm(0), ack(5), alarm(10)], (1, 1)),
        ([alarm(0), ack(5, by="system"), alarm(10)], (0, 1)),
        ([alarm(0), alarm(1, tag="B")], (0, 2)),
        # A raise that nobody heard cannot have a repeat.
        ([shelve(0, 100), alarm(90), clear(95), alarm(110)], (0, 1)),
    ],
)
def test_chatter(events, timely_late):
    assert counts(events) == timely_late


def test_repeats_count_in_the_management_figures_and_keep_their_tag_overdue_past_the_window():
    events = [alarm(time) for time in range(0, 2 * HOUR_S, 20)]
    site = assess(events, 2 * HOUR_S, '[defaults]\nalarm_window = "1h"')
    figures = site.alarm_figures
    assert (site.alarms, figures.overdue, figures.chattering, figures.top_tags) == (
        AlarmCounts(0, 0, 0),
        1,
        1,
        {"A": 179},
    )


@pytest.mark.parametrize(
    ("events", "timely_late"),
    [
        ([alarm(0), shelve(600, 900)], (1, 0)),
        ([alarm(0), shelve(601, 900)], (0, 1)),
        ([alarm(0), shelve(5, 9000, by="system")], (0, 1)),
        ([shelve(0, 900), alarm(5), ack(1400)], (1, 0)),
        ([shelve(0, 900), alarm(5), ack(1501)], (0, 1)),
        ([shelve(0, 900), alarm(5), clear(800)], (0, 0)),
        ([shelve(0, 900), alarm(5), ack(800)], (0, 0)),
        ([shelve(0, 900), alarm(5), alarm(800, "suppressed")], (0, 0)),
        ([alarm(0, "suppressed"), alarm(5), alarm(900, "unsuppressed")], (0, 1)),
        ([alarm(0, "out_of_service"), alarm(5), alarm(900, "in_service"), ack(910)], (1, 0)),
    ],
)
def test_shelving_and_its_end(events, timely_late):
    assert counts(events) == timely_late


def test_an_alarm_that_outlasts_a_month_of_suppression_is_a_demand_even_after_its_raise_was_dropped():
    for answer, late in (([], 1), ([ack(9)], 0)):
        fleet = fleet_of([alarm(0, "suppressed"), alarm(5), *answer, alarm(30 * DAY_S, "unsuppressed")])
        fleet.judge(at(30 * DAY_S))
        fleet.settle()
        assert fleet.assess(at(30 * DAY_S + 700))["s"].alarms.late == late


@pytest.mark.parametrize(
    ("events", "settings", "timely_late"),
    [
        ([ack(0), alarm(2)], "", (1, 0)),
        ([ack(0), alarm(2.001)], "", (0, 1)),
        ([ack(0), alarm(9)], 'clock_skew = "10s"', (1, 0)),
        ([ack(0), alarm(1)], 'clock_skew = "0s"', (0, 1)),
        ([ack(0), clear(1), alarm(2)], "", (0, 1)),
        ([ack(0, by="system"), alarm(1)], "", (0, 1)),
        ([alarm(-30), ack(0), alarm(1)], "", (1, 1)),
        ([ack(0), alarm(1), clear(50), ack(100), alarm(101)], "", (2, 0)),
        ([ack(0), alarm(1), alarm(2)], "", (1, 1)),
    ],
)
def test_two_clocks(events, settings, timely_late):
    assert counts(events, settings) == timely_late


@pytest.mark.parametrize(
    ("events", "timely_late"),
    [
        ([alarm(0), clear(600)], (0, 0)),
        ([alarm(0), clear(601)], (0, 1)),
        ([alarm(0), ack(5), clear(9)], (1, 0)),
        # The one that stays is a demand, though it follows a fleeting one.
        ([alarm(0), clear(1), alarm(2)], (0, 1)),
    ],
)
def test_cleared_alarms_can_be_left_out(events, timely_late):
    assert counts(events, 'cleared_alarms = "left_out"') == timely_late


@pytest.mark.parametrize(
    ("later", "timely_late"),
    [([alarm(2000)], (1, 0)), ([alarm(2000, priority="high")], (1, 1)), ([clear(1000), alarm(2000)], (1, 1))],
)
def test_restated_alarms(later, timely_late):
    assert counts([alarm(0), ack(5), *later], "restated_alarms = true") == timely_late


def test_a_tags_own_entry_wins_over_the_closest_pattern():
    settings = (
        """alarms = { "*".deadline = "1m", "pah*".deadline = "20m", "PAH-2".ignore = true, "T[1]?".ignore = true }"""
    )
    events = [each for tag in ("LAL", "PAH-1", "PAH-2", "T[1]x") for each in (alarm(0, tag=tag), ack(900, tag=tag))]
    site = assess(events, 5000, f"[defaults]\n{settings}")
    assert (site.alarms, site.alarm_figures.left_out["ignored"]) == (AlarmCounts(1, 1, 0), LeftOut(2, at(0)))


BEATS = [feed(time) for time in range(-600, 1, 60)]


@pytest.mark.parametrize(
    ("events", "timely_late_left_out"),
    [
        ([alarm(0), feed(600, "down"), feed(900)], (0, 0, 1)),
        ([alarm(0), feed(601, "down"), feed(900)], (0, 1, 0)),
        ([feed(-50, "down"), feed(0), alarm(0)], (0, 1, 0)),
        ([feed(-50, "down"), alarm(0), ack(5), feed(9)], (0, 0, 1)),
        ([alarm(0), ack(5), feed(9, "down")], (1, 0, 0)),
        ([alarm(0), feed(9, "down", "diagnoses")], (0, 1, 0)),
        ([*BEATS, alarm(10), feed(4000)], (0, 0, 1)),
        ([*BEATS, alarm(10), *(feed(time) for time in range(170, 5000, 60))], (0, 1, 0)),
    ],
)
def test_a_demand_that_overlaps_a_gap_in_its_feed_is_left_out_and_not_overdue(events, timely_late_left_out):
    site = assess(events, 5000)
    assert (site.alarms.timely, site.alarms.late, site.alarm_figures.left_out["feed_gap"].count) == timely_late_left_out
    assert site.alarm_figures.overdue == site.alarms.late


def test_a_suppression_that_is_sent_again_keeps_its_age():
    events = [alarm(day * DAY_S, "suppressed") for day in range(20)] + [alarm(19 * DAY_S + 5)]
    fleet = fleet_of(events)
    fleet.judge(at(20 * DAY_S))
    fleet.settle()
    assert fleet.assess(at(20 * DAY_S))["s"].alarm_figures.suppressed == [
        SuppressedAlarm("A", "suppressed", at(0), None, 1)
    ]
