"""R and its three errors as functions of time. Assessments, transitions and charts all read them here."""

from typing import Any

import numpy as np

from risk_core._engine.evidence.conditions import OUT, UNKNOWN
from risk_core._engine.evidence.evidence import Evidence
from risk_core._engine.evidence.occasions import Occasions
from risk_core._engine.evidence.table import index_of, key_of, time_of
from risk_core.miss_probability import (
    DIAGNOSIS_PERIOD_MS,
    dynamic_error,
    in_series,
    learned_error,
    log_spread,
    risk_class,
    spread_interval,
)
from risk_core.timebase import NEVER, Bools, Floats, Ints

Errors = tuple[Floats, Floats, Floats]  # static, dynamic, human

# What stands in the place of a class.
ABSENT, OUT_OF_SERVICE, UNSTEADY = 0, -1, -2


class Curves:
    """A view of a site's evidence as it stands; make a new one after adding events.

    There is one row per element and a last one, the stand-in: a general element that has the paper's
    P_S and P_D, and exists only while no other does. Arguments `rows` and `at` broadcast together.
    """

    def __init__(self, evidence: Evidence) -> None:
        evidence.flush()
        self.evidence, self.version = evidence, evidence.version
        self.spec = spec = evidence.spec
        self.conditions, self.gaps, self.trials = evidence.conditions, evidence.gaps, evidence.trials
        self.demands, self.diagnosis_link = evidence.demands, evidence.links["diagnoses"]
        table = evidence.diagnoses.table
        self.names = sorted(table.names) if spec.elements is None else list(spec.elements)
        self.specs = [spec.element(name) for name in self.names]
        self.stand_in = len(self.names)
        self.rows = np.arange(self.stand_in + 1)
        self.element = np.array([*map(table.index, self.names), len(table.names)])
        self.monitor = self.trials.monitor[self.element]
        specs = (*self.specs, spec.general_element)
        self.on_change = np.array([*(each.on_change for each in self.specs), False])
        self.silent_after = np.array([*(each.silent_after for each in self.specs), NEVER])
        self.execution = np.array([each.execution_error for each in specs])
        self.development = np.array([each.development_ms for each in specs])
        self._resting_dynamic = dynamic_error(DIAGNOSIS_PERIOD_MS, self.development)

        none = np.zeros_like(self.rows)
        self._resting = np.array([self.static(none, none), self._resting_dynamic, self.human(self.rows, none, none)])
        self._resting_classes = self.classify(in_series(*self._resting))

        self._appears = np.full(len(self.rows), -NEVER)
        if spec.elements is None:
            self._appears[:-1] = np.maximum(self.conditions.first_seen(self.element[:-1]), evidence.real_from)

    def out_since(self, rows: Ints, at: Any) -> Ints:
        """NEVER for those in service."""
        return self.conditions.since(OUT, self.element[rows], at)

    def presence(self, rows: Ints, at: Any) -> Ints:
        """1, ABSENT or OUT_OF_SERVICE."""
        presence = self._element_presence(rows, at)
        if (rows == self.stand_in).any():
            others = self._element_presence(self.rows[:-1].reshape(-1, *[1] * np.ndim(at)), at)
            presence = np.where(rows == self.stand_in, ~(others > 0).any(axis=0), presence)
        return presence

    def _element_presence(self, rows: Ints, at: Any) -> Ints:
        appeared: Ints = (self._appears[rows] <= at).astype(np.int64)
        if not self.conditions.any_out:
            return appeared
        return np.where(self.out_since(rows, at) == NEVER, appeared, appeared * OUT_OF_SERVICE)

    def exists(self, rows: Ints, at: Any) -> Bools:
        return self.presence(rows, at) > 0

    def unwatched_since(self, rows: Ints, at: Any) -> Ints:
        """The start of the open gap. A monitor that reports on change has one only while it or its feed is blind."""
        element = self.element[rows]
        since = self.gaps.open_since(element, at, self.evidence.observed_since)
        if self.on_change.any():
            blind = np.minimum(self.diagnosis_link.gap_since(at), self.conditions.since(UNKNOWN, element, at))
            since = np.where(self.on_change[rows], blind, since)
        return since

    def silent(self, rows: Ints, at: Any) -> Bools:
        silent: Bools = (at - self.unwatched_since(rows, at) > self.silent_after[rows]) & self.exists(rows, at)
        return silent

    def lost(self, rows: Ints, at: Any) -> tuple[Bools, Bools, Bools]:
        """Whether P_S, P_D and P_H each had evidence whose feed has stopped."""
        keys = key_of(self.monitor[rows], at)
        cut_off = (self.diagnosis_link.gap_since(at) != NEVER) & self.exists(rows, at)
        tried = self.trials.hits.count(keys) + self.trials.misses.count(keys) > 0
        heard = self.conditions.first_seen(self.element[rows]) <= at
        return cut_off & tried, cut_off & heard | self.silent(rows, at), self.demands.lost(at) & np.ones_like(tried)

    def regained_at(self, row: int) -> Ints:
        """The only instants at which a lost factor of a row, or with −1 of any, can stop being lost."""
        evidence, keys = self.evidence, self.conditions.keys
        own = keys if row < 0 else keys[index_of(keys) == self.element[row]]
        return np.concatenate((time_of(own), evidence.times("feed"), evidence.times("alarm"), self.trials.leave))

    def errors(self, rows: Ints, at: Any) -> Errors:
        keys = key_of(self.monitor[rows], at)
        return (
            self.static(self.trials.misses.count(keys), self.trials.hits.count(keys)),
            self.dynamic(rows, at),
            self.human(rows, self.demands.late.count(at), self.demands.timely.count(at)),
        )

    def dynamic(self, rows: Ints, at: Any) -> Floats:
        development, resting = self.development[rows], self._resting_dynamic[rows]
        error = self.gaps.dynamic_error(self.element[rows], at, development, self.evidence.observed_since)
        if self.on_change.any():
            open_gap = dynamic_error(np.maximum(at - self.unwatched_since(rows, at), 0), development)
            error = np.where(self.on_change[rows], np.maximum(resting, open_gap), error)
        if self.conditions.any_out:
            error = np.where(self.out_since(rows, at) == NEVER, error, resting)
        return np.where(rows == self.stand_in, resting, error)

    def resting_errors(self, rows: Ints) -> Errors:
        """The errors with no evidence."""
        static, dynamic, human = self._resting[:, rows]
        return static, dynamic, human

    def resting_classes(self, rows: Ints) -> Ints:
        return self._resting_classes[rows]

    def resting_class(self, row: int) -> int:
        """For −1, the site's."""
        return int(self._resting_classes[row] if row >= 0 or not self.names else self._resting_classes[:-1].max())

    def classify(self, miss_probability: Floats) -> Ints:
        return risk_class(miss_probability, self.spec.settings.class_limits)

    def classes(self, rows: Ints, at: Any) -> Ints:
        """The class of R, ABSENT or OUT_OF_SERVICE."""
        presence = self.presence(rows, at)
        return np.where(presence > 0, self.classify(in_series(*self.errors(rows, at))), presence)

    def worst_rows(self, at: Ints) -> Ints:
        rows = self.rows[:, None]
        worst: Ints = np.where(self.exists(rows, at), in_series(*self.errors(rows, at)), -1).argmax(axis=0)
        return worst

    def steady_classes(self, rows: Ints, start: int, end: int) -> Ints:
        """As `classes` for each row that provably keeps one from `start` to `end`, and UNSTEADY for the others."""
        first, last = key_of(self.monitor[rows], start), key_of(self.monitor[rows], end)
        misses, hits = self.trials.misses.count_bounds(first, last), self.trials.hits.count_bounds(first, last)
        late, timely = self.demands.late.count_bounds(start, end), self.demands.timely.count_bounds(start, end)
        dynamic = self.dynamic_bounds(rows, start, end)
        best, worst = (
            self.classify(
                in_series(
                    self.static(misses[side], hits[1 - side]),
                    dynamic[side],
                    self.human(rows, late[side], timely[1 - side]),
                )
            )
            for side in (0, 1)
        )
        presence = self.steady_presence(start, end)[rows]
        return np.where(presence > 0, np.where(best == worst, best, UNSTEADY), presence)

    def steady_presence(self, start: int, end: int) -> Ints:
        changes = (start < self._appears) & (self._appears <= end)
        if self.conditions.any_out:
            changes |= self.conditions.toggles_within(self.element, start, end)
        presence = np.where(changes, UNSTEADY, self._element_presence(self.rows, start))
        presence[-1] = ABSENT if (presence[:-1] > 0).any() else UNSTEADY if changes.any() else 1
        return presence

    def dynamic_bounds(self, rows: Ints, start: int, end: int) -> tuple[Floats, Floats]:
        """No instant from `start` to `end` at which a row is in service has a dynamic error outside these two."""
        element, resting = self.element[rows], self._resting_dynamic[rows]
        low, high = self.gaps.dynamic_error_bounds(
            element, start, end, self.development[rows], self.evidence.observed_since
        )
        if self.on_change.any():
            changes = self.conditions.changes_within(element, start, end) | self.diagnosis_link.changes_within(
                start, end
            )
            low = np.where(self.on_change[rows], np.where(changes, resting, self.dynamic(rows, start)), low)
            high = np.where(self.on_change[rows], np.where(changes, 1, self.dynamic(rows, end)), high)
        return np.where(rows == self.stand_in, resting, low), np.where(rows == self.stand_in, resting, high)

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

    def intervals(
        self, rows: Ints, at: int, miss_probability: Floats, occasions: Occasions
    ) -> list[tuple[float, float]]:
        """The 90 % interval of each row's R at one instant."""
        spec, strength = self.spec, self.spec.settings.prior_strength
        late, timely = int(self.demands.late.count(at)), int(self.demands.timely.count(at))
        response = log_spread(spec.response_error, strength, late, late + timely, occasions.design_effect())
        keys = key_of(self.monitor[rows], at)
        columns = (self.trials.misses.count(keys), self.trials.hits.count(keys), miss_probability)
        return [
            spread_interval(miss, log_spread(spec.static_error, strength, misses, misses + hits), response)
            for misses, hits, miss in zip(*(each.tolist() for each in columns), strict=True)
        ]

    def static(self, misses: Ints, hits: Ints) -> Floats:
        return learned_error(self.spec.static_error, self.spec.settings.prior_strength, misses, misses + hits)

    def human(self, rows: Ints, late: Ints, timely: Ints) -> Floats:
        share = learned_error(self.spec.response_error, self.spec.settings.prior_strength, late, late + timely)
        return in_series(share, self.execution[rows])
