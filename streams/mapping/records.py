"""From a record's cells to events."""

import re
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, Protocol

from risk_core import Event, format_time, parse_event
from streams.mapping.names import plain
from streams.mapping.rules import STAGES, Rule
from streams.mapping.spellings import read_number
from streams.mapping.words import SKIP, CanonicalNames, matches, translate

_TIMES = ("time", *STAGES, "until")
_OPTIONAL = ("actual", "priority", "by", "until", "acknowledged", "cleared", "ended", "revision")
_NAMES = ("element", "alarm", "factor")
# What exports write where there is no value; the dates are the zeros of Unix, Windows and spreadsheets.
_FILLER = re.compile(
    r"[-x#?.:/ 0—–]*[-x#?—–][-x#?.:/ 0—–]*|0+[./:][0./: ]*|#?n/?a|nan|nat|null|none|never|\\n"
    r"|(?:[\d./]{4,6})?(?:0001|1601|1899|1900|1970)(?:[-/. T].*)?",
    re.IGNORECASE,
)


class ReadTime(Protocol):
    def __call__(self, text: str, /, *, not_before: int | None) -> int:
        """The instant of a text. `not_before` is that of the raise or start which it follows."""


class RecordMapper:
    """One rule of a mapping, for records whose cells come in the order of `columns`."""

    def __init__(self, rule: Rule, columns: Sequence[str], site: str | None, names: CanonicalNames) -> None:
        self._site, self._names = site, names
        position = [plain(name) for name in columns].index
        self._columns = {field: [position(plain(name)) for name in names] for field, names in rule.columns.items()}
        self._only = [
            (position(plain(name)), lru_cache(1024)(lambda cell, each=each: any(matches(p, cell) for p in each)))
            for name, each in rule.only.items()
        ]
        kind = rule.kind()
        self._constants: dict[str, str] = {**rule.constants, **({"type": kind} if kind else {})}  # type: ignore[dict-item]
        self._translate = {
            field: lru_cache(4096)(partial(translate, field, words=rule.words.get(field, {})))  # type: ignore[call-overload]
            for field in {*self._columns, *self._constants}
            if field not in _TIMES
        }

    def time_texts(self, row: list[str]) -> list[str]:
        """The record's times as written, the one that it may be sorted by first."""
        cells = self._cells(row) or {}
        return [cells[name] for name in _TIMES if name in cells]

    def events(self, row: list[str], read_time: ReadTime, now: int) -> list[Event]:
        """Empty if the rule skips the record. A `ValueError` names the field that is wrong."""
        return [parse_event(each, now) for each in self._fields(row, read_time)]

    def _cells(self, row: list[str]) -> dict[str, str] | None:
        """The fields that have a value; None if the rule is not for this row."""
        if not all(wanted(row[position]) for position, wanted in self._only):
            return None
        fields = dict(self._constants)
        for field, positions in self._columns.items():
            if len(positions) == 1:
                text = row[positions[0]]
            else:
                text = (" " if field in _TIMES else "/").join(row[each] for each in positions if row[each])
            if text and not (field in _OPTIONAL and ((text == "0" and field in _TIMES) or _FILLER.fullmatch(text))):
                fields[field] = text
        return fields

    def _fields(self, row: list[str], read_time: ReadTime) -> list[dict[str, Any]]:
        cells = self._cells(row)
        if cells is None:
            return []
        values = {field: self._translate[field](text) for field, text in cells.items() if field not in _TIMES}
        if (SKIP,) in values.values():
            return []
        fields: dict[str, Any] = {field: each[0] for field, each in values.items() if each[0]}
        if site := fields.get("site", self._site):
            fields["site"] = site = self._names.of("", "site", site)
            fields |= {name: self._names.of(site, name, fields[name]) for name in _NAMES if name in fields}

        instants: dict[str, int] = {}
        try:
            if (field := "tenure_years") in fields:
                fields[field] = read_number(fields[field])
            for field in (name for name in _TIMES if name in cells):
                first = next(iter(instants.items()), None)
                instants[field] = read_time(cells[field], not_before=first and first[1])
                if first and instants[field] < first[1]:
                    raise ValueError(f"{cells[field]!r} is before {first[0]}, {cells[first[0]]!r}")
        except ValueError as error:
            raise ValueError(f"{field}: {error}") from None
        if "until" in instants:
            fields["until"] = format_time(instants.pop("until"))
        if "time" in instants:
            time = format_time(instants["time"])
            return [{**fields, "time": time, **({"state": s} if s else {})} for s in values.get("state", ("",))]
        if not instants.keys() & {"raised", "started"}:
            raise ValueError("the time is missing")
        if "started" in instants:
            fields.setdefault("id", format_time(instants["started"]))  # or one outage's end would close another
        return [{**fields, "time": format_time(instant), "state": stage} for stage, instant in instants.items()]
