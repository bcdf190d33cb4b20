"""All that is stored of a SQL source, and how it is known that no row went unread."""

from collections.abc import Sequence
from typing import Any

from streams.mapping.row_shape import RowShape
from streams.sources.interface import SourceError
from streams.sources.sql.open_rows import OpenRows
from streams.sources.sql.overlap import Overlap
from streams.sources.sql.rows import Row

POSITION_FORMAT = 1


class Newest:
    """The last row read. Tables are pruned from their old end, so while it is there, so is all that came after it."""

    def __init__(self, key: str | None = None, number: int | None = None) -> None:
        self.key, self.number = key, number  # its cursor, if that is an id
        self.is_found = key is None

    def look_among(self, rows: Sequence[Row]) -> None:
        self.is_found = self.is_found or any(row.key == self.key for row in rows)

    def look_at_start(self, rows: Sequence[Row], overlaps: bool) -> None:
        """The next id shows as much. So does any older row if the cursor is a time, which an update can move."""
        follows = overlaps if self.number is None else bool(rows) and rows[0].cursor == self.number + 1
        self.is_found = self.key is None or follows

    def move_to(self, row: Row | None) -> None:
        self.key = row and row.key
        self.number = row.cursor if row and type(row.cursor) is int else None


class Position:
    def __init__(self, stored: dict[str, Any] | None, shape: RowShape) -> None:
        stored = stored or {}
        if stored.get("format", POSITION_FORMAT) > POSITION_FORMAT:
            raise SourceError(f"its position has format {stored['format']}; this release reads {POSITION_FORMAT}")
        self.overlap = Overlap(stored.get("overlap", {}))
        self.open = OpenRows(stored.get("open", {}), shape)
        self.newest = Newest(*stored.get("newest", ()))
        self.without_cursor: list[str] = stored.get("without_cursor", [])  # digests
        self.changed_at: int = stored.get("changed_at", 0)  # 0 until the table has been read once

    def to_json(self) -> dict[str, Any]:
        return {
            "format": POSITION_FORMAT,
            "overlap": self.overlap.to_json(),
            "open": {digest: list(each) for digest, each in self.open.rows.items()},
            "newest": [self.newest.key, self.newest.number],
            "without_cursor": self.without_cursor,
            "changed_at": self.changed_at,
        }
