"""Takes a row out of Debezium's and Kafka Connect's envelopes, and writes its times as a database shows them."""

import base64
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from decimal import Decimal
from operator import index
from typing import Any

from streams.mapping.names import plain
from streams.sources.payloads import BadPayload, decode_json

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
_ENVELOPE_KEYS = {"before", "after", "source", "op", "ts_ms", "ts_us", "ts_ns", "transaction"}
_SIGNS = frozenset({"payload", "after", "op", "__deleted"})
_OPERATIONS = ("c", "u", "r", "d", "t", "m")  # create, update, snapshot; delete, truncate and message give no row
_CONNECT = "org.apache.kafka.connect.data"
_LONGEST_DECIMAL = 100
# In units a second. From 1973 to 2199 a count of one cannot be taken for a count of another.
_UNITS, _FIRST_SECOND, _LAST_SECOND = (10**3, 10**6, 10**9), 10**8, 7_258_118_400


def _moment(count: int, per_second: int) -> datetime:
    return _EPOCH + timedelta(microseconds=index(count) * 10**6 // per_second)


def _decimal(packed: str, scale: Any) -> str:
    if len(packed) > _LONGEST_DECIMAL:
        raise ValueError
    return str(Decimal(int.from_bytes(base64.b64decode(packed), signed=True)).scaleb(-int(scale)))


_Reader = Callable[[Any, dict[str, Any]], str]  # takes a value and its field's schema
_READERS: dict[str, _Reader] = {
    "io.debezium.time.Timestamp": lambda count, _: str(_moment(count, 10**3)),
    "io.debezium.time.MicroTimestamp": lambda count, _: str(_moment(count, 10**6)),
    "io.debezium.time.NanoTimestamp": lambda count, _: str(_moment(count, 10**9)),
    "io.debezium.time.Time": lambda count, _: str(_moment(count, 10**3).time()),
    "io.debezium.time.MicroTime": lambda count, _: str(_moment(count, 10**6).time()),
    "io.debezium.time.NanoTime": lambda count, _: str(_moment(count, 10**9).time()),
    "io.debezium.time.Date": lambda days, _: str(_moment(index(days) * 86_400, 1).date()),
    "io.debezium.data.VariableScaleDecimal": lambda value, _: _decimal(value["value"], value["scale"]),
    f"{_CONNECT}.Decimal": lambda packed, field: _decimal(packed, field["parameters"]["scale"]),
}
_READERS |= {f"{_CONNECT}.{name}": _READERS[f"io.debezium.time.{name}"] for name in ("Date", "Time")}
# Other connectors mean a true instant by this one.
_DEBEZIUM_READERS = _READERS | {f"{_CONNECT}.Timestamp": _READERS["io.debezium.time.Timestamp"]}


def may_be_wrapped(value: Any) -> bool:
    """A quick look, which most plain messages fail."""
    return isinstance(value, dict) and not _SIGNS.isdisjoint(value)


def without_schema(value: Any) -> tuple[Any, Any]:
    """The payload and the schema of Kafka Connect's wrapping; any other value as it is."""
    wrapped = isinstance(value, dict) and "payload" in value and value.keys() <= {"schema", "payload"}
    if wrapped and (isinstance(value.get("schema", 0), dict | None) or _is_change(value["payload"])):
        return value["payload"], value.get("schema")
    return value, None


def opened(value: Any, time_columns: Collection[str], is_debezium: bool) -> tuple[Any, dict[str, str]]:
    """The row, or None if there is none, and the columns that the envelope adds.

    With no schema, only `time_columns` are taken for times: an id can be just as large a number.
    """
    row, schema = without_schema(value)
    beside: dict[str, str] = {}
    if _is_change(row):
        source = row["source"] if isinstance(row.get("source"), dict) else {}
        beside = {"@op": str(row.get("op", "")), "@table": str(source.get("table") or source.get("collection") or "")}
        schema = next((each for each in _fields(schema) if each.get("field") == "after"), None)
        row, is_debezium = row.get("after"), True
        if isinstance(row, str):  # MongoDB's
            row = decode_json(row.encode(errors="replace"))
    if not isinstance(row, dict):
        return row, beside
    if row.get("__deleted") in ("true", True):
        return None, beside
    if fields := _fields(schema):
        row |= _by_schema(row, fields, _DEBEZIUM_READERS if is_debezium else _READERS)
    elif is_debezium:
        row |= {name: _by_size(cell) for name, cell in row.items() if type(cell) is int and plain(name) in time_columns}
    return row, beside


def _is_change(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    if value.get("op") in _OPERATIONS:
        return "after" in value or "before" in value or ("source" in value and value["op"] in ("t", "m"))
    return isinstance(value.get("after"), dict) and value.keys() <= _ENVELOPE_KEYS


def _fields(schema: Any) -> list[dict[str, Any]]:
    fields = schema.get("fields") if isinstance(schema, dict) else None
    return [each for each in fields if isinstance(each, dict)] if isinstance(fields, list) else []


def _by_schema(row: dict[str, Any], fields: list[dict[str, Any]], readers: dict[str, _Reader]) -> dict[str, str]:
    cells = {}
    for field in fields:
        name, read = str(field.get("field")), readers.get(str(field.get("name")))
        cell = row.get(name)
        if read is None or cell is None or isinstance(cell, str) != (field.get("type") == "bytes"):
            continue  # such as a decimal that is written as a number
        try:
            cells[name] = read(cell, field)
        except OverflowError:  # PostgreSQL's infinity
            cells[name] = ""
        except (ValueError, TypeError, KeyError, ArithmeticError):
            raise BadPayload("invalid_field", f"{name[:60]}: is no {field['name']}, as its schema says") from None
    return cells


def _by_size(count: int) -> int | str:
    unit = next((each for each in _UNITS if _FIRST_SECOND <= count // each < _LAST_SECOND), None)
    return count if unit is None else str(_moment(count, unit))
