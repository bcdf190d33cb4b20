"""A collector in this process, with its events caught in a list."""

import json
import threading

from risk_core import Fleet, parse_event, parse_plant
from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.tools import eventually


class Collecting:
    """`with Collecting(folder, toml) as c`. Another on the same folder goes on from its state."""

    def __init__(self, folder, toml, once=False, keeps_state=True):
        (folder / "sources.toml").write_text(toml)
        self.events, self.state = [], folder / "state"
        config = load_config(folder / "sources.toml")
        self.collector = Collector(config, self.state if keeps_state else None, self._take, once)
        self.status = self.collector.statuses[0]
        self._thread = threading.Thread(target=self.collector.run)

    def _take(self, lines):
        self.events += map(json.loads, lines.splitlines())
        return 0

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.collector.stopping.set()
        self._thread.join()

    def run(self):
        """To its end, for `once`."""
        self.collector.run()
        return self

    def of(self, kind):
        return [each for each in self.events if each["type"] == kind]

    def up(self):
        """Waits until the source has caught up."""
        eventually(lambda: self.status.is_up(self.collector.clock()))
        return self

    @property
    def rejected(self):
        path = self.state / "rejected.jsonl"
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def standing_downs(events):
    """The `down` events that have not been retracted."""
    downs = [each for each in events if each["type"] == "feed" and each["state"] == "down"]
    retracted = {(each["site"], each["feed"], each["time"]) for each in downs if each.get("retracted")}
    return [each for each in downs if (each["site"], each["feed"], each["time"]) not in retracted]


def assessed(events, at=None, plant=""):
    """The one site's assessment, by default at its last event other than a feed's."""
    parsed, fleet = list(map(parse_event, events)), Fleet(parse_plant(plant))
    for event in parsed:
        fleet.add(event)
    (site,) = fleet.assess(at or max(each["time"] for each in parsed if each["type"] != "feed")).values()
    return site
