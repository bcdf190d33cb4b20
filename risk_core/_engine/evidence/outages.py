"""Outages: the evidence for the external coefficient. Rates are learned over years, so none is dropped."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np

from risk_core.events import InvalidEvent, Outage
from risk_core.timebase import NEVER, Ints

MAX_OUTAGE_EVENTS = 100_000
_Row = tuple[str, str, int, str]  # factor, id ("" for none), time, state


class Outages:
    def __init__(self) -> None:
        self._rows: set[_Row] = set()

    def admit(self, event: Outage) -> _Row:
        row = (event["factor"], event.get("id") or "", event["time"], event["state"])
        if len(self._rows) >= MAX_OUTAGE_EVENTS and row not in self._rows:
            raise InvalidEvent("limit", f"the site holds its limit of {MAX_OUTAGE_EVENTS:,} outage events")
        return row

    def add(self, event: Outage) -> None:
        self._rows.add(self.admit(event))
        vars(self).pop("_beginnings", None)
        vars(self).pop("periods", None)

    def times(self, factor: str, since: int, at: int) -> list[int]:
        """When the distinct outages of a factor began, from `since` to `at` inclusive."""
        times = self._beginnings.get(factor, [])
        return times[bisect_left(times, since) : bisect_right(times, at)]

    def active(self, at: int) -> dict[str, int]:
        """The factors that are active, each with the start of its longest-running outage."""
        active = {}
        for factor, (starts, ends) in self.periods.items():
            running = starts[(starts <= at) & (ends > at)]
            if len(running):
                active[factor] = int(running.min())
        return active

    @cached_property
    def _beginnings(self) -> dict[str, list[int]]:
        times = defaultdict(list)
        for factor, time, _ in sorted({(f, time, id_) for f, id_, time, state in self._rows if state != "ended"}):
            times[factor].append(time)
        return times

    @cached_property
    def periods(self) -> dict[str, tuple[Ints, Ints]]:
        """Per factor, the starts and ends of its outages; NEVER ends one that is still open."""
        found: dict[str, list[list[int]]] = defaultdict(list)
        # At one time a start sorts before an end, so the end wins: a start must be later to count.
        rows = sorted((f, id_, time, state == "ended") for f, id_, time, state in self._rows if state != "occurred")
        for (factor, _), changes in groupby(rows, itemgetter(0, 1)):
            running = False
            for _, _, time, ends in changes:
                if ends and running:
                    found[factor][-1][1] = time
                elif not ends and not running:
                    found[factor].append([time, NEVER])
                running = not ends
        return {factor: (np.array(spans)[:, 0], np.array(spans)[:, 1]) for factor, spans in found.items()}

    def dump(self) -> list[_Row]:
        return sorted(self._rows)

    def load(self, state: list[_Row]) -> None:
        self._rows = {(factor, id_, time, change) for factor, id_, time, change in state}
