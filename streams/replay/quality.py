"""Warnings where a history cannot support a figure."""

from collections.abc import Iterator, Mapping

import numpy as np

from risk_core import Census, Fleet, Site, SiteAssessment, format_time
from risk_core.timebase import DAY, SECOND, YEAR, Ints, span
from streams.sources.tally import InputTally
from streams.text.wording import counted

_USUAL_GAPS = 100  # outages are rare, so a gap stands out only if it is also this many usual ones


def check_quality(fleet: Fleet, sites: Mapping[str, SiteAssessment], at: int, tally: InputTally) -> Iterator[str]:
    for name, site in fleet.sites.items():
        yield from (f"{name}: {each}" for each in _warnings(site, sites.get(name), at, tally))


def _warnings(site: Site, assessment: SiteAssessment | None, at: int, tally: InputTally) -> Iterator[str]:
    census = site.census()
    every_time = np.sort(np.concatenate(list(census.times.values())))
    for warning in assessment.warnings if assessment else ():
        row = tally.first_rows.get(min(tally.first_rows, default=0)) if warning.kind == "stray_dates" else None
        yield warning.message + f" ({row})" * bool(row)
    yield from _unsupported(census, bool(site.spec.elements))
    times, diagnoses = (each[each >= (site.earliest_event or 0)] for each in (every_time, census.times["diagnosis"]))
    yield from _strays(times, tally)
    periodic = not all(each.on_change for each in (site.spec.elements or {"": site.spec.general_element}).values())
    if periodic and len(diagnoses) and (blind := max(times[-1] - diagnoses[-1], diagnoses[0] - times[0])) > DAY:
        yield (
            f"the diagnoses leave out {span(blind)} at one end of the history, which counts as silent "
            "monitors; if the export is only shorter, set --at, --last or observed_since"
        )
    if assessment and assessment.last_raise is not None:
        yield from _empty_window(site, assessment.last_raise, at)


def _empty_window(site: Site, last_raise: int, at: int) -> Iterator[str]:
    window = site.spec.settings.alarm_window
    if at - last_raise >= window:
        decided = last_raise + min(site.spec.longest_deadline + SECOND, window - 1)
        alarms = site.assess(decided).alarms
        yield (
            f"the alarm window is empty at the end: every alarm is older than alarm_window ({span(window)}), so P_H is "
            f"the starting figure; --at {format_time(decided)} shows {alarms.late:,} late and {alarms.timely:,} timely"
        )


def _unsupported(census: Census, names_elements: bool) -> Iterator[str]:
    if not len(census.times["diagnosis"]):
        effect = "every monitor counts as silent" if names_elements else "P_S and P_D are only the starting figures"
        yield f"there are no diagnoses, so {effect}"
    elif not census.confirmed_faults:
        yield "no diagnosis has a confirmed fault (a finding, or actual = danger), so P_S is only the starting figure"
    if not census.raises:
        which = " that reached the crew" if len(census.times["alarm"]) else ""
        yield f"there are no alarms{which}, so P_H is only the starting figure"
    elif not census.answered:
        yield "no alarm has an operator's acknowledgement, so all count as late; does the export leave them out?"
    elif census.answered_at_once == census.answered:
        yield "every acknowledgement came at zero delay; if the system makes them, P_H says nothing of the crew"


def _strays(times: Ints, tally: InputTally) -> Iterator[str]:
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        return
    least = max(YEAR, _USUAL_GAPS * int(np.sort(gaps)[(len(gaps) - 1) // 2]))
    groups = np.split(times, np.flatnonzero(np.diff(times) > least) + 1)
    largest = max(groups, key=len)
    for group in groups:
        if group is not largest:
            row = tally.first_rows.get(int(group[0]) // DAY)
            yield (
                f"{counted(len(group), 'event')} dated from {format_time(int(group[0]))[:10]}"
                f"{f' ({row})' if row else ''}, years from the rest; if a clock was wrong, use --from or --to"
            )
