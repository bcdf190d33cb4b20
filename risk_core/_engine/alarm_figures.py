"""Reads the alarm-management figures from a site's alarms."""

from itertools import accumulate

import numpy as np

from risk_core._engine.evidence.alarms import ACKNOWLEDGEMENT_BUCKETS_S, PRIORITIES, AlarmIndex
from risk_core.alarm_figures import RATE_PERIOD_MS, AlarmFigures, floods
from risk_core.timebase import DAY, MINUTE, NEVER, SECOND, Floats, Ints

_CHATTER_RAISES = 3
_CHATTER_PERIOD_MS = MINUTE
_STANDING_AFTER_MS = DAY
_TOP_TAGS = 10
_BUCKET_LABELS = (*(str(float(bound)) for bound in ACKNOWLEDGEMENT_BUCKETS_S), "+Inf")


def alarm_figures(alarms: AlarmIndex, at: int, observed_ms: int) -> AlarmFigures:
    """`observed_ms` is how much of the alarm window the site has been observed for."""
    window = alarms.window(at)
    raised, tags, acknowledged = alarms.raised[window], alarms.tag[window], alarms.acknowledged[window]
    observed_ms = max(observed_ms, at - int(raised.min(initial=NEVER)), RATE_PERIOD_MS)
    flooded = floods(raised)
    delays = np.sort((acknowledged - raised)[acknowledged <= at]) / SECOND
    median, p95 = _quantiles(delays) if len(delays) else (None, None)
    _, spell_starts, spell_ends = alarms.spells
    *counts, total_ms = alarms.histogram(True, at).tolist()
    return AlarmFigures(
        overdue=int(np.count_nonzero((alarms.deadline[window] < at) & (alarms.closed[window] > at))),
        last_10_minutes=len(raised) - int(raised.searchsorted(at - RATE_PERIOD_MS, "right")),
        per_10_minutes=len(raised) * RATE_PERIOD_MS / observed_ms,
        in_flood=bool(flooded) and flooded[-1][1] > at,
        flood_share=sum(min(end, at) - start for start, end in flooded) / observed_ms,
        chattering=_chattering(raised, tags),
        standing=int(np.count_nonzero((spell_starts < at - _STANDING_AFTER_MS) & (spell_ends > at))),
        top_tags=_top_tags(tags, alarms.tags),
        priorities=dict(zip(PRIORITIES, np.bincount(alarms.priority[window], minlength=3).tolist(), strict=True)),
        median_acknowledgement_s=median,
        p95_acknowledgement_s=p95,
        acknowledgement_buckets=dict(zip(_BUCKET_LABELS, accumulate(counts), strict=True)),
        acknowledgement_sum_s=total_ms / SECOND,
    )


def _quantiles(ordered: Floats) -> list[float]:
    """The median and the 95th percentile, interpolated as `np.quantile` does at ten times the cost."""
    last = len(ordered) - 1
    return list(np.interp((0.5 * last, 0.95 * last), np.arange(last + 1), ordered).tolist())


def _chattering(raised: Ints, tags: Ints) -> int:
    by_tag = np.argsort(tags.astype(np.int16), kind="stable")
    raised, tags, lag = raised[by_tag], tags[by_tag], _CHATTER_RAISES - 1
    bursts = (tags[lag:] == tags[:-lag]) & (raised[lag:] - raised[:-lag] < _CHATTER_PERIOD_MS)
    return len(set(tags[lag:][bursts].tolist()))


def _top_tags(tags: Ints, names: list[str]) -> dict[str, int]:
    counts = np.bincount(tags)
    least = max(1, np.sort(counts)[-_TOP_TAGS]) if len(counts) > _TOP_TAGS else 1
    ranked = sorted((-int(counts[tag]), names[tag]) for tag in np.flatnonzero(counts >= least))
    return {name: -count for count, name in ranked[:_TOP_TAGS]}
