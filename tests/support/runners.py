"""An embedded runner in the test's own process, on a clock that the test moves."""

import asyncio
import json

from risk_core import Fleet, parse_plant
from risk_core.timebase import DAY
from streams.embedded.runner import Runner
from streams.embedded.store import Store
from streams.live.process import ProcessState
from tests.support.agreement import standing
from tests.support.events import as_lines, at, fleet_of


class Bench:
    def __init__(self, directory):
        self.data, self.seconds, self.store, self.events = directory, 0, None, []

    def start(self, plant="", keep=90 * DAY, **options):
        """Whatever ran before is as good as killed."""
        self.kill()
        self.fleet, self.store = Fleet(parse_plant(plant)), Store(self.data)
        self.process = ProcessState("embedded", lambda: at(self.seconds))
        self.runner = Runner(self.process, self.fleet, self.store, keep, **options)
        return self

    def kill(self):
        if self.store:
            self.store.close()
        self.store = None

    def post(self, seconds, events):
        self.seconds = seconds
        self.events += events
        return self.runner.ingest(enumerate(map(str.encode, as_lines(events)), 1), "post")

    def tick(self):
        """Twice, since a site whose events have jumped ahead is judged only after a pause."""
        for _ in range(2):
            asyncio.run(self.runner.tick())
            self.seconds += 20

    def checkpoint(self):
        asyncio.run(self.runner.checkpoint())

    def records(self, name="transitions.jsonl"):
        path = self.data / name
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def assert_agrees_with_replay(self, plant=""):
        self.tick()
        instant, replay = at(self.seconds - 30), fleet_of(self.events, plant)
        assert {site.name: site.assess(instant) for site in self.fleet.existing(instant)} == replay.assess(instant)
        assert standing(self.records()) == {each.id: each.to_json() for each in replay.transitions(instant)}
        latest = {}
        for record in self.records():
            assert latest.get(record["id"]) != record, "written twice"
            latest[record["id"]] = record
