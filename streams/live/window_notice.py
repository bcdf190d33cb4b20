"""The notice about windows that have been shortened, or that look mistyped."""

from collections import Counter
from collections.abc import Iterable, Iterator

from risk_core import Plant, format_time
from risk_core.reprieve import Reprieve
from risk_core.timebase import DAY, HOUR, MINUTE, format_duration
from streams.text.wording import counted

_SHOWN_SITES = 3
# Under these, a whole number of minutes is more likely to have been meant as months.
_LEAST_USUAL_MS = {
    "verification_window": DAY,
    "alarm_window": HOUR,
    "revision_window": 13 * MINUTE,
    "diagnosis_window": 13 * MINUTE,
}
_NOUNS = {
    "verified": ("verified diagnosis or finding", "verified diagnoses or findings"),
    "diagnosis": ("diagnosis", "diagnoses"),
    "alarm": ("alarm event", None),
    "shift": ("sign-on", None),
}


def minutes_for_months(name: str, duration_ms: int, least_usual_ms: int) -> str | None:
    minutes, rest = divmod(duration_ms, MINUTE)
    if rest or not 0 < duration_ms < least_usual_ms or minutes > 120 or duration_ms == HOUR:
        return None
    days = round(minutes * 365 / 12)
    return f"{name} is only {counted(minutes, 'minute')}: m means minutes, and for months write {days}d."


def mistyped_windows(plant: Plant) -> list[str]:
    found = (
        minutes_for_months(key, getattr(spec.settings, key), least)
        for spec in plant.sites.values() or [plant.unnamed_site]
        for key, least in _LEAST_USUAL_MS.items()
    )
    return list(dict.fromkeys(filter(None, found)))


def describe_reprieves(reprieves: dict[str, Reprieve]) -> Iterator[str]:
    """One sentence for all the sites."""
    if not reprieves:
        return
    changes = dict.fromkeys(
        f"{key} ({'' if before is None else f'from {format_duration(before)} '}to {format_duration(now)})"
        for each in reprieves.values()
        for key, (before, now) in each.settings.items()
    )
    events = sum((Counter(each.events) for each in reprieves.values()), Counter[str]())
    amounts = ", ".join(counted(events[kind], *nouns) for kind, nouns in _NOUNS.items() if events[kind])
    until = format_time(min(each.until for each in reprieves.values()))[:10]
    yield (
        f"Shortened at {_some(sorted(reprieves))}: {_some(changes)}. The figures follow the new settings, which "
        f"would drop {amounts}. That evidence is kept until {until}: put the settings back by then to count it again."
    )


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    more = f" and {len(listed) - _SHOWN_SITES:,} more" if len(listed) > _SHOWN_SITES else ""
    return ", ".join(listed[:_SHOWN_SITES]) + more
