"""Reads a site's past from its curves."""

import numpy as np

from risk_core._engine.coefficients import Coefficients, lowest
from risk_core._engine.curves import Curves
from risk_core.alarm_figures import floods
from risk_core.history import History, Period
from risk_core.miss_probability import in_series
from risk_core.timebase import Ints


def read_history(curves: Curves, times: Ints, element: str | None) -> History:
    if element is None:
        rows, specs = curves.worst_rows(times), curves.specs
    else:
        row = curves.names.index(element)
        rows, specs = np.full(len(times), row), [curves.specs[row]]
    errors = curves.errors(rows, times)
    miss = in_series(*errors)
    lower, upper = np.array(curves.intervals(rows, times, miss)).T
    coefficients = [Coefficients(curves.evidence, time) for time in times.tolist()]
    columns = np.array(
        [
            miss,
            lower,
            upper,
            *(1 - error for error in errors),
            [lowest(map(then.external, specs)) for then in coefficients],
            [lowest(map(then.human, specs)) for then in coefficients],
        ],
        dtype=float,
    )
    miss, lower, upper, p_s, p_d, p_h, external, human = np.where(curves.exists(rows, times), columns, np.nan)
    start, end = int(times[0]), int(times[-1])
    flooded = [Period("flood", max(a, start), min(b, end)) for a, b in floods(curves.alarms.raised)]
    return History(
        times=times,
        miss_probability=miss,
        lower=lower,
        upper=upper,
        p_s=p_s,
        p_d=p_d,
        p_h=p_h,
        external=external,
        human=human,
        harm_probability=np.array([then.harm() for then in coefficients], dtype=float),
        outages=_outages(curves, start, end),
        floods=[each for each in flooded if each.start <= each.end],
    )


def _outages(curves: Curves, start: int, end: int) -> list[Period]:
    outages = curves.evidence.outages
    periods = []
    for factor in curves.spec.outage_rates:
        spans = list(zip(*outages.periods.get(factor, ((), ())), strict=True))
        spans += [(time, time) for time in set(outages.times(factor, start, end)) - {a for a, _ in spans}]
        periods += [Period(factor, int(max(a, start)), int(min(b, end))) for a, b in spans if a <= end and b >= start]
    return sorted(periods, key=lambda period: (period.start, period.name, period.end))
