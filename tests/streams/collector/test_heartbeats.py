"""The feed events, on a clock that does not wait, and what the model makes of them."""

import json

from streams.collector.heartbeats import Heartbeats
from streams.collector.spool import Spool
from streams.collector.status import SourceStatus
from tests.support.collecting import assessed, standing_downs
from tests.support.events import alarm, at

FEED = ("s", "alarms")
# Raised during the cut, and answered far too late.
LATE = [alarm(5, "raised", "B"), alarm(6, "acknowledged", "B"), alarm(150, "raised"), alarm(900, "acknowledged")]


class Bench:
    def __init__(self, sources=1, limit=1 << 30):
        self.spool, self.events = Spool(None, limit), []
        self.sources = [SourceStatus(str(n), "sql", 10_000, at(0), frozenset({FEED})) for n in range(sources)]
        self.restart()

    def restart(self):
        self.beats = Heartbeats(self.spool, self.sources)

    def run(self, first, end, good=None, sending=True):
        for second in range(first, end):
            for source in self.sources if good is None else good:
                source.good_until, source.trouble = at(second), None
            self.beats.step(at(second))
            if sending:
                last, lines = self.spool.oldest()
                self.spool.sent(last, lines)
                self.events += map(json.loads, lines.splitlines())

    def site(self, second):
        return assessed(LATE + self.events, at(second))


def cut_from_100_to_300(bench):
    bench.run(0, 100)
    bench.sources[0].trouble = "cut"
    bench.run(100, 300, good=bench.sources[1:])


def test_a_cut_is_a_gap_at_once_and_none_when_nothing_was_lost():
    bench, unbroken = Bench(), Bench()
    cut_from_100_to_300(bench)
    assert (bench.site(101).basis["p_h"], bench.site(101).feeds["alarms"].since) == ("lost", at(90) + 1)
    bench.restart()
    bench.run(300, 1000)
    unbroken.run(0, 1000)
    assert not standing_downs(bench.events)
    assert bench.site(999) == unbroken.site(999) and bench.site(999).alarms.late == 1


def test_a_loss_stays_a_gap_and_is_no_late_crew():
    bench = Bench()
    cut_from_100_to_300(bench)
    bench.sources[0].lost_at = at(300)
    bench.run(300, 1000)
    site = bench.site(999)
    assert (site.alarms.late, site.alarm_figures.left_out["feed_gap"].count, site.feeds["alarms"].state) == (0, 1, "up")


def test_a_loss_with_no_cut_is_a_gap_too():
    bench = Bench()
    bench.run(0, 155)
    bench.sources[0].lost_at = at(155)
    bench.run(155, 1000)
    assert (len(standing_downs(bench.events)), bench.site(999).alarms.late) == (1, 0)


def test_one_good_source_does_not_hide_another_of_the_same_feed():
    bench = Bench(sources=2)
    cut_from_100_to_300(bench)
    assert bench.site(299).feeds["alarms"].state == "down"


def test_a_source_that_hangs_goes_down_and_a_dead_collector_misses_its_heartbeat():
    bench = Bench()
    bench.run(0, 100)
    assert bench.site(125).feeds["alarms"].state == "missed_heartbeat"
    bench.run(100, 140, good=[])
    assert bench.site(125).feeds["alarms"].state == "down"


def test_a_site_that_its_server_cannot_reach_keeps_its_gap():
    bench = Bench()
    bench.run(0, 100)
    bench.sources[0].cut_off = frozenset({"s"})
    bench.run(100, 300)
    bench.sources[0].cut_off = frozenset()
    bench.run(300, 1000)
    assert (len(standing_downs(bench.events)), bench.site(999).alarms.late) == (1, 0)


def test_a_source_that_never_connects_is_down_and_not_silent():
    bench = Bench()
    bench.sources[0].trouble = "refused"
    bench.run(0, 50, good=[])
    assert [each["state"] for each in bench.events] == ["down"]


def test_heartbeats_do_not_overfill_the_spool_and_are_made_up_afterwards():
    bench = Bench(limit=300)
    bench.run(0, 900, sending=False)
    assert bench.spool.bytes < 400
    bench.run(900, 1000)
    assert (standing_downs(bench.events), bench.site(999).alarms.late) == ([], 1)
