"""Builds a site's assessment from its curves and evidence."""

from collections.abc import Iterator

import numpy as np

from risk_core._engine.alarm_figures import alarm_figures
from risk_core._engine.coefficients import Coefficients, lowest
from risk_core._engine.confirmation import UNCONFIRMED, ByCause
from risk_core._engine.curves import Curves
from risk_core._engine.data_warnings import data_warnings
from risk_core._engine.evidence.occasions import Occasions
from risk_core._engine.evidence.table import key_of
from risk_core._engine.judge import Standing
from risk_core.assessment import FACTORS, AlarmCounts, Basis, ElementAssessment, Factor, FeedState, SiteAssessment
from risk_core.events import FeedName
from risk_core.miss_probability import CAUSES, Cause, in_series
from risk_core.timebase import NEVER, Ints


def assess(curves: Curves, at: int, standing: Standing) -> SiteAssessment:
    settings, demands = curves.spec.settings, curves.demands
    coefficients, occasions = Coefficients(curves.evidence, at), Occasions(demands, at)
    presence = curves.presence(curves.rows, at)
    assessed = dict(_elements(curves, curves.rows[presence != 0], at, standing, coefficients, occasions))
    elements = {name: each for name, each in assessed.items() if name is not None}
    in_service = {name: each for name, each in assessed.items() if each.risk_class}
    worst_name = max(in_service, key=lambda name: in_service[name].miss_probability)
    worst = in_service[worst_name]
    risk_class = worst.risk_class or 0
    lost = {factor for each in in_service.values() for factor in each.lost_factors}
    last_raise, strays = int(demands.silences.last_raise(at)), curves.evidence.strays
    held, trend = standing.held[None], curves.evidence.worsening.trend(at)
    pages = sorted((level, cause) for each in in_service.values() for cause, level in each.paging.items())
    return SiteAssessment(
        p_s=worst.p_s,
        p_d=worst.p_d,
        p_h=worst.p_h,
        miss_probability=worst.miss_probability,
        interval=worst.interval,
        risk_class=risk_class,
        held_class=held,
        cause=_cause(curves, curves.rows[presence != 0], at, held, risk_class, worst.cause),
        largest_factor=worst.largest_factor,
        external=lowest(each.external for each in in_service.values()),
        external_next_year=lowest(each.external_next_year for each in in_service.values()),
        human=lowest(each.human for each in in_service.values()),
        basis={factor: "lost" if factor in lost else basis for factor, basis in worst.basis.items()},
        basis_trials=dict(worst.basis_trials),
        has_evidence=any(each.has_evidence for each in in_service.values()),
        held_since=standing.since.get(None),
        confirmed_class=max(min(held, curves.resting_class(-1)), *standing.confirmed.get(None, ()), 1),
        accepted_class=settings.accepted_class,
        paging={cause: level for level, cause in pages},
        worst_element=worst_name,
        class_limits=settings.class_limits,
        alarms=AlarmCounts(int(demands.timely.count(at)), int(demands.late.count(at)), demands.pending(at)),
        alarm_figures=alarm_figures(demands, occasions, at, min(coefficients.observed_ms, settings.alarm_window)),
        outage_rates=coefficients.rates,
        active_outages=coefficients.active,
        years_in_service=coefficients.years,
        crew_tenure_years=coefficients.crew,
        coefficient_limits={"external": settings.external_limit, "human": settings.human_limit},
        harm_probability=coefficients.harm(),
        harm_is_illustrative=settings.emergency is not None and settings.emergency.illustrative,
        checkups=dict(curves.spec.checkups),
        elements=elements,
        feeds=dict(_feeds(curves, at)),
        last_raise=None if last_raise == -NEVER else last_raise,
        stray_events=len(strays),
        warnings=list(data_warnings(curves, at, elements, strays)),
        worsening=trend is not None,
        trend=trend,
    )


