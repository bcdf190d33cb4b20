"""The check that ends every live test: the running processes say what a replay of the same events says."""

import json
import time

from risk_core import format_time, parse_time
from risk_core.timebase import HOUR
from streams.clock import now_ms
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, plant_text, site_names
from tests.support.events import as_lines, fleet_of
from tests.support.tools import eventually


def eventful_history(sites=3, hours=12):
    """A plant file and simulated events up to the present, with transitions of every cause."""
    end = now_ms()
    start, names = end - hours * HOUR, site_names(sites)
    incidents = [Incident("missed-fault", end - 9 * HOUR), Incident("silent-monitor", end - 8 * HOUR)]
    incidents += [Incident("power-cut", end - 3 * HOUR), Incident("alarm-flood", end - 2 * HOUR)]
    return plant_text(names, start), list(simulate(names, start, end, 1, incidents))


def standing(records):
    """The transitions that a reader of the published records is left with, by id."""
    moves = {}
    for record in records:
        if record.get("withdrawn"):
            moves.pop(record["id"], None)
        else:
            moves[record["id"]] = record
    return moves


def assert_agrees_with_replay(servers, events, plant, published):
    """`published` returns the transition records so far. The result is the replay's transitions."""
    at = max(each["time"] if isinstance(each["time"], int) else parse_time(each["time"]) for each in events)
    fleet = fleet_of(as_lines(events), plant)
    expected = {name: json.loads(json.dumps(site.to_json())) for name, site in fleet.assess(at).items()}
    moves = {move.id: move.to_json() for move in fleet.transitions(at)}

    def as_of(move):
        return move | {"confirmed": None} if move.get("confirmed") and parse_time(move["confirmed"]) > at else move

    def agrees():
        time.sleep(0.5)  # each look costs the workers an assessment, and the broker a consumer
        results = [server.json(f"/api/assessment?at={format_time(at)}") for server in servers]
        assert [result["obstacles"] for result in results] == [[]] * len(servers)
        assert sorted(name for result in results for name in result["sites"]) == sorted(expected)
        for name, site in (item for result in results for item in result["sites"].items()):
            judged_until = site.pop("judged_until")
            assert not site.pop("catching_up")
            assert judged_until and parse_time(judged_until) >= at // 10_000 * 10_000
            assert site == expected[name]
        assert {move["id"]: move for result in results for move in result["transitions"]} == moves
        assert {key: as_of(m) for key, m in standing(published()).items() if parse_time(m["time"]) <= at} == moves
        return True

    eventually(agrees)
    return moves
