"""The held classes of one site and the transitions that led to them."""

from bisect import bisect_right
from operator import attrgetter
from typing import Any

import numpy as np

from risk_core._engine.curves import Curves, Errors
from risk_core._engine.hysteresis import class_runs, held_transitions
from risk_core.miss_probability import CAUSES
from risk_core.settings import Settings
from risk_core.timebase import DAY, NEVER, Ints
from risk_core.transitions import Revision, Transition, in_order

KEPT_TRANSITIONS = 500
_time = attrgetter("time")


def lookback_ms(settings: Settings) -> int:
    """How far before an instant the classes can still bear on a transition at it."""
    return max(settings.degrade_after, settings.recover_after) + 2 * settings.step


def _most_fallen(curves: Curves, rows: Ints, errors: Errors, times: Ints) -> Ints:
    """An element that has gone out of service adds nothing any more, and one that returns has only lost its gap."""
    now = np.where(curves.out_since(rows, times) == NEVER, curves.errors(rows, times), curves.resting_errors(rows))
    returned = curves.out_since(rows, times - curves.spec.settings.step) != NEVER
    returned &= curves.out_since(rows, times) == NEVER
    return np.where(returned, CAUSES.index("late_diagnosis"), (np.array(errors) - now).argmax(axis=0))


class Judge:
    """The only state is the list of transitions: what led up to an instant is read again from the evidence.

    That is what lets a late event, or a changed plant file, be judged from where it takes effect.
    """

    def __init__(self, site: str, state: dict[str, Any] | None = None) -> None:
        self._site = site
        self.transitions: list[Transition] = []
        self.judged_until = -NEVER
        self.settled_until = -NEVER  # transitions up to here are final
        self._settled: dict[str | None, int] = {}  # the classes held then, where one had ever changed
        if state is not None:
            self.judged_until, self.settled_until = state["judged_until"], state["settled_until"]
            self._settled = dict(state["settled"])
            self.transitions = [Transition(time, site, *rest) for time, *rest in state["transitions"]]

    def held(self, curves: Curves, at: int) -> dict[str | None, int]:
        """The class held by each element, and under None by the site."""
        resting = curves.resting_classes(curves.rows).tolist()
        held: dict[str | None, int] = dict(zip(curves.names, resting, strict=False))
        held[None] = max(resting[:-1], default=resting[-1])
        return held | self._changed_classes(at)

    def shown(self, curves: Curves, at: int) -> dict[str | None, int]:
        """`held`, but an element that has returned to service since the last judged step has no old class to hold."""
        held, step = self.held(curves, at), curves.spec.settings.step
        if curves.conditions.any_out:
            judged = max(min(at, self.judged_until), self.settled_until, at - DAY) // step * step
            rows = np.flatnonzero((curves.out_since(curves.rows, judged) != NEVER) & curves.exists(curves.rows, at))
            for row, now in zip(rows.tolist(), curves.classes(rows, at).tolist(), strict=True):
                held[curves.names[row]] = min(held[curves.names[row]], now)
        return held

    def _changed_classes(self, at: int) -> dict[str | None, int]:
        first, end = (bisect_right(self.transitions, time, key=_time) for time in (self.settled_until, at))
        return self._settled | {each.element: each.to_class for each in self.transitions[first:end]}

    def advance(self, curves: Curves, until: int, changed_from: int) -> Revision:
        """Judge every step up to `until`, and again those at or after `changed_from`."""
        settings, evidence = curves.spec.settings, curves.evidence
        standing = max(min(self.judged_until, changed_from - 1), self.settled_until)
        self.judged_until = max(until, self.judged_until)
        origin = min(evidence.earliest, evidence.observed_since)
        first, last = max(standing, origin - 1) // settings.step + 1, self.judged_until // settings.step
        found = self._find(curves, first, last, self.held(curves, standing)) if first <= last else []

        kept = bisect_right(self.transitions, standing, key=_time)
        before = self.transitions[kept:]
        self.transitions[kept:] = found
        known, ids = set(before), {each.id for each in found} if before else ()
        return Revision(
            added=[each for each in found if each not in known],
            withdrawn=[each for each in before if each.id not in ids],
        )

    def _find(self, curves: Curves, first: int, last: int, held: dict[str | None, int]) -> list[Transition]:
        settings = curves.spec.settings
        degrade, recover = (max(1, -(-ms // settings.step)) for ms in (settings.degrade_after, settings.recover_after))
        runs = class_runs(curves, first - max(degrade, recover) + 1, last)
        resting = curves.resting_classes(curves.rows).tolist()
        found: list[tuple[int, int, int, int]] = []
        for row, name in [*enumerate(curves.names), (-1, None)]:
            # An element that has not appeared yet is in its resting class.
            classes = [(step, risk_class or resting[row]) for step, risk_class in runs[row]]
            if len(classes) > 1 or classes[0][1] != held[name]:
                found += [(row, *each) for each in held_transitions(classes, held[name], first, last, degrade, recover)]
        if not found:
            return []

        subjects, steps, sources, targets = np.array(found).T
        times = steps * settings.step
        # A recovery is explained at the last step that was still worse: by what has fallen most since.
        explained = np.where(targets > sources, times, times - recover * settings.step)
        rows = subjects.copy()
        rows[subjects < 0] = curves.worst_rows(explained[subjects < 0])
        errors = curves.errors(rows, explained)
        causes = np.where(targets > sources, curves.causes(rows, errors), _most_fallen(curves, rows, errors, times))
        lost = np.choose(causes, curves.lost(rows, times)) & (targets < sources)
        names = [*curves.names, None]
        transitions = (
            Transition(step * settings.step, self._site, names[row], source, target, CAUSES[cause], is_lost)
            for (row, step, source, target), cause, is_lost in zip(found, causes.tolist(), lost.tolist(), strict=True)
        )
        return sorted(transitions, key=in_order)

    def settle(self, until: int) -> None:
        """Make the transitions up to `until` final, and forget all but the latest of those."""
        self._settled = self._changed_classes(until)
        self.settled_until = until
        del self.transitions[: max(0, bisect_right(self.transitions, until, key=_time) - KEPT_TRANSITIONS)]

    def dump(self) -> dict[str, Any]:
        return {
            "judged_until": self.judged_until,
            "settled_until": self.settled_until,
            "settled": list(self._settled.items()),
            "transitions": [
                [t.time, t.element, t.from_class, t.to_class, t.cause, t.evidence_lost] for t in self.transitions
            ],
        }
