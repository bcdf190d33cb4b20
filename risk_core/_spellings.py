"""An event's fields as producers write them, turned into our own spelling. What is not understood stays as it is."""

import re
from collections.abc import Callable
from typing import Any

from risk_core.timebase import format_time, unix_instant

_OPTIONAL = {"actual", "priority", "element", "operator", "by", "until", "id", "revision", "retracted"}
_PRIORITIES = {"critical": "high", "urgent": "high", "emergency": "high"}
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NUMBER = re.compile(r"[0-9]{1,19}(\.[0-9]{1,19})?")
_SHORT_OFFSET = re.compile(r"(:[0-9]{2}(?:\.[0-9]+)?) ?([+-][0-9]{2}):?([0-9]{2})?$")


def _word(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _priority(value: Any) -> Any:
    return _PRIORITIES.get(_word(value), _word(value)) if isinstance(value, str) else value


def _name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _number(value: Any) -> Any:
    if isinstance(value, str) and (found := _NUMBER.fullmatch(value.strip())):
        return float(value) if found[1] else int(value)
    return value


def _truth(value: Any) -> Any:
    return _TRUTHS.get(str(value).strip().lower(), value)


def _time(value: Any) -> Any:
    number = _number(value)
    if type(number) in (int, float) and (instant := unix_instant(number)) is not None:
        return format_time(instant)
    if isinstance(value, str):
        return _SHORT_OFFSET.sub(lambda found: f"{found[1]}{found[2]}:{found[3] or '00'}", value.strip())
    return value


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("type", "state", "actual", "by", "feed"), _word),
    **dict.fromkeys(("site", "element", "alarm", "factor", "operator", "id"), _name),
    **dict.fromkeys(("time", "until"), _time),
    **dict.fromkeys(("tenure_years", "revision"), _number),
    "priority": _priority,
    "retracted": _truth,
}


def in_our_keys(fields: dict[Any, Any]) -> dict[str, Any]:
    """A key in our own spelling wins over one in another case."""
    return {str(key).strip().lower(): value for key, value in fields.items()} | fields


def respelled(fields: dict[Any, Any]) -> dict[str, Any]:
    return {
        key: None if key in _OPTIONAL and isinstance(value, str) and not value.strip() else _READERS[key](value)
        for key, value in in_our_keys(fields).items()
        if key in _READERS
    }