def _elements(
    curves: Curves,
    rows: Ints,
    at: int,
    standing: Standing,
    coefficients: Coefficients,
    occasions: Occasions,
) -> Iterator[tuple[str | None, ElementAssessment]]:
    """The stand-in's name is None."""
    trials, element = curves.trials, curves.element[rows]
    own, pooled = key_of(element, at), key_of(curves.monitor[rows], at)
    errors = curves.errors(rows, at)
    miss = in_series(*errors)
    counts = (trials.misses.count(pooled), trials.false_alarms.count(own), trials.true_calms.count(own))
    times = (
        curves.gaps.last_diagnosis(element, at, NEVER),
        curves.out_since(rows, at),
        curves.unwatched_since(rows, at),
    )
    columns = zip(
        rows.tolist(),
        (1 - np.array(errors)).T.tolist(),
        miss.tolist(),
        curves.intervals(rows, at, miss, occasions),
        curves.classify(miss).tolist(),
        curves.causes(rows, errors).tolist(),
        curves.conditions.condition(element, at),
        curves.silent(rows, at).tolist(),
        np.array(counts).T.tolist(),
        np.array(times).T.tolist(),
        _bases(curves, rows, at),
        strict=True,
    )
    names: list[str | None] = [*curves.names, None]
    own_misses = trials.own_misses(at)
    for row, (p_s, p_d, p_h), r, interval, risk_class, cause, condition, silent, counted, timed, bases in columns:
        name, spec = names[row], curves.spec.element(names[row])
        misses, false_alarms, true_calms = counted
        last, out_since, unwatched_since = (None if time == NEVER else time for time in timed)
        basis, basis_trials = bases
        in_service, missed = out_since is None, own_misses.get(int(curves.element[row]), [])
        held, by_cause = standing.held[name], standing.confirmed.get(name, UNCONFIRMED)
        confirmed = max(min(held, curves.resting_class(row)), *by_cause)
        leading = _cause(curves, curves.rows[row : row + 1], at, held, risk_class, CAUSES[cause])
        paged = (held, UNCONFIRMED) if curves.spec.settings.page_on == "held" else (confirmed, by_cause)
        yield (
            name,
            ElementAssessment(
                p_s=p_s,
                p_d=p_d,
                p_h=p_h,
                miss_probability=r,
                interval=interval,
                risk_class=risk_class if in_service else None,
                held_class=held if in_service else None,
                cause=leading,
                largest_factor=CAUSES[(p_s, p_d, p_h).index(min(p_s, p_d, p_h))],
                external=coefficients.external(spec),
                external_next_year=coefficients.external_next_year(spec),
                human=coefficients.human(spec),
                basis=basis,
                basis_trials=basis_trials,
                has_evidence=last is not None or set(basis.values()) != {"assumed"},
                held_since=standing.since.get(name),
                confirmed_class=confirmed if in_service else None,
                accepted_class=spec.accepted_class,
                paging=_paging(*paged, leading, spec.accepted_class) if in_service else {},
                kind=spec.kind,
                condition=condition,
                last_diagnosis=last,
                silent=silent,
                trials=basis_trials["p_s"],
                misses=misses,
                false_alarm_share=false_alarms / (false_alarms + true_calms) if false_alarms + true_calms else None,
                out_of_service_since=out_since,
                unwatched_since=unwatched_since if name and in_service and (unwatched_since or 0) <= at else None,
                missed_faults=len(missed),
                last_missed_fault=max(missed, default=None),
            ),
        )


def _paging(level: int, by_cause: ByCause, leading: Cause, accepted: int) -> dict[Cause, int]:
    """A class that no cause has confirmed pages under the leading one."""
    if level <= accepted:
        return {}
    return {cause: each for cause, each in zip(CAUSES, by_cause, strict=True) if each > accepted} or {leading: level}


def _bases(curves: Curves, rows: Ints, at: int) -> Iterator[tuple[dict[Factor, Basis], dict[Factor, int]]]:
    element, pooled = curves.element[rows], key_of(curves.monitor[rows], at)
    faults = curves.trials.hits.count(pooled) + curves.trials.misses.count(pooled)
    demands = np.full(len(rows), curves.demands.timely.count(at) + curves.demands.late.count(at))
    # A change of state says nothing of the gaps; only the feed's own events do.
    watched = curves.gaps.last_diagnosis(element, at, NEVER) != NEVER
    watched &= ~curves.on_change[rows] | (curves.diagnosis_link.last_event(at) != -NEVER)
    kinds = np.where(curves.lost(rows, at), 2, [faults > 0, watched, demands > 0])
    counts = np.array([faults, curves.gaps.diagnoses_in_window(element, at), demands])
    words: tuple[Basis, ...] = ("assumed", "measured", "lost")
    for (p_s, p_d, p_h), numbers in zip(kinds.T.tolist(), counts.T.tolist(), strict=True):
        yield {"p_s": words[p_s], "p_d": words[p_d], "p_h": words[p_h]}, dict(zip(FACTORS, numbers, strict=True))


def _cause(curves: Curves, rows: Ints, at: int, held_class: int, risk_class: int, now: Cause) -> Cause:
    lingering = curves.lingering_cause(rows, at, held_class) if held_class > risk_class else None
    return now if lingering is None else CAUSES[lingering]


def _feeds(curves: Curves, at: int) -> Iterator[tuple[FeedName, FeedState]]:
    for name, link in curves.evidence.links.items():
        if len(link.times) and link.times[0] <= at:
            if (gap := int(link.gap_since(at))) == NEVER:
                yield name, FeedState("up", int(link.last_event(at)))
            else:
                yield name, FeedState("down" if link.said_down(at) else "missed_heartbeat", gap)
