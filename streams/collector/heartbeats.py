"""The `feed` events. A site's feed is up only as far as every source that carries it has caught up.

the link       good ─────┤ cut ├───── good
at the time    up   up    down        up
afterwards     up   up   up   up      up     if nothing was lost: the down is retracted, and the beats filled in
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, cast

from risk_core import Event, format_event
from streams.collector.spool import Spool
from streams.collector.status import SiteFeed, SourceStatus

_STATE = "feeds"
_MOST_FILLED_BEATS = 200_000  # over all feeds; a longer pause stays a gap


@dataclass
class _Told:
    beat: int | None = None  # the latest `up`
    down: int | None = None  # since then
    for_good: bool = False  # whether that gap is past making up


class Heartbeats:
    def __init__(self, spool: Spool, sources: Sequence[SourceStatus]) -> None:
        self._spool, self._sources = spool, sources
        self._told = {(site, feed): _Told(*rest) for site, feed, *rest in spool.state(_STATE) or ()}

    def step(self, now: int, stopping: bool = False) -> None:
        carriers: dict[SiteFeed, list[SourceStatus]] = defaultdict(list)
        for source in self._sources:
            for feed in source.feeds:
                carriers[feed].append(source)
        told, lines = {feed: replace(each) for feed, each in self._told.items()}, []
        for feed, sources in sorted(carriers.items()):
            own = told.setdefault(feed, _Told())
            unheard = any(each.cannot_hear(feed) for each in sources)
            if stopping or unheard or any(each.is_failing(now) for each in sources):
                own.for_good |= unheard
                changes = _go_down(own, now)
            elif self._spool.is_full:
                continue
            else:
                changes = _go_on(own, sources, _MOST_FILLED_BEATS // len(carriers))
            lines += [
                format_event(cast(Event, {"type": "feed", "site": feed[0], "feed": feed[1], **each}))
                for each in changes
            ]
        if lines or told != self._told:
            self._spool.put(lines, _STATE, [[*feed, *astuple(each)] for feed, each in told.items()])
            self._told = told


def _go_down(told: _Told, now: int) -> Iterator[dict[str, Any]]:
    """From the last beat, since nothing later is known to be whole."""
    if told.down is None:
        told.down = now if told.beat is None else told.beat + 1
        yield {"time": told.down, "state": "down"}


def _go_on(told: _Told, sources: Sequence[SourceStatus], most_beats: int) -> Iterator[dict[str, Any]]:
    # In this order: a source notes a loss before it says that it has caught up.
    through = min(each.good_until or 0 for each in sources)
    lost_at, interval = max(each.lost_at for each in sources), min(each.heartbeat_ms for each in sources)
    if told.beat is not None:
        if lost_at >= told.beat or through - told.beat > most_beats * interval:
            told.for_good = True
            yield from _go_down(told, through)
        elif told.down is None and through < told.beat + interval:
            return
    if through <= max(told.down or 0, lost_at, 0):
        return
    if told.beat is not None and not told.for_good:
        if told.down is not None:
            yield {"time": told.down, "state": "down", "revision": 1, "retracted": True}
        yield from (
            {"time": time, "state": "up"} for time in range(told.beat + interval, through - interval // 2, interval)
        )
    yield {"time": through, "state": "up"}
    told.beat, told.down, told.for_good = through, None, False
