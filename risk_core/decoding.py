"""Reads batches of JSON records as columns.

`parse_event` stays the definition of an event. msgspec only splits a record into its time and its other fields,
and each combination of those goes through `parse_event` once. Nothing is refused here: a record in doubt is UNREAD.
"""

import re
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np

from risk_core._spellings import our_key
from risk_core.columns import UNREAD, Columns, Kinds
from risk_core.events import MAX_AHEAD_MS, Alarm, Diagnosis, Feed, InvalidEvent, parse_event
from risk_core.time_columns import read_times
from risk_core.timebase import NEVER

MOST_KINDS = 100_000  # under 1 kB each
_MOST_FIELDS = 64
_MOST_LESSONS_A_BATCH = 8
_LONGEST_RECORD = 4096  # below every limit of `parse_event`, of which the lowest is 4,300 digits in a number

_TYPES = ("diagnosis", "alarm", "feed")
_MEANINGFUL = {*Diagnosis.__annotations__, *Alarm.__annotations__, *Feed.__annotations__}
# No two values of one field may be equal across types, as 1 and true are. `until` seldom repeats, so it is left out.
_KIND_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("state", "actual", "priority", "by", "feed"), str | None),
    **dict.fromkeys(("element", "alarm", "operator"), str | int | None),
    "revision": int | None,
    "retracted": bool | None,
}
_FIT_FOR_A_FIELD = re.compile(r'[^"\\\x00-\x1f]{1,200}')
_ANY_TIME = "2000-01-01T00:00:00Z"


def _json_value(depth: int) -> Any:
    """A value that msgspec merely skipped could hide bad UTF-8, or be nested too deeply for pydantic."""
    scalar = str | int | float | bool | None
    inner = _json_value(depth - 1) if depth else None
    return scalar | list[inner] | dict[str, inner] if depth else scalar  # type: ignore[valid-type]


class RecordDecoder:
    """It learns which fields its producers send, and so pays only for those."""

    def __init__(self) -> None:
        self._fields: dict[str, Any] = {}
        self._expect({name: _KIND_FIELDS[name] for name in ("element", "state", "actual", "alarm", "priority")})

    def decode(self, values: Sequence[bytes | None], now: int) -> Columns:
        if len(self._numbers) > MOST_KINDS:
            self._forget_kinds()
        records = self._split(values)
        times = read_times(list(map(attrgetter("time"), records)))
        which = np.fromiter(map(self._numbers.__getitem__, map(self._key_of, records)), np.int64, len(records))
        which[(times == NEVER) | (times > now + MAX_AHEAD_MS)] = UNREAD
        return Columns(self._numbers.kinds, which, times)

    def _split(self, values: Sequence[Any]) -> list[Any]:
        if None in values or max(map(len, values), default=0) > _LONGEST_RECORD:
            values = [value if value and len(value) <= _LONGEST_RECORD else b"" for value in values]
        records: list[Any] = []
        remaining, lessons = iter(values), _MOST_LESSONS_A_BATCH
        while True:
            try:
                records.extend(map(self._decode, remaining))  # what came before an error stays
                return records
            except (ValueError, msgspec.DecodeError) as error:
                if lessons and "unknown field" in str(error):
                    lessons -= 1
                    if self._learn_from(values[len(records)]):
                        records, remaining = [], iter(values)
                        continue
                records.append(self._unread)

    def _learn_from(self, value: bytes) -> bool:
        """Whether the record is an event with fields that can be expected from now on."""
        try:
            if parse_event(value)["type"] not in _TYPES:
                return False
            names = msgspec.json.decode(value).keys() - self._fields.keys() - {"type", "site", "time"}
        except (ValueError, msgspec.DecodeError):
            return False
        new = {name: _KIND_FIELDS.get(name) or _json_value(3) for name in sorted(names) if _can_expect(name)}
        if not new or len(self._fields) + len(new) > _MOST_FIELDS:
            return False
        self._expect(new)
        return True

    def _expect(self, fields: dict[str, Any]) -> None:
        self._fields |= fields
        attributes = {name: name if name in _KIND_FIELDS else f"other_{n}" for n, name in enumerate(self._fields)}
        optional = [(attributes[name], kind, None) for name, kind in self._fields.items()]
        record = msgspec.defstruct(
            "Record",
            [("type", str), ("site", str | int), ("time", str), *optional],
            rename={attribute: name for name, attribute in attributes.items()},
            forbid_unknown_fields=True,
            gc=False,
        )
        self._decode, self._unread = msgspec.json.Decoder(record).decode, record("", "", "")
        if fields.keys() & _KIND_FIELDS.keys():
            self._forget_kinds()

    def _forget_kinds(self) -> None:
        names = ("type", "site", *(name for name in self._fields if name in _KIND_FIELDS))
        self._key_of, self._numbers = attrgetter(*names), _KindNumbers(names)


def _can_expect(name: str) -> bool:
    """A field of ours in another spelling has a meaning that only `parse_event` knows."""
    return name in _KIND_FIELDS or (our_key(name) not in _MEANINGFUL and bool(_FIT_FOR_A_FIELD.fullmatch(name)))


class _KindNumbers(dict[tuple[Any, ...], int]):
    """From the values of the named fields to a position in `kinds`."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self.kinds = Kinds()

    def __missing__(self, values: tuple[Any, ...]) -> int:
        fields = {name: value for name, value in zip(self._names, values, strict=True) if value is not None}
        try:
            event = parse_event(fields | {"time": _ANY_TIME})
        except InvalidEvent:
            event = None
        if any(len(str(value)) > 200 for value in fields.values()):
            return UNREAD  # not worth its memory
        number = UNREAD
        if event is not None and event["type"] in _TYPES:
            number = len(self.kinds)
            self.kinds.append(event)
        self[values] = number
        return number
