"""Short ways to write events and to assess them. Times are seconds after T0."""

import json

from risk_core import Fleet, format_event, format_time, parse_event, parse_plant, parse_time

T0 = parse_time("2026-01-01T00:00:00Z")


def at(seconds):
    return T0 + round(seconds * 1000)


def event(kind, seconds, site="s", **fields):
    return {"type": kind, "site": site, "time": format_time(at(seconds)), **fields}


def diagnosis(seconds, state="ok", element="e", **fields):
    return event("diagnosis", seconds, element=element, state=state, **fields)


def alarm(seconds, state="raised", tag="A", **fields):
    return event("alarm", seconds, alarm=tag, state=state, **fields)


def outage(seconds, state="started", factor="power", **fields):
    return event("outage", seconds, factor=factor, state=state, **fields)


def shift(seconds, tenure_years, operator="op", **fields):
    return event("shift", seconds, operator=operator, tenure_years=tenure_years, **fields)


def finding(seconds, actual="danger", element="e", **fields):
    return event("finding", seconds, element=element, actual=actual, **fields)


def feed(seconds, state="up", name="alarms", **fields):
    return event("feed", seconds, feed=name, state=state, **fields)


def demands(pairs, name="T", **fields):
    """An alarm of a tag of its own for each (raised, delay); a delay of None is never answered."""
    return [
        alarm(time + wait, state, f"{name}{number}", **fields)
        for number, (time, delay) in enumerate(pairs)
        for wait, state in ((0, "raised"), (delay, "acknowledged"))
        if wait is not None
    ]


def fleet_of(events, plant=""):
    fleet = Fleet(parse_plant(plant))
    for each in events:
        fleet.add(parse_event(each))
    return fleet


def assess(events, seconds, plant=""):
    return fleet_of(events, plant).assess(at(seconds))["s"]


def as_lines(events):
    """From parsed events or from their JSON form."""
    return [json.dumps(each) if isinstance(each["time"], str) else format_event(each) for each in events]


def write_events(path, events):
    path.write_text("".join(f"{line}\n" for line in as_lines(events)))
    return path


def assert_close(actual, expected, place="", tolerance=1e-9):
    """Every key of `expected` is in `actual`, with the same value."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_close(actual[key], value, f"{place}/{key}", tolerance)
    elif isinstance(expected, float):
        assert abs(actual - expected) <= tolerance, f"{place}: {actual} is not {expected}"
    else:
        assert actual == expected, f"{place}: {actual} is not {expected}"
