"""The simulated plants that `make bench-alerts` measures on, and the signs that it looks for."""

from dataclasses import replace
from functools import lru_cache

from risk_core import Fleet, parse_plant, parse_time
from risk_core.timebase import DAY, YEAR
from streams.simulator.events import simulate
from streams.simulator.plant import HABITS, Truth, plant_text

START = parse_time("2020-01-01T00:00:00Z")
PLANT = parse_plant(plant_text(["s"], START))
UNTIDY = Truth().with_habits(HABITS.keys() - {"late-bursts"})
LATE_ANSWERS = {
    "singly": {},
    "in fours, by one click": {"late_burst": 4},
    "in fours, one by one": {"late_burst": 4, "bursts_answered_apart": True},
}
_OF_THE_CREW = ("alarm", "feed")


def untidy(answers="singly", **rates):
    return replace(UNTIDY, **LATE_ANSWERS[answers], **rates)


def true_miss_probability(truth, kind="general"):
    return 1 - (1 - truth.miss_share) * 0.999 * (1 - truth.late_share) * (0.989 if kind == "machine" else 0.973)


@lru_cache(maxsize=4)
def _monitors(seed, duration, truth):
    fleet = Fleet(PLANT)
    for event in simulate(["s"], START, START + duration, seed, truth=truth):
        if event["type"] not in _OF_THE_CREW:
            fleet.add(event)
    return fleet.save()


def crew_site(seed, duration, truth, incidents=(), monitors_seed=None):
    """The diagnoses take most of the time to draw, so the crews of one seed share them."""
    own = {key: getattr(truth, key) for key in ("faults_per_element_year", "miss_share", "finding_delay_ms")}
    fleet = Fleet(PLANT)
    fleet.restore(_monitors(monitors_seed or seed, duration, replace(UNTIDY, alarms_per_day=1e-9, **own)))
    for event in simulate(
        ["s"], START, START + duration, seed, incidents, replace(truth, diagnosis_period_ms=99 * YEAR)
    ):
        if event["type"] in _OF_THE_CREW:
            fleet.add(event)
    if monitors_seed is None:
        fleet.judge(START + duration)
    return fleet.sites["s"]


def whole_site(seed, duration, truth, incidents=()):
    fleet = Fleet(PLANT)
    for event in simulate(["s"], START, START + duration, seed, incidents, truth):
        fleet.add(event)
    fleet.judge(START + duration)
    return fleet.sites["s"]


def degradations(site):
    return [each for each in site.transitions if each.element is None and each.degrades]


def pages(site):
    """When a degradation paged. While a site's alert fires, Alertmanager holds back those of its other elements.

    One that has fired for over a week is not taken to hide a new one, so this errs on the side of more pages.
    """
    spells, open_since = [], {}
    for each in site.transitions:
        if each.confirmed is not None:
            open_since[each.element] = [each.confirmed, each.confirmed + 7 * DAY, each.to_class]
            spells.append(open_since[each.element])
        elif not each.degrades and each.element in open_since:
            spell = open_since.pop(each.element)
            spell[1] = min(spell[1], each.time)
    times, firing_until = [], {}
    for start, end, risk_class in sorted(spells):
        times += [start] * (start > firing_until.get(risk_class, 0))
        firing_until[risk_class] = max(end, firing_until.get(risk_class, 0))
    return times


def worsenings(site, duration):
    return site.history([START, START + duration]).worsening
