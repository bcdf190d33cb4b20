"""Which columns hold times, and what their names say that they are the times of."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from streams.mapping.inference import vocabulary as words
from streams.mapping.inference.sample import Column, joined, number_in
from streams.mapping.spellings import DateOrder, OrderNeeded, read_moment

_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)? ?([ap]\.? ?m\.?)?", re.IGNORECASE)
_NEVER = re.compile(r"^(0001|1601|1899|1900|1970)[-/.]\d+[-/.]|^\d+[-/.]\d+[-/.](0001|1601|1899|1900|1970)")
_LOOKED_AT = 300
_FIRST_REAL_YEAR = 1971  # earlier dates are how exports write "never"


def moment_in(text: str, order: DateOrder | None = "day-first") -> datetime | None:
    try:
        moment = read_moment(text, order)
    except ValueError:
        return None
    return moment if moment.year >= _FIRST_REAL_YEAR else None


def is_time(text: str) -> bool:
    return bool(moment_in(text) or moment_in(text, "month-first"))


def _some_values(column: Column) -> list[str]:
    """Without the words and zeros that stand for no time."""
    values = [each for each in column.counts if not _NEVER.search(each)]
    return [each for each in values[:: len(values) // _LOOKED_AT + 1] if re.search(r"[1-9]", each)]


def holds_clocks(column: Column) -> bool:
    values = _some_values(column)
    return 2 * sum(bool(_CLOCK.fullmatch(each)) for each in values) > len(values)


def holds_only_never(column: Column) -> bool:
    """Nothing, or only the dates that exports write for it."""
    return all(map(_NEVER.search, column.counts))


def _holds_moments(column: Column) -> bool:
    values = _some_values(column)
    if column.is_numeric:
        unix = all((number_in(each) or 0) > 1e9 for each in values) and not column.is_named(words.ID, words.TAG)
        named = column.is_named(words.TIME, words.ACKNOWLEDGED, words.RAISED, words.CLEARED, words.START)
        if column.is_named(words.DURATION, words.ID) or not (unix or (named and not column.is_named(words.TAG))):
            return False
    return bool(values) and 2 * sum(map(is_time, values)) >= len(values)


def stage_named(name: str) -> str | None:
    """raised, acknowledged or cleared, if the name says so. An outage's start and end are the first and last."""
    if words.UNACKNOWLEDGED.within(name) or words.BOOKKEEPING.within(name):
        return None
    if words.ACKNOWLEDGED.within(name):
        return None if words.CLEARED.within(name) or words.NEGATION.within(name) else "acknowledged"
    if words.RESPONSE.within(name):
        return None
    if words.CLEARED.within(name) or words.END.within(name):
        return "cleared"
    # The "on" of "seen on" is no switching on.
    bare = re.sub(r"(?<=ed|en) on$", "", words.spaced(name))
    return "raised" if words.RAISED.within(bare) or words.START.within(bare) else None


@dataclass(eq=False)
class Time:
    column: Column
    order: DateOrder = "day-first"

    @cached_property
    def stage(self) -> str | None:
        return next(filter(None, map(stage_named, reversed(self.column.names))), None)

    @cached_property
    def seconds(self) -> list[float | None]:
        """For order and spacing only: the zone is left out of account."""
        moments = ((cell, moment_in(cell, self.order)) for cell in self.column.counts)
        known = {cell: each.replace(tzinfo=each.tzinfo or UTC).timestamp() for cell, each in moments if each}
        return [known.get(cell) for cell in self.column.cells]

    @property
    def lacks_zone(self) -> bool:
        moments = (moment_in(each, self.order) for each in _some_values(self.column))
        return any(each and each.tzinfo is None for each in moments)

    def delays_after(self, other: "Time") -> list[float]:
        return [a - b for a, b in zip(self.seconds, other.seconds, strict=True) if a is not None and b is not None]


def find_times(columns: Sequence[Column]) -> list[Time]:
    """In the table's order, with a column of clock times joined to its column of dates."""
    moments = [each for each in columns if _holds_moments(each)]
    dates = [each for each in moments if not any(":" in value for value in _some_values(each))]
    clocks = [each for each in columns if dates and holds_clocks(each) and not each.is_named(words.DURATION)]

    def distance(date: Column, clock: Column) -> tuple[bool, bool, int]:
        apart = columns.index(clock) - columns.index(date)
        return words.TIME.removed_from(date.name) != words.TIME.removed_from(clock.name), apart < 0, abs(apart)

    date_of = {clock: min(dates, key=lambda date: distance(date, clock)) for clock in clocks}
    return [
        Time(joined([date_of[each], each], " ") if each in date_of else each)
        for each in columns
        if each in date_of or (each in moments and each not in date_of.values())
    ]


def date_orders(times: Sequence[Time]) -> dict[DateOrder | None, str]:
    """An example of each order that the dates show; under None, one that could be either."""
    examples: dict[DateOrder | None, str] = {}
    for time in times:
        for text in {cell[:10]: cell for cell in time.column.counts}.values():
            try:
                read_moment(text, None)
            except OrderNeeded as date:
                if date.ambiguous and is_time(text):
                    examples.setdefault(date.order, text)
            except ValueError:
                continue
    return examples
