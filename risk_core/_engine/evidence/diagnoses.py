"""Diagnoses: the evidence for P_S and P_D."""

from typing import Any, get_args

import numpy as np

from risk_core._engine.evidence.spans import Spans
from risk_core._engine.evidence.table import (
    EventTable,
    fenced,
    first_in_run,
    index_of,
    key_of,
    key_range,
    last_of_each,
    time_of,
)
from risk_core.events import Condition
from risk_core.miss_probability import DIAGNOSIS_PERIOD_MS, dynamic_error
from risk_core.plant import MAX_ELEMENTS, SiteSpec
from risk_core.timebase import NEVER, Bools, Floats, Ints

CONDITIONS: tuple[Condition, ...] = get_args(Condition)
_UNKNOWN, _WARNING = CONDITIONS.index("unknown"), CONDITIONS.index("warning")
_ACTUALS = (None, "ok", "danger")
CODES = {
    state: {actual: number << 2 | grade for grade, actual in enumerate(_ACTUALS)}
    for number, state in enumerate(CONDITIONS)
}


class Diagnoses:
    def __init__(self) -> None:
        self.table = EventTable("element", MAX_ELEMENTS)
        self.cutoff = -NEVER  # up to here, only a few diagnoses are kept

    def prune(self, horizon: int, spec: SiteSpec) -> None:
        """Drop what no assessment at or after `horizon` can see."""
        self.cutoff = max(self.cutoff, horizon - spec.settings.diagnosis_window)
        keys, states, grades = self.table.columns()
        times = time_of(keys)
        verified = (grades > 0) & (times > horizon - spec.settings.verification_window)
        condition = last_of_each(index_of(keys), times <= self.cutoff)
        self.table.keep((times > self.cutoff) | verified | condition | self.gap_ends(keys, states))

    def gap_ends(self, keys: Ints, states: Ints) -> Bools:
        """The rows that bound gaps: one per distinct time, and only the last two up to the cutoff.

        Older rows are kept for their `actual`. Their neighbours are gone, so the distances between them
        are not gaps.
        """
        ends = last_of_each(keys, states != _UNKNOWN)
        elements, old = index_of(keys), ends & (time_of(keys) <= self.cutoff)
        for _ in range(2):
            old &= ~last_of_each(elements, old)
        return ends & ~old

    def dump(self) -> dict[str, Any]:
        return {"cutoff": self.cutoff, **self.table.dump()}

    def load(self, state: dict[str, Any]) -> None:
        self.cutoff = state["cutoff"]
        self.table.load(state)


