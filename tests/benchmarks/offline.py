"""The speed of replay, start-up aside."""

import json
import time
from functools import partial
from statistics import median

from risk_core import Fleet, format_event, parse_plant, parse_time
from risk_core.timebase import DAY
from streams.replay.run import replay
from streams.simulator.events import simulate
from streams.simulator.plant import SHORT_INCIDENTS, Incident, plant_text, site_names
from streams.sources.files.reading import Reading, read_files
from tests.benchmarks import exports

START = parse_time("2025-01-01T00:00:00Z")
ROUNDS = 5
WORKBOOKS, WORKBOOK_ROWS = 17, 1543


class History:
    def __init__(self, directory, sites, days):
        self.names, self.end = site_names(sites), START + days * DAY
        incidents = [Incident(name, START + days * DAY * (n + 1) // 7) for n, name in enumerate(SHORT_INCIDENTS)]
        self.events = list(simulate(self.names, START, self.end, 0, incidents))
        self.lines, self.path = [format_event(event) for event in self.events], directory / f"{sites}-{days}.jsonl"
        self.path.write_text("\n".join(self.lines))
        self.result = self._result([self.path])
        alarms = (each for each in self.events if each["type"] == "alarm" and each["time"] > self.end - 7 * DAY)
        raises = sum(each["state"] == "raised" for each in alarms)
        assert self.result["events"]["accepted"] == len(self.events)
        assert sum(sum(site["alarms"].values()) for site in self.result["sites"].values()) == raises
        assert {move["cause"] for move in self.result["transitions"]} >= {"late_diagnosis", "operator_response"}

    def replayed(self, path=None, mappings=()):
        """In any form, it must give the result that was checked against a count of the raw events."""
        assert self._result([path or self.path], mappings) == self.result

    def loaded(self):
        for line in self.lines:
            json.loads(line)

    def _result(self, paths, mappings=()):
        fleet = Fleet(parse_plant(plant_text(self.names, START)))
        result = replay(fleet, read_files(paths, fleet.add, Reading(mappings)), self.end).to_json()
        return {key: result[key] for key in ("events", "transitions", "sites")}


def workbooks(directory, events, padded):
    """The action of reading them, which must give back the events."""
    paths = [directory / f"{'padded' if padded else 'plain'}-{number}.xlsx" for number in range(WORKBOOKS)]
    shares = [events[number::WORKBOOKS] for number in range(WORKBOOKS)]
    for path, share in zip(paths, shares, strict=True):
        exports.write_workbook(path, share, padded)
    expected = [json.loads(format_event(event)) for share in shares for event in share]

    def read():
        found = []
        read_files(paths, found.append)
        assert [json.loads(format_event(event)) for event in found] == expected

    return read


def seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def rounds_of(action, baseline):
    """They alternate, since a machine's speed drifts."""
    return [(seconds(action), seconds(baseline)) for _ in range(ROUNDS)]


def ratio(rounds):
    """The median, with the range and each side's median time."""
    ratios = [first / second for first, second in rounds]
    first, second = map(median, zip(*rounds, strict=True))
    return median(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}; {first:.2f} s against {second:.2f} s"


def measure(directory, report):
    long = History(directory, 1, 90)
    report("replay of 90 days / json.loads", *ratio(rounds_of(long.replayed, long.loaded)), at_most=1.2)
    measure_csv(directory, report, long)
    measure_workbooks(directory, report, long.events[:WORKBOOK_ROWS])
    short, many, few = History(directory, 1, 9), History(directory, 50, 2), History(directory, 5, 2)
    report("replay of 90 days / of 9", *ratio(rounds_of(long.replayed, short.replayed)), at_most=12)
    report("replay of 50 sites / of 5", *ratio(rounds_of(many.replayed, few.replayed)), at_most=12)


def measure_csv(directory, report, history):
    fields = partial(history.replayed, exports.write_event_fields(directory / "fields.csv", history.events))
    report("CSV of event fields / JSON Lines", *ratio(rounds_of(fields, history.replayed)), at_most=1.5)
    path = directory / "export.csv"
    export = partial(history.replayed, path, exports.write_local_export(path, history.events))
    report("mapped CSV, local times / JSON Lines", *ratio(rounds_of(export, history.replayed)), at_most=1.5)


def measure_workbooks(directory, report, events):
    rounds = rounds_of(workbooks(directory, events, padded=True), workbooks(directory, events, padded=False))
    padded, cells = [first for first, _ in rounds], exports.PADDED_ROWS * exports.PADDED_COLUMNS
    detail = f"{min(padded):.2f} to {max(padded):.2f}; {len(events):,} rows in all, {cells:,} cells in each"
    report(f"{WORKBOOKS} padded workbooks, seconds", median(padded), detail, at_most=3)
    report("padded workbooks / unpadded", *ratio(rounds))
