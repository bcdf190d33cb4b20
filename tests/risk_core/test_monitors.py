"""Findings, revisions, service and monitors that report on change."""

import math

import pytest

from risk_core import Fleet, parse_event, parse_plant
from tests.support.events import alarm, assess, at, diagnosis, feed, finding, fleet_of, outage, shift

HOUR_S, DAY_S = 3600, 86400
TAU_S = -288 / math.log(0.999)
ON_CHANGE = '[defaults]\nreports = "on_change"'


def element(events, seconds, plant=""):
    return assess(events, seconds, plant).elements["e"]


@pytest.mark.parametrize(
    ("events", "horizon", "trials_misses"),
    [
        ([diagnosis(0, "warning"), finding(50)], 0, (1, 0)),
        ([diagnosis(0), finding(50), diagnosis(51, "danger")], 0, (1, 1)),
        ([diagnosis(0, "warning"), diagnosis(20, "stopped"), finding(50)], 0, (1, 1)),
        ([diagnosis(0, "warning"), diagnosis(20, "stopped"), finding(50)], 31, (1, 0)),
        ([diagnosis(0, "warning"), diagnosis(20, "stopped"), finding(50)], 30, (1, 1)),
        ([diagnosis(0, "warning"), diagnosis(20, "out_of_service"), finding(50)], 60, (1, 0)),
        ([diagnosis(0), diagnosis(20, "unknown"), finding(50)], 0, (0, 0)),
        ([finding(50), diagnosis(60)], 0, (0, 0)),
        ([diagnosis(0), finding(50, "ok")], 0, (0, 0)),
        ([diagnosis(0), finding(50), finding(60)], 0, (2, 2)),
        ([diagnosis(0, actual="danger"), finding(50)], 0, (1, 1)),
        ([diagnosis(0, actual="danger"), finding(50, "ok")], 0, (1, 1)),
        ([diagnosis(0, actual="danger"), diagnosis(20), finding(50)], 0, (2, 2)),
        ([diagnosis(0), finding(50), finding(50, "ok", revision=1)], 0, (0, 0)),
    ],
)
def test_a_finding_is_a_trial_of_the_diagnosis_in_force(events, horizon, trials_misses):
    found = element(events, 100, f'[defaults]\nwarning_horizon = "{horizon}s"')
    assert (found.trials, found.misses) == trials_misses


