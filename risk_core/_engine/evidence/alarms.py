"""Alarms and their acknowledgements: the evidence for P_H."""

from typing import Any, get_args

import numpy as np

from risk_core._engine.evidence.spans import Spans
from risk_core._engine.evidence.suppression import Suppressions
from risk_core._engine.evidence.table import EventTable, fenced, first_in_run, index_of, key_of, key_range, time_of
from risk_core.events import Alarm, Priority
from risk_core.settings import Settings
from risk_core.timebase import NEVER, SECOND, Bools, Ints

MAX_TAGS = 10_000
PRIORITIES: tuple[Priority, ...] = get_args(Priority)
ACKNOWLEDGEMENT_BUCKETS_S = (5, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 14400)

_RAISED, _ACKNOWLEDGED, _CLEARED = range(3)
_BY_SYSTEM = 1
_RAISE_CODES = {name: _RAISED << 2 | PRIORITIES.index(name or "medium") for name in (*PRIORITIES, None)}
_BUCKETS_MS = np.array(ACKNOWLEDGEMENT_BUCKETS_S) * SECOND


class Alarms:
    def __init__(self) -> None:
        self.table = EventTable("alarm", MAX_TAGS)
        self.suppressions = Suppressions()
        self.cutoff = -NEVER  # raises up to here are no longer trials
        # The acknowledgement histogram of those raises: a count per bucket, then the sum in milliseconds.
        self.retired: Ints = np.zeros(len(_BUCKETS_MS) + 2, dtype=np.int64)

    def add(self, event: Alarm) -> bool:
        """Store the event, and say whether it became a row of the table."""
        tag, time, state = event["alarm"], event["time"], event["state"]
        if state == "acknowledged":
            self.table.add(tag, time, _ACKNOWLEDGED << 2 | (event.get("by") == "system"))
        elif state == "cleared":
            self.table.add(tag, time, _CLEARED << 2)
        elif time <= self.cutoff and state == "raised":
            return False  # its clearing may be gone, and alone it would look like a standing alarm
        elif state == "raised":
            self.table.add(tag, time, _RAISE_CODES[event.get("priority")])
        else:
            self.table.index(tag)
            self.suppressions.add(event)
            return False
        return True

    def prune(self, horizon: int, settings: Settings) -> None:
        """Drop what no assessment at or after `horizon` can see."""
        cutoff = max(self.cutoff, horizon - settings.alarm_window)
        index = AlarmIndex(self, settings)
        self.retired = index.histogram(index.raised <= cutoff, NEVER)
        self.cutoff = cutoff
        self.suppressions.prune(cutoff, settings.shelving_duration)

        keys, states, _ = self.table.columns()
        times = time_of(keys)
        standing = _opening_raises(keys, states, cutoff)
        # Tags that never clear must not use up the limit on names for good.
        wanted = times > cutoff
        wanted[standing[np.argsort(-times[standing], kind="stable")[: MAX_TAGS // 2]]] = True
        self.table.keep(wanted)
        self.table.release_unused_names()
        for tag in self.suppressions.tags():
            self.table.index(tag, limited=False)

    def dump(self) -> dict[str, Any]:
        return {
            "cutoff": self.cutoff,
            "retired": self.retired.tolist(),
            "suppressions": self.suppressions.dump(),
            **self.table.dump(),
        }

    def load(self, state: dict[str, Any]) -> None:
        self.cutoff = state["cutoff"]
        self.retired = np.array(state["retired"], dtype=np.int64)
        self.suppressions.load(state["suppressions"])
        self.table.load(state)


def _opening_raises(keys: Ints, states: Ints, at: int) -> Ints:
    """Positions of the raises that began the alarms still active at an instant."""
    raises = np.flatnonzero(states == _RAISED)
    cleared = _next_of_tag(keys[raises], keys[states == _CLEARED])
    active = raises[(time_of(keys[raises]) <= at) & (cleared > at)]
    return active[first_in_run(index_of(keys[active]))]


def _next_of_tag(keys: Ints, candidates: Ints) -> Ints:
    """For each key, the time of the first candidate of the same tag at or after it, else NEVER."""
    candidates = fenced(candidates)
    found = candidates[candidates.searchsorted(keys)]
    return np.where(index_of(found) == index_of(keys), time_of(found), NEVER)


def _active_spells(raises: Ints, cleared: Ints) -> tuple[Ints, Ints, Ints]:
    """(tag, raised, cleared) of every raise that begins an active spell, trial or not."""
    begins = first_in_run(index_of(raises)) | first_in_run(cleared)
    return index_of(raises[begins]), time_of(raises[begins]), cleared[begins]


def _trials_in_time_order(alarms: Alarms, raises: Ints, settings: Settings) -> Ints:
    """Positions of the raises that are neither retired nor made while their tag was quiet."""
    counts = time_of(raises) > alarms.cutoff
    for tag, start, end, _ in alarms.suppressions.periods(settings.shelving_duration):
        number = alarms.table.index(tag)
        last = key_of(number, end) if end != NEVER else key_range(number)[1]
        counts[raises.searchsorted(key_of(number, start)) : raises.searchsorted(last)] = False
    trials = np.flatnonzero(counts)
    return trials[np.argsort(time_of(raises[trials]), kind="stable")]


class AlarmIndex:
    """The raises that count, in time order, each with what became of it.

               raised   answered   deadline           raised + alarm_window
    timely       |·········[-------------------------------)
    late         |····················(--------------------)
    """

    def __init__(self, alarms: Alarms, settings: Settings) -> None:
        keys, states, grades = alarms.table.columns()
        self.tags = alarms.table.names
        self._retired = alarms.retired
        self._window = settings.alarm_window

        raises, priorities = keys[states == _RAISED], grades[states == _RAISED]
        cleared = _next_of_tag(raises, keys[states == _CLEARED])
        self.spells = _active_spells(raises, cleared)
        trials = _trials_in_time_order(alarms, raises, settings)
        self.raised, self.tag, self.priority = time_of(raises[trials]), index_of(raises[trials]), priorities[trials]
        acknowledges = states == _ACKNOWLEDGED
        self._answer(raises[trials], cleared[trials], keys[acknowledges], grades[acknowledges] == _BY_SYSTEM)
        self._hold_to_deadlines(settings)

    def _answer(self, raises: Ints, cleared: Ints, acknowledgements: Ints, by_system: Bools) -> None:
        self.acknowledged = _next_of_tag(raises, acknowledgements[~by_system])
        # An alarm that the system acknowledged leaves an operator nothing to answer once it clears.
        lapsed = np.maximum(_next_of_tag(raises, acknowledgements[by_system]), cleared)
        self.closed = np.minimum(self.acknowledged, lapsed)

    def _hold_to_deadlines(self, settings: Settings) -> None:
        deadlines = np.array([getattr(settings.deadlines, name) for name in PRIORITIES])
        self.deadline = self.raised + deadlines[self.priority]
        leaves, on_time = self.raised + self._window, self.acknowledged <= self.deadline
        self.timely = Spans(self.acknowledged[on_time], leaves[on_time])
        self.late = Spans(self.deadline[~on_time] + 1, leaves[~on_time])

    def window(self, at: int) -> slice:
        """The raises in the alarm window that ends at this instant."""
        first, end = self.raised.searchsorted((at - self._window, at), "right")
        return slice(first, end)

    def histogram(self, among: Bools | bool, at: int) -> Ints:
        """Counts per bucket and the sum of acknowledgement times, the retired raises included."""
        delays = self.acknowledged - self.raised
        delays = delays[among & (self.acknowledged <= at) & (delays <= self._window)]
        counts = np.bincount(_BUCKETS_MS.searchsorted(delays), minlength=len(_BUCKETS_MS) + 1)
        return self._retired + np.append(counts, delays.sum())