class DiagnosisIndex:
    """Answers about diagnoses. `element` holds table indexes, and broadcasts against the instants."""

    def __init__(self, diagnoses: Diagnoses, spec: SiteSpec) -> None:
        keys, states, grades = diagnoses.table.columns()
        self._window = spec.settings.diagnosis_window
        self._keys = fenced(keys)
        self._states = np.concatenate(([0], states, [0])).astype(np.int8)

        checked = np.flatnonzero((grades > 0) & (states != _UNKNOWN))
        dangerous, warned = grades[checked] == _ACTUALS.index("danger"), states[checked] >= _WARNING

        def in_window(among: Bools) -> Spans:
            enter = keys[checked[among]]
            return Spans(enter, np.minimum(enter + spec.settings.verification_window, key_range(index_of(enter))[1]))

        self.hits, self.misses = in_window(dangerous & warned), in_window(dangerous & ~warned)
        self.false_alarms, self.true_calms = in_window(~dangerous & warned), in_window(~dangerous & ~warned)

        named = spec.elements or {}
        development = np.array([named.get(name, spec.general_element).development_ms for name in diagnoses.table.names])
        ends = keys[diagnoses.gap_ends(keys, states)]
        owners = index_of(ends)
        self._ends = fenced(ends)
        gaps = np.where(first_in_run(owners), 0, self._ends[1:-1] - self._ends[:-2])
        self._gaps = np.concatenate(([0], gaps, [0]))  # the gap that each end closes; 0 for an element's first
        # D(gap) is summed in fixed point. Differences of integer sums are exact even after they wrap, so
        # the mean over a window is the same to the last bit whatever lies, or was dropped, before it.
        self._scale = 1 << (62 - self._window.bit_length())
        self._errors = np.zeros(len(self._ends), dtype=np.int64)
        self._errors[1:-1] = np.rint(dynamic_error(gaps, development[owners]) * self._scale)
        self._sums = np.cumsum(self._errors * self._gaps)

    def first_seen(self, element: Ints) -> Ints:
        first = self._keys[self._keys.searchsorted(key_range(element)[0])]
        return np.where(index_of(first) == element, time_of(first), NEVER)

    def condition(self, element: Ints, at: int) -> list[Condition | None]:
        """The state of each element's latest diagnosis; the gravest, if several share its time."""
        latest = self._keys.searchsorted(key_of(element, at), "right") - 1
        found = (index_of(self._keys[latest]) == element).tolist()
        states = self._states[latest].tolist()
        return [CONDITIONS[state] if known else None for state, known in zip(states, found, strict=True)]

    def last_diagnosis(self, element: Ints, at: Any, otherwise: int) -> Ints:
        return self._time_or(self._last_end(element, at), element, otherwise)

    def dynamic_error(self, element: Ints, at: Any, development: Floats, observed_since: int) -> Floats:
        """1 − P_D: the larger of the recent gaps' mean error and the open gap's.

        diagnoses   x--------x-----x-------x··········· at
        window          (--------------------------------]
        gaps         [  part ][ whole ][ whole ][  open  ]
        """
        last = self._last_end(element, at)
        open_gap = np.maximum(at - self._time_or(last, element, observed_since), 0)
        recent = self._recent_error(element, at, last, development)
        error: Floats = np.maximum(recent, dynamic_error(open_gap, development))
        return error

    def _recent_error(self, element: Ints, at: Any, last: Ints, development: Floats) -> Floats:
        """The mean over the window's closed gaps or, if it holds none, the error of the latest before it."""
        mean, any_gap = self._weighted_mean(key_of(element, at - self._window), last)
        if any_gap.all():
            return mean
        return np.where(any_gap, mean, dynamic_error(self._latest_gap(last, element), development))

    def _weighted_mean(self, start: Ints, last: Ints) -> tuple[Floats, Bools]:
        """D over the gaps from the key `start` to the end at `last`, by their lengths; and whether there is one."""
        first = self._ends.searchsorted(start, "right")
        part = np.minimum(self._gaps[first], self._ends[first] - start)  # only the first gap can stick out
        whole = self._ends[last] - self._ends[first]
        total = self._sums[last] - self._sums[first] + self._errors[first] * part
        return total / np.maximum(part + whole, 1) / self._scale, (first <= last) & (part + whole > 0)

    def dynamic_error_bounds(
        self, element: Ints, start: int, end: int, development: Floats, observed_since: int
    ) -> tuple[Floats, Floats]:
        """No instant from `start` to `end` has a dynamic error outside these two."""
        before, last = self._last_end(element, start), self._last_end(element, end)
        first = self._last_end(element, start - self._window) + 1
        closed = [self._gaps[a : b + 1].max(initial=0) for a, b in zip(first, last, strict=True)]
        since = self._time_or(before, element, observed_since)
        # A gap that closes in the span was open before; an element's very first one is not in `_gaps`.
        closes = np.where(last > before, time_of(self._ends[before + 1]), end)
        longest = np.maximum.reduce(
            [
                np.array(closed),
                self._latest_gap(before, element),
                closes - since,
                end - self._time_or(last, element, observed_since),
            ]
        )
        shortest = np.where(last > before, 0, np.maximum(start - since, 0))
        rounding = 1 / self._scale
        return dynamic_error(shortest, development), dynamic_error(longest, development) + rounding

    def _last_end(self, element: Ints, at: Any) -> Ints:
        last: Ints = self._ends.searchsorted(key_of(element, at), "right") - 1
        return last

    def _time_or(self, position: Ints, element: Ints, otherwise: int) -> Ints:
        keys = self._ends[position]
        return np.where(index_of(keys) == element, time_of(keys), otherwise)

    def _latest_gap(self, position: Ints, element: Ints) -> Ints:
        gap = self._gaps[position]
        return np.where((index_of(self._ends[position]) == element) & (gap > 0), gap, DIAGNOSIS_PERIOD_MS)
