"""One site of a replay, for a terminal: how bad, since when, why, how sure and what would help, then the details."""

from collections.abc import Iterator, Sequence

from risk_core import Period, SiteAssessment
from risk_core.review import OutageRecord
from risk_core.timebase import span
from streams.replay.late_answers import Share
from streams.replay.review import Review
from streams.text.explanations import explain_certainty, losses, set_aside, severity
from streams.text.terminal_table import terminal_table
from streams.text.wording import CAUSE_WORDS, FACTOR_WORDS, counted, describe_basis, describe_class, long_span, per_year
from streams.text.zoned_times import zoned_time

_WORST_ELEMENTS = 5
_NAMED_SHARES = 3


def site_summary(review: Review, worsening: Sequence[Period]) -> Iterator[str]:
    site = review.assessment
    yield f"{review.site.name}: {_verdict(site)}"
    yield from (f"  {each}" for each in (*_answers(review), *_late_answers(review)))
    yield ""
    details = (*_alarms(review, worsening), *_outages(review))
    yield from (f"  {each}" for each in details)
    yield from _elements(site)


def _verdict(site: SiteAssessment) -> str:
    low, high = site.interval
    figure = f"R = {site.miss_probability:.4f} (90 %: {low:.4f} to {high:.4f})"
    held = "" if site.held_class == site.risk_class else f" (class {site.held_class} is held)"
    lost = ", ".join(FACTOR_WORDS[each] for each in site.lost_factors)
    if lost and site.risk_class == 1:
        return f"EVIDENCE LOST for {lost}, so {figure} cannot be trusted{held}"
    if not site.has_evidence:
        return f"not measured yet; the starting figures give {figure}{held}"
    return f"class {site.risk_class}{held}, {figure}" + f"; EVIDENCE LOST for {lost}" * bool(lost)


def _answers(review: Review) -> Iterator[str]:
    site, subject = review.assessment, review.subject
    yield from losses(site, review.at)
    if site.trend:
        yield f"GETTING WORSE: {site.trend.message}"
    if since := review.since_when():
        yield f"since when: {since}"
    where = f", on {subject.element}" if subject.element else ""
    if site.has_evidence or site.lost_factors:
        own = where * (subject.cause != "operator_response")
        yield f"leading cause: {CAUSE_WORDS[subject.cause]}{own}. {subject.evidence(subject.cause)}"
    if how_sure := explain_certainty(site):
        yield f"how sure: {how_sure}"
    yield f"rests on: {describe_basis(site)}"
    yield f"would help most{where * (len(site.elements) > 1)}: {subject.advice()}"


def _late_answers(review: Review) -> Iterator[str]:
    history, window = review.late_in_history, review.late_in_window
    if history.late:
        yield f"late answers in these {long_span(review.at - review.start)}: {history.late:,} of {history.trials:,}"
        yield f"  by tag: {_worst(history.tags, 'tag')}"
        yield f"  by hour raised: {_worst(history.worst_hours, 'hour')}"
    if window.late and window.tags != history.tags:
        title = "  by tag" if history.late else "late answers by tag"
        yield f"{title}, in the last {span(review.site.spec.settings.alarm_window)}: {_worst(window.tags, 'tag')}"


def _worst(shares: Sequence[Share], noun: str) -> str:
    if shares[_NAMED_SHARES:] and shares[0].late == shares[-1].late:
        return f"none stands out; {counted(len(shares), noun)} have {shares[0].late:,} each"
    named = ", ".join(f"{name} ({late:,} of {trials:,})" for name, late, trials in shares[:_NAMED_SHARES])
    rest = shares[_NAMED_SHARES:]
    return named + f"; {sum(each.late for each in rest):,} more in {counted(len(rest), f'other {noun}')}" * bool(rest)


def _alarms(review: Review, worsening: Sequence[Period]) -> Iterator[str]:
    site = review.assessment
    alarms, figures = site.alarms, site.alarm_figures
    window = span(review.site.spec.settings.alarm_window)
    unanswered = f" ({figures.unanswered:,} unanswered)" * bool(figures.unanswered)
    yield f"alarms: {alarms.timely:,} timely, {alarms.late:,} late{unanswered}, {alarms.pending:,} pending in {window}"
    if figures.bulk_share:
        yield (
            f"answered in bulk: {100 * figures.bulk_share:.0f} %; the timely ones on "
            f"{counted(figures.timely_occasions, 'occasion')}, the late ones on {figures.late_occasions:,}"
        )
    if earlier := [each for each in worsening if each.end < review.at]:
        start, end = (zoned_time(each, review.zone) for each in (earlier[-1].start, earlier[-1].end))
        yield f"the crew got worse {counted(len(earlier), 'time')} before, last from {start} to {end}"
    yield from (f"{title}: {text}" for title, text in set_aside(site, review.at))


def _outages(review: Review) -> Iterator[str]:
    records, observed = review.outages, long_span(review.observed_ms)
    seen = {factor: each for factor, each in records.items() if each.count or each.earlier}
    for factor, each in seen.items():
        yield f"{factor} outages: {each.count:,} in {observed}{_rates(each)}"
    if unseen := [f"{factor} {per_year(each.learned_rate)}" for factor, each in records.items() if factor not in seen]:
        yield f"{'other ' * bool(seen)}outages: 0 recorded in {observed}; the model's rates a year: {', '.join(unseen)}"
    if active := review.assessment.active_outages:
        since = [f"{factor} since {zoned_time(start, review.zone)}" for factor, start in active.items()]
        yield f"outages in progress: {', '.join(since)}"


def _rates(record: OutageRecord) -> str:
    observed = "" if record.observed_rate is None else f", or {per_year(record.observed_rate)} a year"
    earlier = f" ({record.earlier:,} from before the observed time left out)" * bool(record.earlier)
    rates = f"{per_year(record.learned_rate)} a year, from a starting {per_year(record.starting_rate)}"
    return f"{observed}{earlier}; the model's rate is {rates}"


def _elements(site: SiteAssessment) -> Iterator[str]:
    in_service = [item for item in site.elements.items() if item[1].risk_class]
    rows: list[Sequence[str]] = [
        [
            name,
            describe_class(each),
            *(f"{value:.4f}" for value in (each.miss_probability, each.p_s, each.p_d, each.p_h)),
            *("-" if value is None else f"{value:.2f}" for value in (each.external, each.human)),
            CAUSE_WORDS[each.cause],
            each.condition or "-",
        ]
        for name, each in sorted(in_service, key=lambda item: severity(item[1]), reverse=True)[:_WORST_ELEMENTS]
    ]
    if rows:
        title = "worst elements" + f" ({len(rows)} of {len(in_service):,})" * (len(in_service) > len(rows))
        titles = [title, "class", "R", "P_S", "P_D", "P_H", "external", "human", "cause", "condition"]
        yield from terminal_table([titles, *rows])
