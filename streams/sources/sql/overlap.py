"""The rows behind the newest, among which one can still commit late.

cursor ──►   forgotten │ span │ span │ span │ recent rows │ new rows
                         counted again    after   read again
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from streams.sources.sql.cursors import from_json, to_json
from streams.sources.sql.rows import Row

RECENT_ROWS = 1000
SPAN_ROWS = 5000
SPANS = 20
_DIGESTS_A_SPAN = 50_000


@dataclass
class Span:
    after: Any
    last: Any
    count: int = 0
    digests: list[str] = field(default_factory=list)  # not stored, so after a restart its rows may come twice

    def remember(self, digests: Sequence[str]) -> None:
        self.digests += digests[: _DIGESTS_A_SPAN - len(self.digests)]


class Overlap:
    def __init__(self, stored: dict[str, Any]) -> None:
        self.after = from_json(stored.get("after"))
        self.spans = [Span(from_json(after), from_json(last), count) for after, last, count in stored.get("spans", ())]
        self.digests: list[str] = stored.get("digests", [])
        self.keys: list[str] = stored.get("keys", [])

    def to_json(self) -> dict[str, Any]:
        spans = [[to_json(each.after), to_json(each.last), each.count] for each in self.spans]
        return {"after": to_json(self.after), "spans": spans, "digests": self.digests, "keys": self.keys}

    def start_again(self) -> None:
        self.after, self.spans = None, []

    def keep(self, rows: list[Row]) -> list[Row]:
        """Takes all that was read past `after`, and returns the recent ones. Rows with one cursor stay together."""
        cut = max(0, len(rows) - RECENT_ROWS)
        while cut and rows[cut - 1].cursor == rows[cut].cursor:
            cut -= 1
        if cut:
            self.pass_over(rows[cut - 1].cursor, cut, [row.digest for row in rows[:cut]])
        recent = rows[cut:]
        self.digests, self.keys = [row.digest for row in recent], [row.key for row in recent]
        return recent

    def pass_over(self, last: Any, count: int, digests: Sequence[str]) -> None:
        if not self.spans or self.spans[-1].count >= SPAN_ROWS:
            self.spans = [*self.spans[-SPANS:], Span(self.after, last)]
        span = self.spans[-1]
        span.last, span.count, self.after = last, span.count + count, last
        span.remember(digests)
