"""R and its three errors as functions of time. Assessments, transitions and charts all read them here."""

from typing import Any

import numpy as np

from risk_core._engine.evidence.evidence import Evidence
from risk_core._engine.evidence.table import key_of
from risk_core.miss_probability import (
    DIAGNOSIS_PERIOD_MS,
    dynamic_error,
    in_series,
    interval,
    learned_error,
    log_margins,
    risk_class,
)
from risk_core.timebase import NEVER, Bools, Floats, Ints

Errors = tuple[Floats, Floats, Floats]  # static, dynamic, human


class Curves:
    """A view of a site's evidence as it stands; make a new one after adding events.

    There is one row per element and a last one, the stand-in: a general element that has the paper's
    P_S and P_D, and exists only while no other does. Arguments `rows` and `at` broadcast together.
    """

    def __init__(self, evidence: Evidence) -> None:
        evidence.flush()
        self.evidence = evidence
        self.spec = spec = evidence.spec
        self.diagnoses = evidence.diagnosis_index
        self.alarms = evidence.alarm_index
        table = evidence.diagnoses.table
        self.names = sorted(table.names) if spec.elements is None else list(spec.elements)
        self.specs = [(spec.elements or {}).get(name, spec.general_element) for name in self.names]
        self.stand_in = len(self.names)
        self.rows = np.arange(self.stand_in + 1)
        self.element = np.array([*map(table.index, self.names), len(table.names)])
        self._execution = np.array([each.execution_error for each in (*self.specs, spec.general_element)])
        self._development = np.array([each.development_ms for each in (*self.specs, spec.general_element)])
        self._resting_dynamic = dynamic_error(DIAGNOSIS_PERIOD_MS, self._development)

        self._appears = np.full(len(self.rows), -NEVER)
        if spec.elements is None:
            self._appears[:-1] = self.diagnoses.first_seen(self.element[:-1])
        self._leaves = np.full(len(self.rows), NEVER)
        self._leaves[-1] = self._appears[:-1].min(initial=NEVER)

    def exists(self, rows: Ints, at: Any) -> Bools:
        exists: Bools = (self._appears[rows] <= at) & (at < self._leaves[rows])
        return exists

    def errors(self, rows: Ints, at: Any) -> Errors:
        keys = key_of(self.element[rows], at)
        dynamic = self.diagnoses.dynamic_error(
            self.element[rows], at, self._development[rows], self.evidence.observed_since
        )
        return (
            self._static(self.diagnoses.misses.count(keys), self.diagnoses.hits.count(keys)),
            self._unless_stand_in(rows, dynamic),
            self._human(rows, self.alarms.late.count(at), self.alarms.timely.count(at)),
        )

    def resting_errors(self, rows: Ints) -> Errors:
        """The errors with no evidence."""
        none = np.zeros_like(rows)
        return self._static(none, none), self._resting_dynamic[rows], self._human(rows, none, none)

    def resting_classes(self, rows: Ints) -> Ints:
        return self.classify(in_series(*self.resting_errors(rows)))

    def classify(self, miss_probability: Floats) -> Ints:
        return risk_class(miss_probability, self.spec.settings.class_limits)

    def classes(self, rows: Ints, at: Any) -> Ints:
        """The class of R, or 0 where the row does not exist."""
        return self.classify(in_series(*self.errors(rows, at))) * self.exists(rows, at)

    def worst_rows(self, at: Ints) -> Ints:
        rows = self.rows[:, None]
        worst: Ints = np.where(self.exists(rows, at), in_series(*self.errors(rows, at)), -1).argmax(axis=0)
        return worst

    def steady_classes(self, rows: Ints, start: int, end: int) -> Ints:
        """The class of each row that provably keeps one from `start` to `end`, and −1 for the others."""
        element = self.element[rows]
        first, last = key_of(element, start), key_of(element, end)
        misses, hits = (
            self.diagnoses.misses.count_bounds(first, last),
            self.diagnoses.hits.count_bounds(first, last),
        )
        late, timely = self.alarms.late.count_bounds(start, end), self.alarms.timely.count_bounds(start, end)
        dynamic = self.diagnoses.dynamic_error_bounds(
            element, start, end, self._development[rows], self.evidence.observed_since
        )
        best, worst = (
            self.classify(
                in_series(
                    self._static(misses[side], hits[1 - side]),
                    self._unless_stand_in(rows, dynamic[side]),
                    self._human(rows, late[side], timely[1 - side]),
                )
            )
            for side in (0, 1)
        )
        exists = self.exists(rows, start)
        return np.where(exists != self.exists(rows, end), -1, np.where(best == worst, best, -1) * exists)

    def causes(self, rows: Ints, errors: Errors) -> Ints:
        """Positions in CAUSES: the largest error or, above the resting class, the one that rose most.

        The execution error alone is over half the first class limit, so by size it would take the blame
        for most degradations, a silent monitor's included.
        """
        stacked = np.array(np.broadcast_arrays(*errors))
        degraded = self.classify(in_series(*errors)) > self.resting_classes(rows)
        causes: Ints = (stacked - np.array(self.resting_errors(rows)) * degraded).argmax(axis=0)
        return causes

    def lingering_cause(self, rows: Ints, at: int, held: int) -> int | None:
        """The cause when one of `rows` was last in class `held`, which is still held after R has fallen."""
        settings = self.spec.settings
        # At most 200 steps are read, spread over the time that a recovery takes.
        steps = settings.recover_after // settings.step + 2
        times = (at // settings.step - np.arange(0, steps, -(-steps // 200))) * settings.step
        found = np.argwhere(self.classes(rows[None, :], times[:, None]) >= held)
        if not len(found):
            return None
        row = rows[found[0, 1:]]
        return int(self.causes(row, self.errors(row, times[found[0, :1]]))[0])

    def intervals(self, rows: Ints, at: Any, miss_probability: Floats) -> list[tuple[float, float]]:
        """The 90 % interval of each R in a flat array."""
        keys = key_of(self.element[rows], at)
        counts = np.broadcast_arrays(
            self.diagnoses.misses.count(keys),
            self.diagnoses.hits.count(keys),
            self.alarms.late.count(at),
            self.alarms.timely.count(at),
            miss_probability,
        )
        spec, strength = self.spec, self.spec.settings.prior_strength
        return [
            interval(
                miss,
                log_margins(spec.static_error, strength, misses, misses + hits),
                log_margins(spec.response_error, strength, late, late + timely),
            )
            for misses, hits, late, timely, miss in zip(*(each.tolist() for each in counts), strict=True)
        ]

    def _static(self, misses: Ints, hits: Ints) -> Floats:
        return learned_error(self.spec.static_error, self.spec.settings.prior_strength, misses, misses + hits)

    def _human(self, rows: Ints, late: Ints, timely: Ints) -> Floats:
        share = learned_error(self.spec.response_error, self.spec.settings.prior_strength, late, late + timely)
        return in_series(share, self._execution[rows])

    def _unless_stand_in(self, rows: Ints, dynamic: Floats) -> Floats:
        return np.where(rows == self.stand_in, self._resting_dynamic[-1], dynamic)
