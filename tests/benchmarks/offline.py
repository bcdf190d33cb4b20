"""The speed of replay, start-up aside."""

import json
import time
from statistics import median

from risk_core import Fleet, format_event, parse_plant, parse_time
from risk_core.timebase import DAY
from streams.replay.run import replay
from streams.simulator.events import simulate
from streams.simulator.plant import SHORT_INCIDENTS, Incident, plant_text, site_names
from streams.sources.files.reading import read_files

START = parse_time("2025-01-01T00:00:00Z")
ROUNDS = 5


def history(directory, sites, days):
    """Returns two actions: its replay, checked against a count of the raw events, and json.loads of its lines."""
    names, end = site_names(sites), START + days * DAY
    incidents = [Incident(name, START + days * DAY * (n + 1) // 7) for n, name in enumerate(SHORT_INCIDENTS)]
    events = list(simulate(names, START, end, 0, incidents))
    raises = sum(e["state"] == "raised" and e["time"] > end - 7 * DAY for e in events if e["type"] == "alarm")
    lines, path = [format_event(event) for event in events], directory / f"{sites}-{days}.jsonl"
    path.write_text("\n".join(lines))

    def replayed():
        fleet = Fleet(parse_plant(plant_text(names, START)))
        result = replay(fleet, read_files([path], fleet.add), end)
        assert result.tally.accepted == len(lines)
        assert sum(sum(site["alarms"].values()) for site in result.to_json()["sites"].values()) == raises
        assert {move.cause for move in result.transitions} >= {"late_diagnosis", "operator_response"}

    def loaded():
        for line in lines:
            json.loads(line)

    return replayed, loaded


def seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def ratio(action, baseline):
    """The median over alternating rounds, since a machine's speed drifts; and each side's median time."""
    rounds = [(seconds(action), seconds(baseline)) for _ in range(ROUNDS)]
    return median(a / b for a, b in rounds), "{:.2f} s against {:.2f} s".format(*map(median, zip(*rounds, strict=True)))


def measure(directory, report):
    long, long_json = history(directory, 1, 90)
    report("replay of 90 days / json.loads", *ratio(long, long_json), at_most=3)
    report("replay of 90 days / of 9", *ratio(long, history(directory, 1, 9)[0]), at_most=12)
    report("replay of 50 sites / of 5", *ratio(history(directory, 50, 2)[0], history(directory, 5, 2)[0]), at_most=12)
