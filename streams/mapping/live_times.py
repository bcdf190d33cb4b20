"""The times of records that come one by one, with no table around them to settle a doubt."""

from datetime import tzinfo

from risk_core.timebase import MINUTE, to_instant
from streams.mapping.spellings import DateOrder, OrderNeeded, read_moment

_REMEMBERED = 5000


class LiveTimes:
    """In the hour that a clock change repeats, a time is of the second pass if it arrives then, or after a later one.

    `passes` remembers those decisions, so that a row that is read again gives the same events. It fits JSON.
    """

    def __init__(self, zone: tzinfo | None, order: DateOrder | None, passes: dict[str, int], latest: int = 0) -> None:
        self._zone, self._order, self.passes, self.latest = zone, order, passes, latest

    def read(self, text: str, origin: str, received: int, not_before: int | None = None) -> int:
        try:
            moment = read_moment(text, self._order)
        except OrderNeeded:
            raise ValueError(f'{text[:40]!r} needs dates = "day-first" or "month-first" in its source') from None
        if moment.tzinfo is not None:
            return to_instant(moment)
        if self._zone is None:
            raise ValueError(f"{text[:40]!r} has no time zone; give its source a timezone")
        instant = to_instant(moment.replace(tzinfo=self._zone))
        if self._zone.utcoffset(moment) != self._zone.utcoffset(second := moment.replace(fold=1)):
            later = to_instant(second.replace(tzinfo=self._zone))
            if instant < later and not_before is not None:
                instant = instant if instant >= not_before else later
            elif instant < later:
                instant = self._pass(f"{origin} {text}", instant, later, received)
        if not_before is None and instant <= received + MINUTE:
            self.latest = instant
        return instant

    def _pass(self, key: str, earlier: int, later: int, received: int) -> int:
        if key not in self.passes:
            arrives_then, follows_later = (
                received - later < 30 * MINUTE,
                earlier + MINUTE < self.latest <= later + MINUTE,
            )
            self.passes[key] = later if later <= received + MINUTE and (arrives_then or follows_later) else earlier
            if len(self.passes) > _REMEMBERED:
                del self.passes[next(iter(self.passes))]
        return self.passes[key]
