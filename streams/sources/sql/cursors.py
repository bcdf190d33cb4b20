"""The values of a cursor: which can be one, and how they are stored."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from streams.sources.interface import SourceError

_YEAR_FIRST = re.compile(r"\d{4}[-/.]?\d\d[-/.]?\d\d")
_READERS: dict[str, Callable[[str], Any]] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "Decimal": Decimal,
    "bytes": bytes.fromhex,
}


def check_order(value: Any, name: str) -> None:
    if isinstance(value, (int, float, Decimal, date, bytes)) or (isinstance(value, str) and _YEAR_FIRST.match(value)):
        return
    raise SourceError(
        f"cursor: {name} holds {str(value)[:40]!r}, which does not sort in the order of writing; "
        "name a column of numbers, or of times with the year first"
    )


def to_json(value: Any) -> Any:
    if value is None or isinstance(value, (int, float, str)):
        return value
    return [type(value).__name__, value.hex() if isinstance(value, bytes) else str(value)]


def from_json(stored: Any) -> Any:
    return _READERS[stored[0]](stored[1]) if isinstance(stored, list) else stored
