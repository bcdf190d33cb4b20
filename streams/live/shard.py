"""The sites that are stored, moved and caught up together: a Kafka partition's, or all of them."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from risk_core import Fleet, Revision, Site, SiteAssessment
from risk_core.reprieve import Reprieve
from risk_core.timebase import DAY, HOUR, MINUTE, NEVER, SECOND
from streams.live.window_notice import describe_reprieves, mistyped_windows

# Events are stamped a moment before they arrive; judging this far back avoids revising for each one.
_JUDGING_DELAY_MS = 2 * SECOND
_CURRENT_WITHIN_MS = 15 * SECOND
_DRIFT_MS = 5 * SECOND
_RECOUNT_MS = HOUR
_LOADING_JUMP_MS = MINUTE
_LOADING_PAUSE_MS = 3 * SECOND

log = logging.getLogger("monrisk")


def records_of(revision: Revision) -> list[dict[str, Any]]:
    withdrawn = [{**transition.to_json(), "withdrawn": True} for transition in revision.withdrawn]
    return withdrawn + [transition.to_json() for transition in (*revision.updated, *revision.added)]


@dataclass(frozen=True, slots=True)
class SiteView:
    site: Site
    at: int
    assessment: SiteAssessment
    catching_up: bool


class _Assessed(NamedTuple):
    at: int
    assessment: SiteAssessment
    version: int
    good_until: int


class SiteShard:
    """`watermark` is an instant: the owner's promise that every event sent by then has been added."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.watermark: int | None = None
        self.views: list[SiteView] = []
        # Transition records yet to be published. The owner stores them in a checkpoint first: after a crash
        # it then knows of every transition it may have published, and can repeat or withdraw it.
        self.outbox: list[dict[str, Any]] = []
        self.mistyped_windows = mistyped_windows(fleet.plant)
        self.reprieves: dict[str, Reprieve] = {}
        self._reprieves_counted: dict[str, int] = {}
        self._views_complete = False
        self._latest: dict[str, int | None] = {}
        self._loading_until: dict[str, int] = {}
        self._assessed: dict[str, _Assessed] = {}
        self._warned: dict[tuple[str, str], int] = {}

    def catching_up(self, now: int) -> bool:
        return self.watermark is None or now - self.watermark > _CURRENT_WITHIN_MS

    def current(self, now: int) -> bool:
        """Having the events is not enough: `views` must have been made from them."""
        return self._views_complete and not self.catching_up(now)

    def tick(self, now: int) -> None:
        catching_up = self.catching_up(now)
        views = []
        for site in self.fleet.existing(now):
            self._watch_for_loading(site, now)
            if not catching_up and (watermark := self._watermark(site)) is not None:
                self.outbox += records_of(site.judge(watermark - _JUDGING_DELAY_MS))
                self._count_reprieve(site, now)
            views.append(SiteView(site, *self._assessment(site, now), catching_up))
        self.views, self._views_complete = views, not catching_up
        for view in () if catching_up else views:
            self._log_new_warnings(view)

    def _count_reprieve(self, site: Site, now: int) -> None:
        """Seldom, since a notice is logged whenever its counts change."""
        if abs(now - self._reprieves_counted.get(site.name, -NEVER)) >= _RECOUNT_MS:
            self._reprieves_counted[site.name] = now
            self.reprieves.pop(site.name, None)
            if reprieve := site.reprieve():
                self.reprieves[site.name] = reprieve

    def _assessment(self, site: Site, now: int) -> tuple[int, SiteAssessment]:
        """The last one, with its instant, for as long as only its drifting figures can have changed."""
        last = self._assessed.get(site.name)
        if last is None or last.version != site.version or not last.at <= now < last.good_until:
            # A site that is busy with events would never use the answer.
            quiet = last is not None and last.version == site.version
            until = site.next_change(now, now + _DRIFT_MS) if quiet else now
            last = self._assessed[site.name] = _Assessed(now, site.assess(now), site.version, until)
        return last.at, last.assessment

    def _log_new_warnings(self, view: SiteView) -> None:
        """Once a day at most for each kind, since the counts in a message change."""
        for warning in view.assessment.warnings:
            if view.at - self._warned.get((view.site.name, warning.kind), -NEVER) > DAY:
                self._warned[view.site.name, warning.kind] = view.at
                log.warning("%s: %s", view.site.name, warning.message)

    def settle(self, now: int) -> None:
        """Drop old evidence, but none that a topic still being read could need."""
        if not self.catching_up(now):
            for site in self.fleet.existing(now):
                self._watch_for_loading(site, now)
                if self._watermark(site) is not None:
                    site.settle()

    def _watch_for_loading(self, site: Site, now: int) -> None:
        """While a site's events outrun the clock, history is being loaded, and its end is no silence."""
        before, latest = self._latest.get(site.name), site.latest_event
        if latest is not None and (before is None or latest - before > _LOADING_JUMP_MS):
            self._loading_until[site.name] = now + _LOADING_PAUSE_MS
        self._latest[site.name] = latest

    def _watermark(self, site: Site) -> int | None:
        watermark = self.watermark
        loading = watermark is None or watermark < self._loading_until.get(site.name, watermark)
        return None if loading else watermark


def window_notice(shards: Iterable[SiteShard], *more: str) -> str | None:
    """A process's `shortened_window` notice. It is cheap enough for every tick."""
    shards = list(shards)
    mistyped = dict.fromkeys(each for shard in shards for each in shard.mistyped_windows)
    reprieves = {name: each for shard in shards for name, each in shard.reprieves.items()}
    return " ".join([*mistyped, *describe_reprieves(reprieves), *more]) or None
