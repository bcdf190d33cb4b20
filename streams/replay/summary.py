"""A replay in words, for a terminal."""

from collections.abc import Iterator, Sequence

from risk_core import SiteAssessment, format_time
from streams.replay.comparison import comparison
from streams.replay.run import Replay
from streams.text.terminal_table import terminal_table
from streams.text.transitions import group_transitions
from streams.text.wording import CAUSE_WORDS, counted, describe_transition

_WORST_ELEMENTS = 5
_TRANSITIONS = 20


def summary(result: Replay, what_if: Replay | None = None) -> str:
    tally = result.tally
    lines = [f"At {format_time(result.at)}: {counted(tally.accepted, 'event')} accepted, {tally.rejected:,} rejected"]
    if tally.skipped:
        lines[0] += f", {tally.skipped:,} skipped as asked"
    for name, site in result.sites.items():
        lines += ["", *_site(name, site)]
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


def _site(name: str, site: SiteAssessment) -> Iterator[str]:
    held = "" if site.held_class == site.risk_class else f" (class {site.held_class} is held)"
    low, high = site.interval
    yield f"{name}: class {site.risk_class}{held}, R = {site.miss_probability:.4f} (90 %: {low:.4f} to {high:.4f})"
    yield f"  leading cause: {CAUSE_WORDS[site.cause]}"
    yield f"  alarms: {site.alarms.timely:,} timely, {site.alarms.late:,} late, {site.alarms.pending:,} pending"
    if site.active_outages:
        yield f"  outages in progress: {', '.join(site.active_outages)}"
    worst = sorted(site.elements.items(), key=lambda item: -item[1].miss_probability)[:_WORST_ELEMENTS]
    rows: list[Sequence[str]] = [
        [
            element_name,
            str(each.risk_class),
            *(f"{value:.4f}" for value in (each.miss_probability, each.p_s, each.p_d, each.p_h)),
            *("-" if value is None else f"{value:.2f}" for value in (each.external, each.human)),
            CAUSE_WORDS[each.cause],
        ]
        for element_name, each in worst
    ]
    if rows:
        yield from terminal_table(
            [["worst elements", "class", "R", "P_S", "P_D", "P_H", "external", "human", "cause"], *rows]
        )
