"""A saved state, taken apart by site."""

import json

import pytest

from risk_core import Fleet, InvalidState, parse_plant
from risk_core.saved import SavedSite, join_state, split_state
from risk_core.timebase import DAY
from tests.support.events import T0, as_lines, at, diagnosis, fleet_of
from tests.support.histories import long_history
from tests.support.tools import ROOT

END = T0 + 12 * DAY
PLANT, EVENTS = long_history(END, days=12)


def settled(events, plant=PLANT):
    fleet = fleet_of(as_lines(events), plant)
    fleet.judge(END)
    fleet.settle()
    return fleet


@pytest.fixture(scope="module")
def saved():
    return split_state(settled(EVENTS).save())["cold-store"]


def test_states_of_both_formats_are_joined_with_nothing_changed():
    old = (ROOT / "tests/compatibility/format-1/data/checkpoint").read_bytes().partition(b"\n")[2]
    new, converted = settled(EVENTS).save(), Fleet(parse_plant("[sites.other]"))
    converted.restore(old)
    assert join_state(split_state(new).values()) == new
    joined = json.loads(join_state([*split_state(old).values(), *split_state(new).values()]))
    dormant = {name: each for name, each in json.loads(converted.save())["sites"].items() if name != "other"}
    assert dormant and joined["sites"] == dormant | json.loads(new)["sites"]


@pytest.mark.parametrize(("state", "cause"), [(b"{", "damaged"), (b'{"format":9}', "has format 9")])
def test_a_state_that_cannot_be_read_is_refused(state, cause):
    with pytest.raises(InvalidState, match=cause):
        split_state(state)


def test_only_events_are_evidence(saved):
    assert saved.has_evidence() and not SavedSite.blank("s").has_evidence()
    assert split_state(fleet_of([diagnosis(0)]).save())["s"].has_evidence()


LACKS = {
    "nothing": lambda each: False,
    "the first day": lambda each: each["time"] < at(86400),
    "dropped diagnoses": lambda each: each["type"] == "diagnosis" and 2 * DAY < each["time"] - T0 < 3 * DAY,
    "dropped alarms": lambda each: each["type"] == "alarm" and DAY < each["time"] - T0 < 2 * DAY,
    "the last event": lambda each: each is EVENTS[-1],
    "outages": lambda each: each["type"] == "outage",
    "shifts": lambda each: each["type"] == "shift",
}


@pytest.mark.parametrize("lacking", LACKS)
def test_a_site_is_rebuilt_only_from_all_of_its_events(saved, lacking):
    fleet = Fleet(parse_plant(PLANT))
    for each in EVENTS:
        if not LACKS[lacking](each):
            fleet.add(each)
    assert saved.can_be_rebuilt_as(fleet.sites["cold-store"]) == (lacking == "nothing")


def test_a_rebuild_may_not_lack_a_verdict_or_a_retraction():
    plain, other = diagnosis(0), diagnosis(60)
    for later in (plain | {"actual": "danger"}, plain | {"retracted": True}):
        saved = SavedSite.of(fleet_of([diagnosis(-60), plain, other, later]).sites["s"])
        assert not saved.can_be_rebuilt_as(fleet_of([diagnosis(-60), plain, other]).sites["s"])
        assert saved.can_be_rebuilt_as(fleet_of([diagnosis(-60), later, other, plain]).sites["s"])


def test_a_site_that_carries_published_transitions_gives_only_the_difference():
    wrong = fleet_of(as_lines(each for each in EVENTS if each["type"] != "alarm"), PLANT).judge(END).added
    whole, fleet = fleet_of(as_lines(EVENTS), PLANT), Fleet(parse_plant(PLANT))
    fleet.restore(join_state([SavedSite.of(whole.sites["cold-store"]).carrying(wrong)]))
    revision, right = fleet.judge(END), whole.judge(END).added
    assert set(revision.added) == set(right) - set(wrong) != set()
    assert {each.id for each in revision.withdrawn} == {each.id for each in wrong} - {each.id for each in right}
    assert fleet.transitions(END) == right
