"""Keeping operators' ids out of what is stored: the journal, and rejected records."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from risk_core import Event, InvalidEvent, parse_event
from risk_core.events import MAX_ESCAPED_BYTES
from risk_core.operators import masked_id

_MASK = "masked"
# In text that is not one JSON object: cut short, quoted once more, or with other quotes.
_FIELD = re.compile(
    r"""(operator[\w -]{0,20}+\\*+["']?\s*+[:=]\s*+)"""
    r"""(?:(\\++")(?:(?!\2).)*+|(")(?:[^"\\]|\\.)*+|(')[^']*+|[{\[][^}\]]*+|[^,;}\r\n]*+)""",
    re.IGNORECASE | re.DOTALL,
)
_QUOTED_IN_ERROR = re.compile(r"\boperator: (?!is required).*?(?=; (?:tenure_years|by|until): |$)", re.DOTALL)


@dataclass(frozen=True)
class Privacy:
    keep_operators: bool = False
    omit_rejected: bool = False

    def event(self, event: Event) -> Event:
        """For the journal. It gives the same figures as the event, and is a copy of it."""
        if self.keep_operators or "operator" not in event:
            return event
        if event["type"] == "shift":
            return {**event, "operator": masked_id(event["time"], event["operator"])}
        return {**event, "operator": None} if event["type"] == "alarm" else event

    def record(self, record: bytes | None) -> bytes | None:
        """What is stored of a rejected record."""
        if record is None:
            return None
        return b"" if self.omit_rejected else record if self.keep_operators else mask_operator(record)

    def error(self, message: str) -> str:
        """What is stored or logged of the reason for rejecting it, which can quote the id."""
        if self.keep_operators:
            return message
        return _QUOTED_IN_ERROR.sub("operator: should be 1 to 200 characters, with no control character", message)


def mask_operator(record: bytes) -> bytes:
    """Masks each field whose name holds "operator". A record with none comes back unchanged.

    A masked event that is sent again counts as the original would have.
    """
    if len(record) <= MAX_ESCAPED_BYTES:
        with suppress(ValueError, RecursionError):
            # As pairs, since a key that is written twice has two values to mask.
            pairs = json.loads(record, object_pairs_hook=tuple)
            if isinstance(pairs, tuple):
                masked = _masked(pairs, _instant_of(pairs))
                if masked == pairs:
                    return record
                return json.dumps(_as_json(masked), ensure_ascii=False).encode(errors="backslashreplace")
    return _mask_text(record.decode(errors="surrogateescape")).encode(errors="surrogateescape")


def _instant_of(pairs: tuple[tuple[str, Any], ...]) -> object:
    """As the event's reader takes it, or else as it is written."""
    times = {key: value for key, value in pairs if key.strip().lower() == "time"}
    try:
        return parse_event({"type": "feed", "site": "-", "feed": "shifts", "state": "up", **times})["time"]
    except InvalidEvent:
        return times


def _masked(value: Any, time: object, is_id: bool = False) -> Any:
    if is_id and value is not None and str(value).strip():
        return masked_id(time, str(value))
    if isinstance(value, tuple):
        return tuple((key, _masked(each, time, "operator" in key.lower())) for key, each in value)
    if isinstance(value, list):
        return [_masked(each, time) for each in value]
    return _mask_text(value) if isinstance(value, str) else value


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return {key: _as_json(each) for key, each in value}
    return list(map(_as_json, value)) if isinstance(value, list) else value


def _mask_text(text: str) -> str:
    return _FIELD.sub(lambda found: f"{found[1]}{found[2] or found[3] or found[4] or ''}{_MASK}", text)
