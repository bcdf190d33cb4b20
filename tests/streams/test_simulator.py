import json
from dataclasses import replace

import pytest

from risk_core import Fleet, parse_plant
from risk_core.timebase import DAY, HOUR, MINUTE
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, Truth, plant_text
from tests.support.events import T0
from tests.support.processes import monrisk


def assessed(end, **options):
    fleet = Fleet(parse_plant(plant_text(["s"], T0)))
    for event in simulate(["s"], T0, end, **options):
        fleet.add(event)
    return fleet.assess(end)["s"]


def test_a_seed_gives_the_same_events_in_time_order():
    first, again, other = (list(simulate(["a", "b"], T0, T0 + DAY, seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert [each["time"] for each in first] == sorted(each["time"] for each in first)


def test_the_true_rates_can_be_read_back_from_the_events():
    site = assessed(T0 + 7 * DAY, truth=Truth(faults_per_element_year=10_000, miss_share=0.2, late_share=0.1))
    elements = site.elements.values()
    assert sum(e.misses for e in elements) / sum(e.trials for e in elements) == pytest.approx(0.2, abs=0.02)
    assert site.alarms.late / (site.alarms.late + site.alarms.timely) == pytest.approx(0.1, abs=0.03)
    assert site.alarm_figures.per_10_minutes == pytest.approx(1, abs=0.1)
    assert site.p_d == pytest.approx(0.999, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "after", "shows"),
    [
        ("silent-monitor", 2.9 * HOUR, lambda site: (site.held_class, site.cause) == (2, "late_diagnosis")),
        ("alarm-flood", HOUR, lambda site: (site.held_class, site.cause) == (2, "operator_response")),
        ("missed-fault", MINUTE, lambda site: (site.held_class, site.cause) == (2, "wrong_diagnosis")),
        ("power-cut", MINUTE, lambda site: "power" in site.active_outages),
        ("novice", 7 * HOUR, lambda site: site.human < 0.05),
    ],
)
def test_each_incident_shows_and_the_healthy_plant_does_not(name, after, shows):
    begins = T0 + 2 * DAY + 3 * HOUR
    assert shows(assessed(begins + int(after), incidents=[Incident(name, begins)]))
    assert not shows(assessed(begins + int(after)))


@pytest.mark.parametrize(
    ("habit", "shows"),
    [
        ("chatter", lambda site: site.alarm_figures.left_out["repeat"].count > 100),
        ("acknowledge-all", lambda site: site.alarm_figures.bulk_share > 0.2),
        ("late-bursts", lambda site: site.alarm_figures.late_occasions < site.alarms.late / 3),
        ("shelving", lambda site: site.alarm_figures.left_out["suppressed"].count > 5),
        ("maintenance", lambda site: any(each.risk_class is None for each in site.elements.values())),
        ("feed-drops", lambda site: site.alarm_figures.left_out["feed_gap"].count),
        ("late-findings", lambda site: sum(each.trials for each in site.elements.values()) < 2500),
    ],
)
def test_each_habit_shows_and_leaves_the_true_rates_to_be_read(habit, shows):
    tidy = Truth(faults_per_element_year=10_000, miss_share=0.2, late_share=0.1, alarms_per_day=300)
    untidy = tidy.with_habits([habit])
    often = {key: 50 * getattr(untidy, key) for key in ("maintenance_per_element_year", "feed_drops_per_year")}
    site = assessed(
        T0 + 7 * DAY, truth=replace(untidy, **often | {"feed_drops_per_year": often["feed_drops_per_year"] / 4})
    )
    assert shows(site) and not shows(assessed(T0 + 7 * DAY, truth=tidy))
    elements = site.elements.values()
    assert sum(e.misses for e in elements) / sum(e.trials for e in elements) == pytest.approx(0.2, abs=0.03)
    assert site.alarms.late / (site.alarms.late + site.alarms.timely) == pytest.approx(0.1, abs=0.03)
    assert (site.p_d, site.warnings) == (pytest.approx(0.999, abs=1e-4), [])


def test_the_command_writes_events_and_a_plant_file_that_replay_accepts(tmp_path):
    events, plant = tmp_path / "events.jsonl", tmp_path / "plant.toml"
    monrisk("simulate", "-o", events, "--plant-output", plant, "--sites", 2, "--incident", "missed-fault@23h")
    sites = json.loads(monrisk("replay", events, "--plant", plant, "--strict", "--json").stdout)["sites"]
    assert [site["elements"]["condenser"]["misses"] for site in sites.values()] == [1, 0]
    assert "should be one of silent-monitor" in monrisk("simulate", "--incident", "fire", status=1).stderr
    assert "should be all or one of chatter" in monrisk("simulate", "--habit", "tidy", status=1).stderr
    assert '"type":"feed"' in monrisk("simulate", "--habit", "all", "--duration", "1h").stdout
