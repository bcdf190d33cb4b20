"""The rows that still lack the time of an acknowledgement, a clearing or an end, and so are read again."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from risk_core.timebase import HOUR
from streams.mapping.row_shape import RowShape
from streams.sources.sql.cursors import from_json, to_json
from streams.sources.sql.rows import Row

MAX_OPEN_ROWS = 5000
_ANSWERABLE_MS = HOUR  # an answer after that is late, whether or not it is seen


class _Open(NamedTuple):
    cursor: Any  # as it is stored
    key: str
    unanswered: bool
    standing: bool
    seen: int  # 0 for what the table held at first


class OpenRows:
    def __init__(self, stored: dict[str, Any], shape: RowShape) -> None:
        self._shape = shape
        self.rows = {digest: _Open(*rest) for digest, rest in stored.items()}

    def cursors(self, but: Collection[str]) -> list[Any]:
        cursors = (from_json(each.cursor) for digest, each in self.rows.items() if digest not in but)
        return [each for each in dict.fromkeys(cursors) if each is not None]

    def add(self, rows: Sequence[Row], seen: int) -> None:
        for row in rows if self._shape.has_stages else ():
            if awaited := self._shape.awaited(row.cells):
                unanswered, standing = "acknowledged" in awaited, awaited != ["acknowledged"]
                self.rows[row.digest] = _Open(to_json(row.cursor), row.key, unanswered, standing, seen)

    def remove(self, digests: Collection[str], updated_keys: Collection[str], now: int) -> bool:
        """Returns whether an answer in time may be missed for it."""
        removed = [self.rows.pop(digest) for digest in digests if digest in self.rows]
        return any(_is_answerable(each, now) and each.key not in updated_keys for each in removed)

    def trim(self, now: int) -> bool:
        """To the limit: the oldest go, and of those the cleared ones first. Returns what `remove` does."""
        if len(self.rows) <= MAX_OPEN_ROWS:
            return False
        ranks = {digest: (_is_answerable(each, now), each.standing) for digest, each in self.rows.items()}
        return self.remove(sorted(ranks, key=ranks.__getitem__)[:-MAX_OPEN_ROWS], (), now)


def _is_answerable(row: _Open, now: int) -> bool:
    return row.unanswered and now - row.seen < _ANSWERABLE_MS
