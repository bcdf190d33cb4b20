"""A JSON record as cells, under dotted names such as `alarm.source.tag` or `values.0`."""

from typing import Any

from streams.mapping.names import tidy

MAX_DEPTH = 32
MAX_FIELDS = 5000


def flatten(record: dict[str, Any]) -> dict[str, str]:
    cells: dict[str, str] = {}
    _add_leaves(cells, "", record, 0)
    return cells


def _add_leaves(cells: dict[str, str], prefix: str, node: dict[str, Any] | list[Any], depth: int) -> None:
    if depth >= MAX_DEPTH:
        raise ValueError(f"the record is nested over {MAX_DEPTH} deep")
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        name = f"{prefix}{key}"
        if type(value) is str:
            cells[name] = tidy(value)
        elif type(value) is int:
            cells[name] = str(value)
        elif isinstance(value, (dict, list)):
            _add_leaves(cells, f"{name}.", value, depth + 1)
        else:
            cells[name] = "" if value is None else str(value).lower() if isinstance(value, bool) else tidy(str(value))
        if len(cells) > MAX_FIELDS:
            raise ValueError(f"the record has over {MAX_FIELDS:,} fields")


def unwrap(document: dict[str, Any], depth: int = 0) -> list[Any]:
    """The longest list of objects in an answer such as {"data": {"alarms": [...]}}; empty if there is none.

    The plain fields beside the list, such as a site's name, are given to each record that lacks them.
    """
    found: list[Any] = []
    for value in document.values():
        if isinstance(value, dict) and depth < MAX_DEPTH:
            found = max(found, unwrap(value, depth + 1), key=len)
        elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
            found = max(found, value, key=len)
    beside = {key: value for key, value in document.items() if not isinstance(value, (dict, list))}
    return [each | (beside | each) if isinstance(each, dict) else each for each in found]
