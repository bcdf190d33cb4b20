"""A collector in this process, with its events caught in a list."""

import json
import threading
from itertools import dropwhile

from risk_core import Fleet, format_time, parse_event, parse_plant
from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.tools import eventually, soon, whole_lines

# With the tests' heartbeat of a second, a source gives a server up after two or three, and a busy machine stalls for
# longer. So they are this patient, except in a test of that very timeout.
PATIENCE_S = 60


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
        soon(lambda: self.status.is_up(self.collector.clock()))
        return self

    def caught_up(self):
        """Waits until all that the server has now is in `events`. The heartbeats come later: see `beats`."""
        now, status = self.collector.clock(), self.status
        soon(lambda: (status.good_until or 0) > now and status.trouble is None and not self.collector.spool.bytes)
        return self

    def beats(self, *sites):
        """Waits for a heartbeat that is later than now. Each site beats in its own phase, so name all that matter."""
        now = format_time(self.collector.clock())

        def have_beaten():
            heard = {each["site"] for each in self.of("feed") if each["state"] == "up" and each["time"] > now}
            return heard and heard >= set(sites)

        soon(have_beaten)
        return self

    def gaps(self):
        """The standing `down` events since the first heartbeat. A slow first connection leaves one before it."""
        return standing_downs(list(dropwhile(lambda each: each["state"] != "up", self.of("feed"))))

    @property
    def rejected(self):
        return list(map(json.loads, whole_lines(self.state / "rejected.jsonl")))


def killed_once_up(process):
    """The events of a real collector, which is killed when it has beaten and has nothing left to send again."""
    try:
        soon(lambda: '"up"' in process.log)
        eventually(lambda: process.metrics().value("monrisk_collector_spool_bytes") == 0)
    finally:
        process.kill()
    return [json.loads(line) for line in process.log.split("\n")[:-1] if line.startswith("{")]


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
