"""A replay in words, for a terminal."""

from collections.abc import Iterator, Sequence

from risk_core import Period, SiteAssessment, format_time
from streams.replay.comparison import comparison
from streams.replay.run import Replay
from streams.text.explanations import explain_certainty, losses, set_aside, severity
from streams.text.terminal_table import terminal_table
from streams.text.transitions import group_transitions
from streams.text.wording import CAUSE_WORDS, FACTOR_WORDS, counted, describe_basis, describe_class, describe_transition

_WORST_ELEMENTS = 5
_TRANSITIONS = 20


def summary(result: Replay, what_if: Replay | None = None) -> str:
    tally = result.tally
    lines = [f"At {format_time(result.at)}: {counted(tally.accepted, 'event')} accepted, {tally.rejected:,} rejected"]
    if tally.skipped:
        lines[0] += f", {tally.skipped:,} skipped as asked"
    for name, site in result.sites.items():
        lines += ["", *_site(name, site, result.at, result.worsening(name))]
        if what_if is not None:
            lines += ["", *terminal_table(comparison(name, result, what_if))]
    transitions = [each for each in result.transitions if each.time >= result.start]
    groups = group_transitions(transitions)
    more = "; the latest (--json has all)" if len(groups) > _TRANSITIONS else ""
    lines += ["", counted(len(transitions), "transition") + more]
    rows = [
        [format_time(each.first.time), each.first.site, each.who, describe_transition(each.first)] for each in groups
    ]
    lines += terminal_table(rows[-_TRANSITIONS:])
    return "\n".join(lines)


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


def _site(name: str, site: SiteAssessment, at: int, worsening: Sequence[Period]) -> Iterator[str]:
    alarms, figures = site.alarms, site.alarm_figures
    yield f"{name}: {_verdict(site)}"
    yield from (f"  {each}" for each in losses(site, at))
    if how_sure := explain_certainty(site):
        yield f"  {how_sure}"
    if site.trend:
        yield f"  GETTING WORSE: {site.trend.message}"
    if earlier := [each for each in worsening if each.end < at]:
        latest = f"from {format_time(earlier[-1].start)} to {format_time(earlier[-1].end)}"
        yield f"  the crew got worse {counted(len(earlier), 'time')} before, last {latest}"
    yield f"  leading cause: {CAUSE_WORDS[site.cause]}"
    yield f"  rests on: {describe_basis(site)}"
    unanswered = f" ({figures.unanswered:,} unanswered)" * bool(figures.unanswered)
    yield f"  alarms: {alarms.timely:,} timely, {alarms.late:,} late{unanswered}, {alarms.pending:,} pending"
    if figures.bulk_share:
        yield (
            f"  answered in bulk: {100 * figures.bulk_share:.0f} %; the timely ones on "
            f"{counted(figures.timely_occasions, 'occasion')}, the late ones on {figures.late_occasions:,}"
        )
    yield from (f"  {title}: {text}" for title, text in set_aside(site, at))
    if site.active_outages:
        yield f"  outages in progress: {', '.join(site.active_outages)}"
    in_service = [item for item in site.elements.items() if item[1].risk_class]
    rows: list[Sequence[str]] = [
        [
            element_name,
            describe_class(each),
            *(f"{value:.4f}" for value in (each.miss_probability, each.p_s, each.p_d, each.p_h)),
            *("-" if value is None else f"{value:.2f}" for value in (each.external, each.human)),
            CAUSE_WORDS[each.cause],
            each.condition or "-",
        ]
        for element_name, each in sorted(in_service, key=lambda item: severity(item[1]), reverse=True)[:_WORST_ELEMENTS]
    ]
    if rows:
        titles = ["worst elements", "class", "R", "P_S", "P_D", "P_H", "external", "human", "cause", "condition"]
        yield from terminal_table([titles, *rows])
