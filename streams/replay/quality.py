"""Warnings where a history cannot support a figure."""

from collections.abc import Iterator

import numpy as np

from risk_core import Census, Fleet, format_time
from risk_core.timebase import DAY, YEAR, Ints
from streams.sources.tally import InputTally
from streams.text.wording import counted, span

_USUAL_GAPS = 100  # outages are rare, so a gap stands out only if it is also this many usual ones


def check_quality(fleet: Fleet, tally: InputTally) -> Iterator[str]:
    for name, site in fleet.sites.items():
        census = site.census()
        yield from (f"{name}: {each}" for each in _unsupported(census, bool(site.spec.elements)))
        times = np.sort(np.concatenate(list(census.times.values())))
        yield from (f"{name}: {each}" for each in _strays(times, tally))
        diagnoses, alarms = census.times["diagnosis"], census.times["alarm"]
        if len(diagnoses) and (blind := max(times[-1] - diagnoses[-1], diagnoses[0] - times[0])) > DAY:
            yield (
                f"{name}: the diagnoses leave out {span(blind)} at one end of the history, which counts as silent "
                "monitors; if the export is only shorter, set --at, --last or observed_since"
            )
        if len(alarms) and times[-1] - alarms[-1] > site.spec.settings.alarm_window:
            yield f"{name}: every alarm is older than alarm_window at the end, where P_H is the starting figure"


def _unsupported(census: Census, names_elements: bool) -> Iterator[str]:
    if not len(census.times["diagnosis"]):
        effect = "every monitor counts as silent" if names_elements else "P_S and P_D are only the starting figures"
        yield f"there are no diagnoses, so {effect}"
    elif not census.confirmed_faults:
        yield "no diagnosis has a confirmed fault (actual = danger), so P_S is only the starting figure"
    if not census.raises:
        yield "there are no alarms, so P_H is only the starting figure"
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
