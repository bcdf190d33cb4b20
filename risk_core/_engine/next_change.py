"""When a site's figures can next change with time alone."""

from collections.abc import Iterator, Mapping

import numpy as np

from risk_core._engine.alarm_figures import STANDING_AFTER_MS
from risk_core._engine.confirmation import ByCause, find_confirmations
from risk_core._engine.curves import Curves
from risk_core._engine.evidence.spans import first_after
from risk_core._engine.evidence.table import time_of
from risk_core._engine.hysteresis import class_runs
from risk_core.alarm_figures import RATE_PERIOD_MS
from risk_core.events import EVENT_TYPES
from risk_core.timebase import Ints


def next_change(
    curves: Curves, at: int, until: int, held: Mapping[str | None, int], confirmed: Mapping[str | None, ByCause]
) -> int:
    step = curves.spec.settings.step
    until = min(until, *(first_after(np.asarray(times), at) for times in _edges(curves, at)))
    first, last = at // step + 1, until // step
    if first > last:
        return until
    now = curves.classes(curves.rows, at).tolist()
    if held[None] != max(now) or any(0 < each != held[name] for name, each in zip(curves.names, now, strict=False)):
        return first * step  # a hold is running
    until = min([until, *(each.time for each in find_confirmations(curves, first, last, held, confirmed, []))])
    runs = zip(class_runs(curves, first, last), now, strict=False)
    return min([until, *(start * step for row, current in runs for start, each in row if each != current)])


def _edges(curves: Curves, at: int) -> Iterator[Ints]:
    evidence, demands, settings = curves.evidence, curves.demands, curves.spec.settings
    yield from (evidence.times(kind) for kind in EVENT_TYPES)  # an event may be dated ahead
    yield np.array([time for time in (settings.observed_since, settings.commissioned) if time], dtype=np.int64)

    yield from (curves.trials.enter, curves.trials.leave, evidence.times("finding") + settings.verification_window)
    yield curves.unwatched_since(curves.rows, at) + curves.silent_after + 1
    yield from (link.known for link in evidence.links.values())

    yield from (demands.deadline + 1, demands.raised + RATE_PERIOD_MS, demands.raised + demands.window_ms)
    yield from (evidence.times("alarm") + demands.window_ms, time_of(demands.raises.keys) + STANDING_AFTER_MS + 1)
    yield np.array([each.end for each in demands.suppressions], dtype=np.int64)
    yield from (evidence.worsening.signs, evidence.worsening.signs + evidence.worsening.hold_ms)
    yield demands.silences.too_long_at(at, demands.link.last_event(at))
