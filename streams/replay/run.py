"""One assessment of a history."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from risk_core import Event, Fleet, InvalidEvent, Period, SiteAssessment, Transition, format_time
from risk_core.timebase import NEVER
from streams.errors import UserError
from streams.replay.quality import check_quality
from streams.sources.tally import Accept, InputTally
from streams.text.json_result import result_json
from streams.text.wording import counted


@dataclass(frozen=True)
class Replay:
    fleet: Fleet
    tally: InputTally
    start: int  # of what the timeline, the report and the playback show
    at: int
    sites: dict[str, SiteAssessment]
    transitions: list[Transition]
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        result = result_json(self.at, self.tally.accepted, self.tally.rejected, self.sites, self.transitions)
        result["events"]["skipped"] = self.tally.skipped
        result["worsening"] = [
            {"site": name, "start": format_time(each.start), "end": format_time(each.end)}
            for name in self.sites
            for each in self.worsening(name)
        ]
        return result | {"rejections": [vars(each) for each in self.tally.rejections], "warnings": self.warnings}

    def outcome(self) -> dict[str, Any]:
        """What depends on the plant file."""
        return {key: value for key, value in self.to_json().items() if key in ("sites", "transitions")}

    def worst_class(self, site: str) -> int:
        """From `start` on: the worst class held, or that of R at the end."""
        transitions = [each for each in self.transitions if each.site == site and each.time >= self.start]
        held = (max(each.from_class, each.to_class) for each in transitions)
        return max(self.sites[site].risk_class, self.sites[site].held_class, *held)

    def worsening(self, site: str) -> list[Period]:
        return self.fleet.sites[site].history([self.start, self.at]).worsening

    def instants(self, every_ms: int) -> list[int]:
        """The multiples of a duration from `start` on, and the end."""
        return [*range(-(-self.start // every_ms) * every_ms, self.at, every_ms), self.at]

    def assessments(self, time: int) -> dict[str, SiteAssessment]:
        return {site.name: site.assess(time) for site in self.fleet.existing(time)}


class EventFilter:
    """Hands the events of a time range to a fleet and, for a what-if, to a second one."""

    def __init__(self, fleet: Fleet, other: Fleet | None, first: int | None, last: int | None) -> None:
        self._fleet, self._other = fleet, other
        self._first, self._last = -NEVER if first is None else first, NEVER if last is None else last
        self._outside = self._refused = 0
        self._refusal = ""
        plain = other is None and first is None and last is None
        self.accept: Accept = fleet.add if plain else self._accept

    def _accept(self, event: Event) -> None:
        if not self._first <= event["time"] <= self._last:
            self._outside += 1
            return
        self._fleet.add(event)
        if self._other is not None:
            try:
                self._other.add(event)
            except InvalidEvent as error:
                self._refused += 1
                self._refusal = self._refusal or str(error)

    def amend(self, tally: InputTally) -> None:
        tally.accepted -= self._outside
        tally.skipped += self._outside
        tally.warnings += self._warnings()

    def _warnings(self) -> Iterator[str]:
        if self._first != -NEVER:
            yield "events before --from are no evidence here, so figures can differ from live ones; see --last"
        if self._refused:
            yield f"the what-if plant refuses {counted(self._refused, 'event')}, the first for: {self._refusal}"


def replay(fleet: Fleet, tally: InputTally, at: int | None, last_ms: int | None = None) -> Replay:
    """Assess a filled fleet at an instant, by default that of its latest event."""
    if at is None:
        at = fleet.latest_event
    if at is None:
        raise UserError("no event was accepted, so there is no latest one to assess at; mend the input or give --at")
    sites = fleet.assess(at)
    firsts = (site.earliest_event for site in fleet.sites.values())
    start = min([at, *(time for time in firsts if time is not None)])
    if last_ms is not None:
        start = max(start, at - last_ms)
    warnings = [*tally.warnings, *check_quality(fleet, sites, at, tally)]
    return Replay(fleet, tally, start, at, sites, fleet.transitions(at), warnings)
