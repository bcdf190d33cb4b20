"""Which sites a shard recomputes, and when."""

import pytest

from risk_core import Site, parse_event
from streams.live.shard import SiteShard
from tests.support.events import alarm, at, diagnosis, fleet_of

PLANT = "".join(f"[sites.{name}]\nobserved_since = 2025-12-01T00:00:00Z\nelements.e = {{}}\n" for name in "ab")


@pytest.fixture
def followed(monkeypatch):
    names, follow = [], Site.follow
    monkeypatch.setattr(Site, "follow", lambda site, now: names.append(site.name) or follow(site, now))
    return names


def tick(shard, seconds):
    shard.watermark = at(seconds)
    recompute_due(shard, at(seconds))


def recompute_due(shard, now):
    for site in shard.due(now):
        shard.recompute(site, now)


def recompute_touched(shard, now):
    for site in shard.touched(now):
        shard.recompute(site, now)


def running_shard():
    shard = SiteShard(fleet_of([diagnosis(0, "ok", "e") | {"site": name} for name in "ab"], PLANT))
    for seconds in (0, 4, 1000, 1001):
        tick(shard, seconds)
    return shard


def test_a_batch_recomputes_its_own_sites_and_quiet_ticks_none(followed):
    shard = running_shard()
    followed.clear()
    shard.fleet.add(parse_event(diagnosis(30, "danger", "e") | {"site": "b"}))
    recompute_touched(shard, at(1002))
    assert [view.assessment.elements["e"].condition for view in shard.views] == ["ok", "danger"]
    for seconds in range(1002, 1029):
        tick(shard, seconds)
    assert followed == ["b"] and {view.site.judged_until for view in shard.views} == {at(1020)}


def test_a_busy_site_is_left_to_the_next_tick_and_a_deadline_needs_no_event():
    shard = running_shard()
    for offset_ms, tag in ((0, "A"), (50, "B")):
        shard.fleet.add(parse_event(alarm(1002, "raised", tag, priority="high") | {"site": "a"}))
        recompute_touched(shard, at(1002) + offset_ms)
    pending = [shard.views[0].assessment.alarms.pending]
    for seconds in (1002.25, 1182, 1182.25):
        tick(shard, seconds)
        pending.append(shard.views[0].assessment.alarms.pending)
    assert (pending, shard.views[0].assessment.alarms.late) == ([1, 2, 2, 0], 2)


def test_after_a_backlog_nothing_is_shown_until_it_is_judged(followed):
    shard = SiteShard(fleet_of([], PLANT))
    shard.fleet.add(parse_event(diagnosis(0, "ok", "e", actual="danger") | {"site": "a"}))
    recompute_due(shard, at(600))
    assert not followed
    tick(shard, 601)
    assert ([view.catching_up for view in shard.views], shard.current(at(601))) == ([True, False], False)
    tick(shard, 605)
    assert shard.current(at(605)) and shard.views[0].assessment.held_class > 1
