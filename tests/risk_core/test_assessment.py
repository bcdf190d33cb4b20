import math

import pytest

from risk_core import AlarmCounts, Fleet, InvalidEvent, InvalidState, format_time, parse_event, parse_plant
from tests.support.events import alarm, assess, at, diagnosis, fleet_of, outage, shift

DAY_S = 86400
PUMP = """
[sites.s]
observed_since = 2026-01-01T00:00:00Z
[sites.s.elements.e]
weights = { power = 0.5, water = 0.2, breach = 0.3 }
sensitive_to = ["inexperience", "work_regime"]
"""


def moves(events, seconds, plant=""):
    fleet = fleet_of(events, plant)
    fleet.judge(at(seconds))
    return [
        ((move.time - at(0)) / 1000, move.from_class, move.to_class, move.cause)
        for move in fleet.transitions(at(seconds))
        if move.element
    ]


#   0 s raised ............ 600 s deadline ............
@pytest.mark.parametrize(
    ("later", "now", "timely_late_pending"),
    [
        ([], 600, (0, 0, 1)),
        ([], 600.001, (0, 1, 0)),
        ([alarm(0, "acknowledged")], 0, (1, 0, 0)),
        ([alarm(600, "acknowledged")], 700, (1, 0, 0)),
        ([alarm(600.001, "acknowledged")], 700, (0, 1, 0)),
        ([alarm(5, "cleared")], 700, (0, 1, 0)),
        ([alarm(5, "acknowledged", tag="B")], 700, (0, 1, 0)),
        ([alarm(5, "acknowledged", by="system")], 700, (0, 1, 0)),
        ([alarm(0, priority="high")], 181, (0, 1, 0)),
        ([alarm(10), alarm(20, "acknowledged")], 700, (1, 0, 0)),
        ([], 7 * DAY_S, (0, 0, 0)),
        ([alarm(-10, "shelved")], 700, (0, 0, 0)),
        ([alarm(-8 * 3600, "shelved")], 700, (0, 1, 0)),
        ([alarm(-10, "shelved", until=format_time(at(0)))], 700, (0, 1, 0)),
        ([alarm(-DAY_S, "shelved", until=format_time(at(800)))], 700, (0, 0, 0)),
        ([alarm(-10, "shelved"), alarm(-5, "unshelved")], 700, (0, 1, 0)),
        ([alarm(1, "shelved")], 700, (1, 0, 0)),
        ([alarm(-90 * DAY_S, "out_of_service"), alarm(-5, "unsuppressed")], 700, (0, 0, 0)),
    ],
)
def test_what_becomes_of_a_raise(later, now, timely_late_pending):
    assert assess([alarm(0), *later], now).alarms == AlarmCounts(*timely_late_pending)


def test_a_silent_monitor_degrades_with_no_event_and_is_named_as_the_cause():
    crossing = -288 / math.log(0.999) * -math.log(0.95 / (0.99 * 0.973 * (1 - 5.078e-6)))
    third_bad_step = math.ceil(crossing / 10) * 10 + 20
    assert moves([diagnosis(0)], 7200) == [(third_bad_step, 1, 2, "late_diagnosis")]
    element = assess([diagnosis(0)], third_bad_step).elements["e"]
    assert (element.silent, element.cause, element.largest_factor) == (True, "late_diagnosis", "operator_response")


def test_the_cause_stays_while_a_class_is_held_after_r_has_fallen():
    events = [diagnosis(time) for time in range(-6 * 3600, 1, 288)] + [diagnosis(4100)]
    site = assess(events, 4300)
    assert (site.risk_class, site.held_class, site.cause) == (1, 2, "late_diagnosis")
    assert site.elements["e"].cause == "late_diagnosis"
    assert moves(events, 5000)[-1] == (4990, 2, 1, "late_diagnosis")


def test_without_a_plant_file_the_coefficients_are_null():
    element = assess([diagnosis(0), outage(0), shift(0, 2)], 1).elements["e"]
    assert (element.external, element.external_next_year, element.human) == (None, None, None)


def test_the_gravest_state_of_the_latest_diagnoses_is_the_condition():
    element = assess([diagnosis(0), diagnosis(5, "danger"), diagnosis(5), diagnosis(9)], 6).elements["e"]
    assert (element.condition, element.last_diagnosis) == ("danger", at(5))


@pytest.mark.parametrize(
    ("events", "active", "count"),
    [
        ([outage(1)], True, 1),
        ([outage(1), outage(1, "ended")], False, 1),
        ([outage(1, id="a"), outage(1, id="b"), outage(2, "ended", id="a")], True, 2),
        ([outage(1, id="a"), outage(2, "ended")], True, 1),
        ([outage(1, "occurred"), outage(1, "occurred", id=7), outage(1, "occurred", id="7")], False, 2),
        ([outage(-1)], True, 0),
    ],
)
def test_outages_are_counted_by_time_and_id(events, active, count):
    site = assess(events, 10, PUMP)
    assert site.outage_rates["power"] == pytest.approx((0.067 + count) / (10 + 10 / DAY_S / 365.25))
    assert site.external == pytest.approx(0.5 if active else 1, abs=1e-6)


