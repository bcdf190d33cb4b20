"""Builds a site's assessment from its curves and evidence."""

from collections.abc import Mapping

import numpy as np

from risk_core._engine.alarm_figures import alarm_figures
from risk_core._engine.coefficients import Coefficients, lowest
from risk_core._engine.curves import Curves
from risk_core._engine.evidence.table import key_of
from risk_core.assessment import AlarmCounts, ElementAssessment, SiteAssessment
from risk_core.miss_probability import CAUSES, Cause, in_series
from risk_core.timebase import NEVER, Ints


def assess(curves: Curves, at: int, held: Mapping[str | None, int]) -> SiteAssessment:
    settings, diagnoses, alarms = curves.spec.settings, curves.diagnoses, curves.alarms
    coefficients = Coefficients(curves.evidence, at)
    rows = curves.rows[curves.exists(curves.rows, at)]
    element = curves.element[rows]
    keys = key_of(element, at)
    errors = curves.errors(rows, at)
    miss = in_series(*errors)
    columns = zip(
        rows.tolist(),
        (1 - np.array(errors)).T.tolist(),
        miss.tolist(),
        curves.intervals(rows, at, miss),
        curves.classify(miss).tolist(),
        curves.causes(rows, errors).tolist(),
        diagnoses.condition(element, at),
        diagnoses.last_diagnosis(element, at, NEVER).tolist(),
        np.array(
            [
                spans.count(keys)
                for spans in (diagnoses.hits, diagnoses.misses, diagnoses.false_alarms, diagnoses.true_calms)
            ]
        ).T.tolist(),
        strict=True,
    )

    def explain(among: Ints, held_class: int, risk_class: int, cause: Cause) -> Cause:
        lingering = curves.lingering_cause(among, at, held_class) if held_class > risk_class else None
        return cause if lingering is None else CAUSES[lingering]

    names: list[str | None] = [*curves.names, None]
    specs = [*curves.specs, curves.spec.general_element]
    assessed: dict[str | None, ElementAssessment] = {}
    for row, (p_s, p_d, p_h), r, interval, risk_class, cause, condition, last, counts in columns:
        hits, misses, false_alarms, true_calms = counts
        assessed[names[row]] = ElementAssessment(
            p_s=p_s,
            p_d=p_d,
            p_h=p_h,
            miss_probability=r,
            interval=interval,
            risk_class=risk_class,
            held_class=held[names[row]],
            cause=explain(curves.rows[row : row + 1], held[names[row]], risk_class, CAUSES[cause]),
            largest_factor=CAUSES[(p_s, p_d, p_h).index(min(p_s, p_d, p_h))],
            external=coefficients.external(specs[row]),
            external_next_year=coefficients.external_next_year(specs[row]),
            human=coefficients.human(specs[row]),
            kind=specs[row].kind,
            condition=condition,
            last_diagnosis=None if last == NEVER else last,
            silent=(coefficients.observed_ms if last == NEVER else at - last) > settings.silent_after,
            trials=hits + misses,
            misses=misses,
            false_alarm_share=false_alarms / (false_alarms + true_calms) if false_alarms + true_calms else None,
        )

    worst_name = names[rows[miss.argmax()]]
    worst = assessed[worst_name]
    window = alarms.window(at)
    timely, late = int(alarms.timely.count(at)), int(alarms.late.count(at))
    return SiteAssessment(
        p_s=worst.p_s,
        p_d=worst.p_d,
        p_h=worst.p_h,
        miss_probability=worst.miss_probability,
        interval=worst.interval,
        risk_class=worst.risk_class,
        held_class=held[None],
        cause=explain(rows, held[None], worst.risk_class, worst.cause),
        largest_factor=worst.largest_factor,
        external=lowest(each.external for each in assessed.values()),
        external_next_year=lowest(each.external_next_year for each in assessed.values()),
        human=lowest(each.human for each in assessed.values()),
        worst_element=worst_name,
        class_limits=settings.class_limits,
        alarms=AlarmCounts(timely, late, int(window.stop - window.start) - timely - late),
        alarm_figures=alarm_figures(alarms, at, min(coefficients.observed_ms, settings.alarm_window)),
        outage_rates=coefficients.rates,
        active_outages=coefficients.active,
        years_in_service=coefficients.years,
        crew_tenure_years=coefficients.crew,
        coefficient_limits={"external": settings.external_limit, "human": settings.human_limit},
        harm_probability=coefficients.harm(),
        harm_is_illustrative=settings.emergency is not None and settings.emergency.illustrative,
        checkups=dict(curves.spec.checkups),
        elements={name: each for name, each in assessed.items() if name is not None},
    )