def months_of_diagnoses(days):
    """Every five minutes, with an hour of warnings each day at noon. Yields the fleet after each day."""
    fleet = Fleet()
    for day in range(days):
        for time in range(day * DAY_S, (day + 1) * DAY_S, 300):
            fleet.add(parse_event(diagnosis(time, "warning" if time // HOUR_S % 24 == 12 else "ok")))
        fleet.judge(at((day + 1) * DAY_S))
        fleet.settle()
    return fleet


def test_findings_weeks_late_are_judged_from_a_few_bytes_a_day():
    fleet = months_of_diagnoses(60)
    saved = fleet.save()
    assert len(saved) - len(months_of_diagnoses(30).save()) < 30 * 32
    (fleet := Fleet()).restore(saved)
    noon = 5 * DAY_S + 12 * HOUR_S
    for each in (finding(noon - 1), finding(noon), finding(noon + 3599), finding(noon + 3600)):
        fleet.add(parse_event(each))
    fleet.add(parse_event(diagnosis(noon, "warning", actual="danger")))
    found = fleet.assess(at(60 * DAY_S))["s"].elements["e"]
    assert (found.trials, found.misses) == (4, 2)


def test_elements_with_one_monitor_pool_their_trials():
    plant = '[sites.s.elements]\na.monitor = "m"\nb.monitor = "m"\nc = {}'
    events = [diagnosis(0, element="a", actual="danger"), diagnosis(0, "danger", "b", actual="danger")]
    p_s = [each.p_s for each in assess(events, 9, plant).elements.values()]
    assert p_s == pytest.approx([1 - 1.5 / 52, 1 - 1.5 / 52, 0.99])


CREW = '[sites.s]\nobserved_since = 2026-01-01T00:00:00Z\nelements.e.sensitive_to = ["inexperience"]'
EACH_KIND = [
    diagnosis(5, actual="danger"),
    finding(5),
    alarm(5),
    alarm(5, "suppressed"),
    feed(5, "down"),
    outage(5),
    shift(5, 0.1),
]


@pytest.mark.parametrize("event", EACH_KIND, ids=lambda each: each["type"])
@pytest.mark.parametrize("revision", [0, 3])
def test_a_retracted_event_is_no_evidence_until_a_higher_revision_restores_it(event, revision):
    others, retracted = [diagnosis(0), shift(0, 3, "other")], event | {"retracted": True, "revision": revision}
    without, with_it = assess(others, 900, CREW), assess([*others, event], 900, CREW)
    assert assess([*others, retracted, event], 900, CREW) == without != with_it
    assert assess([*others, event | {"revision": 4}, retracted], 900, CREW) == with_it


def test_a_revision_can_lower_a_value_and_a_retraction_can_move_the_start():
    assert assess([alarm(0, priority="high"), alarm(0, priority="low", revision=1)], 700).alarms.pending == 1
    assert assess([shift(0, 0.1), shift(0, 10, revision=1), shift(0, 3, "b")], 9).crew_tenure_years == [3, 10]
    assert assess(
        [shift(0, 3), shift(0, 3, "b"), shift(0, 3, "b", retracted=True), shift(0, 1, "c")], 9
    ).crew_tenure_years == [1, 3]
    assert fleet_of([diagnosis(0), diagnosis(50), diagnosis(0, retracted=True)]).sites["s"].earliest_event == at(50)


def test_a_crew_is_those_who_signed_on_within_the_window_of_the_latest():
    shifts = [shift(0, 1, "a"), shift(600, 2, "b"), shift(1200, 3, "c")]
    assert [assess(shifts, now).crew_tenure_years for now in (0, 600, 1200)] == [[1], [1, 2], [2, 3]]
    assert assess(shifts, 1200, '[defaults]\ncrew_window = "0s"').crew_tenure_years == [3]


def test_a_start_of_an_active_outage_is_the_same_outage():
    events = [outage(0), outage(5), outage(5, id="other"), outage(9, "ended"), outage(20), outage(30, "occurred")]
    assert assess(events, 30).outage_rates["power"] == pytest.approx((0.067 + 4) / 10)


def test_an_element_out_of_service_has_no_class_and_returns_without_its_old_one():
    events = [diagnosis(0), diagnosis(3 * HOUR_S, "out_of_service"), diagnosis(DAY_S + 1)]
    events += [diagnosis(time, element="other") for time in range(0, 2 * DAY_S, 288)]
    fleet = fleet_of(events)
    out, back = (fleet.assess(at(time))["s"] for time in (DAY_S, DAY_S + 2))
    assert (out.held_class, out.worst_element, out.basis["p_d"]) == (1, "other", "measured")
    away = out.elements["e"]
    assert (away.risk_class, away.held_class, away.silent, away.out_of_service_since) == (
        None,
        None,
        False,
        at(3 * HOUR_S),
    )
    assert (back.elements["e"].held_class, back.elements["e"].p_d) == (1, pytest.approx(0.999))
    fleet.judge(at(DAY_S + 10))
    assert [(each.time, each.to_class) for each in fleet.transitions(at(DAY_S + 10)) if each.element][1:] == [
        (at(DAY_S + 10), 1)
    ]


def test_with_every_element_out_of_service_the_site_has_no_evidence():
    site = assess([diagnosis(0, actual="danger"), diagnosis(5, "out_of_service")], 2000)
    assert (site.worst_element, site.p_s, site.has_evidence) == (None, 0.99, False)


@pytest.mark.parametrize(
    ("states", "condition"),
    [
        (["danger", "unknown", "unknown"], "danger"),
        (["danger", "unknown", "ok"], "ok"),
        (["danger", "out_of_service", "unknown"], "unknown"),
        (["warning", "unknown"], "unknown"),
    ],
)
def test_danger_stands_until_a_usable_diagnosis_replaces_it(states, condition):
    fleet = fleet_of([*(diagnosis(n, state) for n, state in enumerate(states)), shift(9 * DAY_S, 3)])
    fleet.judge(at(9 * DAY_S))
    fleet.settle()
    assert fleet.assess(at(9 * DAY_S))["s"].elements["e"].condition == condition


@pytest.mark.parametrize(
    ("later", "gap_s", "basis"),
    [
        ([], 288, "assumed"),
        ([feed(5, "up", "diagnoses")], 288, "measured"),
        ([feed(DAY_S - 7200, "down", "diagnoses")], 7200, "lost"),
        ([feed(5, "down", "diagnoses"), feed(DAY_S, "up", "diagnoses")], 288, "measured"),
        ([feed(time, "up", "diagnoses") for time in range(0, DAY_S - 3599, 60)], 3600, "lost"),
        ([diagnosis(DAY_S - 5000, "unknown"), diagnosis(DAY_S - 10, "unknown")], 5000, "lost"),
    ],
)
def test_a_state_that_is_reported_on_change_holds_while_its_feed_is_up(later, gap_s, basis):
    found = element([diagnosis(0), *later], DAY_S, ON_CHANGE)
    assert (found.p_d, found.basis["p_d"], found.silent) == (
        pytest.approx(math.exp(-gap_s / TAU_S)),
        basis,
        basis == "lost",
    )


def test_an_element_takes_what_it_does_not_state_from_its_site_and_that_from_the_defaults():
    plant = parse_plant("""
        defaults = { silent_after = "1h", development_time = "9d", reports = "on_change" }
        [sites.s]
        silent_after = "2h"
        elements = { a = {}, b = { silent_after = "40d", development_time = "1y", reports = "periodically" } }
    """)
    found = [(each.silent_after, each.development_ms, each.on_change) for each in plant.sites["s"].elements.values()]
    assert found == [(7_200_000, 9 * DAY_S * 1000, True), (40 * DAY_S * 1000, 31_557_600_000, False)]