def test_the_lowest_coefficient_of_the_latest_crew_stands():
    crews = [shift(-900, 0.1), shift(5, 3, "a"), shift(5, 0.5, "b")]
    assert assess(crews, 6, PUMP).human == pytest.approx(0.25 * (0.21 + 0.6025) / 2)
    assert assess([], 6, PUMP).human == pytest.approx((0.21 + 1 + 0.6025) / 3)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (diagnosis(0, site="ss"), "site: the plant file names no 'ss'; did you mean 's'"),
        (diagnosis(0, element="pump"), "element: the plant file names no 'pump' at 's'"),
        (outage(0, factor="flood"), "factor: should be one of power, water, breach"),
    ],
)
def test_names_that_the_plant_file_lacks_are_refused(event, message):
    with pytest.raises(InvalidEvent, match=message):
        fleet_of([event], PUMP)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda name: diagnosis(0, site=name), 1000),
        (lambda name: diagnosis(0, element=name), 1000),
        (lambda name: alarm(0, tag=name), 10_000),
        (lambda name: alarm(0, "shelved", tag=name), 10_000),
    ],
)
def test_a_flood_of_names_meets_its_limit_and_known_names_go_on(make, limit):
    fleet = fleet_of(make(f"n{number}") for number in range(limit))
    with pytest.raises(InvalidEvent, match=f"limit of {limit:,}"):
        fleet.add(parse_event(make("one-more")))
    fleet.add(parse_event(make("n0")))


def test_alarm_tags_that_have_left_the_window_make_room_again():
    fleet = fleet_of([*(alarm(0, tag=f"n{number}") for number in range(10_000)), shift(9 * DAY_S, 3)])
    fleet.judge(at(9 * DAY_S))
    fleet.settle()
    fleet.add(parse_event(alarm(9 * DAY_S, tag="new")))
    assert fleet.assess(at(9 * DAY_S))["s"].alarms.pending == 1


def test_state_stops_growing_once_the_windows_are_full():
    fleet, sizes = Fleet(), []
    for day in range(30):
        for time in range(day * DAY_S, (day + 1) * DAY_S, 600):
            states = ("raised", "acknowledged", "cleared")
            for each in (diagnosis(time), shift(time, 3), *(alarm(time, state, f"T{time:08}") for state in states)):
                fleet.add(parse_event(each))
        fleet.judge(at((day + 1) * DAY_S))
        fleet.settle()
        sizes.append(len(fleet.save()))
    assert sizes[29] < 1.05 * sizes[12]
    with pytest.raises(ValueError, match="is dropped"):
        fleet.assess(at(DAY_S))


def test_an_inspection_result_older_than_the_revision_window_still_counts():
    fleet = fleet_of(diagnosis(time) for time in range(0, 5 * DAY_S + 1, 288))
    fleet.judge(at(5 * DAY_S))
    fleet.settle()
    fleet.add(parse_event(diagnosis(288, actual="danger")))
    element = fleet.assess(at(5 * DAY_S))["s"].elements["e"]
    assert (element.p_s, element.p_d, element.held_class) == (pytest.approx(1 - 1.5 / 51), pytest.approx(0.999), 2)


def test_a_wider_window_does_not_mistake_dropped_diagnoses_for_a_gap():
    fleet = fleet_of([diagnosis(0, actual="ok"), *(diagnosis(time) for time in range(0, 5 * DAY_S + 1, 288))])
    fleet.judge(at(5 * DAY_S))
    fleet.settle()
    wider = Fleet(parse_plant('[defaults]\ndiagnosis_window = "30d"'))
    wider.restore(fleet.save())
    assert wider.assess(at(5 * DAY_S))["s"].p_d == pytest.approx(0.999)


def test_a_site_left_out_of_the_plant_file_for_a_while_keeps_its_evidence():
    without, again = Fleet(parse_plant("[sites.other]")), Fleet(parse_plant(PUMP))
    without.restore(fleet_of([outage(1)], PUMP).save())
    again.restore(without.save())
    assert list(without.assess(at(2))) == ["other"]
    assert again.assess(at(2))["s"].active_outages == {"power": at(1)}


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (b'{"format": 3}', "has format 3"),
        (b'{"format": 1, "si', "damaged"),
        (b'{"format":1,"sites":{"s":7}}', "damaged"),
    ],
)
def test_unreadable_state_is_refused(saved, message):
    with pytest.raises(InvalidState, match=message):
        Fleet().restore(saved)
