"""What a factor rests on, and the warnings where the data does not fit."""

import pytest

from risk_core import Fleet, parse_event, parse_time
from risk_core.timebase import DAY
from streams.simulator.events import simulate
from streams.simulator.plant import Truth
from tests.support.events import T0, alarm, assess, at, diagnosis, feed, finding, fleet_of, outage, shift

HOUR_S, DAY_S, YEAR_S = 3600, 86400, 31_557_600


def answered(times):
    return [
        alarm(time + wait, state)
        for time in times
        for wait, state in ((0, "raised"), (9, "acknowledged"), (60, "cleared"))
    ]


BEATS = [feed(time) for time in range(0, 601, 60)]
BUSY = answered(range(-3 * DAY_S, 1, 600))
WEEKDAYS = answered(time for time in range(-9 * DAY_S, 1, 1800) if time // DAY_S not in (-5, -4))


@pytest.mark.parametrize(
    ("events", "now", "basis"),
    [
        ([shift(0, 3)], 30 * DAY_S, "assumed"),
        ([feed(0, "down")], 9, "assumed"),
        (answered([0]), 7 * DAY_S - 1, "measured"),
        (answered([0]), 7 * DAY_S, "lost"),
        ([*answered([0]), feed(100, "down")], 100, "lost"),
        ([*answered([0]), feed(100, "down"), feed(200)], DAY_S, "measured"),
        ([*answered([0]), *BEATS], 780, "measured"),
        ([*answered([0]), *BEATS], 781, "lost"),
        ([*answered([0]), *BEATS, feed(5000), feed(5060), feed(5120)], 5301, "lost"),
        ([*answered([0]), *(feed(hour * HOUR_S) for hour in range(200))], 199 * HOUR_S, "assumed"),
        (BUSY, 2.9 * HOUR_S, "measured"),
        (BUSY, 3 * HOUR_S, "lost"),
        ([*BUSY, *answered([2 * DAY_S])], 2 * DAY_S + 9, "measured"),
        (WEEKDAYS, 3 * DAY_S, "measured"),
        (BUSY[-60:], 23 * HOUR_S, "measured"),
        (BUSY[-60:], 24 * HOUR_S, "lost"),
    ],
)
def test_the_basis_of_p_h(events, now, basis):
    assert assess(events, now).basis["p_h"] == basis


def test_a_stated_timeout_makes_one_up_a_heartbeat():
    plant = '[defaults]\nheartbeat_timeout = "5m"'
    states = [assess([*answered([0]), feed(0)], now, plant).feeds["alarms"].state for now in (300, 301)]
    assert states == ["up", "missed_heartbeat"]


@pytest.mark.parametrize("alarms_per_day", [12, 144])
def test_a_living_feed_is_never_lost_and_dropping_evidence_does_not_move_the_moment_that_a_dead_one_is(alarms_per_day):
    whole, pruned, truth = Fleet(), Fleet(), Truth(diagnosis_period_ms=DAY, alarms_per_day=alarms_per_day)
    for number, each in enumerate(
        each for each in simulate(["s"], T0, T0 + 120 * DAY, truth=truth) if each["type"] == "alarm"
    ):
        whole.add(each)
        pruned.add(each)
        if not number % 500:
            pruned.judge(each["time"] - 1)
            pruned.settle()
    (lost,) = whole.sites["s"].history(range(T0, T0 + 128 * DAY, DAY // 12)).lost
    assert T0 + 120 * DAY < lost.start < T0 + 123 * DAY
    assert [pruned.assess(time)["s"].basis["p_h"] for time in (lost.start - DAY // 12, lost.start)] == [
        "measured",
        "lost",
    ]


def test_a_site_rests_on_lost_evidence_if_any_element_does():
    events = [diagnosis(0), diagnosis(990, element="worse", actual="danger")]
    site = assess(events, 1000)
    assert (site.worst_element, site.basis) == ("worse", {"p_s": "measured", "p_d": "lost", "p_h": "assumed"})
    assert site.basis_trials == {"p_s": 1, "p_d": 1, "p_h": 0}
    assert assess([*events, feed(995, "down", "diagnoses")], 1000).elements["worse"].lost_factors == ["p_s", "p_d"]


def dated(event, date):
    return event | {"time": f"{date}T00:00:07Z"}


REAL = [diagnosis(0), diagnosis(288), outage(5, "occurred")]


@pytest.mark.parametrize("date", ["1900-01-01", "1970-01-01", "2000-01-01", "2012-06-15", "2024-06-15"])
@pytest.mark.parametrize(
    "event", [diagnosis(0), alarm(0, "cleared"), shift(0, 3), feed(0, "up", "shifts")], ids=lambda e: e["type"]
)
def test_a_stray_date_changes_no_figure_and_no_transition_whenever_it_arrives(event, date):
    expected = assess(REAL, 300)
    fleet = fleet_of([dated(event, date)])
    fleet.judge(at(0))
    for each in REAL:
        fleet.add(parse_event(each))
    site = fleet.assess(at(300))["s"]
    assert (site.elements, site.outage_rates, fleet.transitions(at(300))) == (
        expected.elements,
        expected.outage_rates,
        [],
    )
    assert (site.stray_events, site.warnings[0].kind) == (1, "stray_dates")
    assert date in site.warnings[0].message

    fleet.add(parse_event(shift(30 * DAY_S, 3)))
    fleet.judge(at(30 * DAY_S))
    fleet.settle()
    saved, fleet = fleet.save(), Fleet()
    fleet.restore(saved)
    fleet.add(parse_event(dated(event, date)))
    assert (fleet.assess(at(30 * DAY_S))["s"].stray_events, fleet.sites["s"].earliest_event) == (1, at(0))


@pytest.mark.parametrize(
    ("earlier", "strays"),
    [
        ([dated(outage(0, "occurred"), "1970-01-01")], 1),
        ([dated(outage(0, "occurred"), "2000-01-01")], 1),
        ([dated(diagnosis(0), "1970-01-01"), dated(diagnosis(0), "1970-01-09"), dated(diagnosis(0), "2000-01-01")], 3),
        ([dated(outage(0, "occurred"), "2003-08-14")], 0),
        ([dated(outage(0, "occurred"), f"{year}-01-01") for year in range(1985, 2026, 8)], 0),
        ([dated(diagnosis(0), f"2022-{month:02}-01") for month in range(1, 13)], 0),
    ],
)
def test_real_history_is_told_from_strays(earlier, strays):
    fleet = fleet_of(earlier + REAL)
    assert fleet.assess(at(300))["s"].stray_events == strays
    assert fleet.sites["s"].earliest_event == (at(0) if strays else parse_time(earlier[0]["time"]))


def test_a_stated_start_makes_an_old_date_real():
    plant = "[sites.s]\nobserved_since = 1970-01-01T00:00:00Z\nelements.e = {}"
    assert assess([dated(diagnosis(0), "1970-01-01"), *REAL], 300, plant).stray_events == 0


def every(period, count, name="e", start=0, states=("ok",)):
    return [diagnosis(start + n * period, states[n % len(states)], name) for n in range(count)]


RESTATED = [alarm(0), alarm(9, "acknowledged"), *(alarm(time) for time in range(900, 4000, 900))]


@pytest.mark.parametrize(
    ("events", "plant", "settings"),
    [
        (RESTATED, "", ["restated_alarms"]),
        (RESTATED, "restated_alarms = true", []),
        ([each for each in BUSY if each["state"] != "cleared"], "", []),
        (every(DAY_S, 5, states=("ok", "warning")), "", ["reports"]),
        (every(DAY_S, 5, states=("ok", "warning")), 'reports = "on_change"', []),
        (every(288, 9, states=("ok", "warning")), "", []),
        (every(7 * DAY_S, 3), "", ["development_time"]),
        (every(7 * DAY_S, 3), 'development_time = "20y"', ["silent_after"]),
        (every(7 * DAY_S, 3), 'development_time = "20y"\nsilent_after = "8d"', []),
        (every(288, 9) + every(288, 2, start=DAY_S), "", []),
        (every(288, 9, "Pump 01") + every(288, 9, "pump-1", DAY_S), "", ["out_of_service"]),
        (every(288, 9, "fan") + every(288, 9, "mill/fan", DAY_S), "", ["out_of_service"]),
        (every(288, 9, "fan") + every(288, 9, "boiler", DAY_S), "", []),
        (every(288, 2, "pump-1") + every(288, 300, "pump-2"), "", []),
        ([diagnosis(0), finding(9, element="E")], "", ["warning_horizon"]),
        ([outage(0), outage(40 * DAY_S)], "", ["id"]),
        ([feed(-4 * DAY_S, "down"), *BUSY], "", ["heartbeat_timeout"]),
    ],
)
def test_data_that_does_not_fit_names_the_setting_that_would(events, plant, settings):
    fleet = fleet_of(events, f"[defaults]\n{plant}")
    fleet.judge(fleet.latest_event)
    fleet.settle()
    warnings = fleet.assess(fleet.latest_event)["s"].warnings
    assert [each.setting for each in warnings] == settings
    assert all(each.setting in each.message for each in warnings)
