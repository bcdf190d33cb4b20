"""A first draft of the mapping for a table that has none, from its header and first rows."""

import json
import re
from collections.abc import Sequence
from itertools import islice

from streams.mapping.header import Header
from streams.mapping.names import plain
from streams.mapping.rules import LIFE_STAGES, REQUIRED, Mapping
from streams.mapping.spellings import OrderNeeded, read_moment

_SAMPLE_ROWS = 500
_MOST_STATES = 10
_COLUMN_HINTS = {
    "site": r"site|plant|facility",
    "state": r"stat|event$|transition|action|result|suceso|estado|zustand|событ|состоян|стан",
    "priority": r"prio|severity|приоритет",
    "element": r"element|equipment|asset|machine",
    "factor": r"factor|utility",
    "id": r"id$",
    "alarm": r"alarm|tag|point|c[oó]d|message|meldung|тег|сигнал",
}
_TYPE_HINTS = {"diagnosis": r"diagnos|inspect|anomal|actual|equipment", "outage": r"outage|break|cut|factor|utility"}
_STATE_HINTS = {
    "cleared": r"clear|norm|rtn|inact|gone|went|^off$|норм|сня",
    "acknowledged": r"^ack|recono|quitt|квит",
    "raised": r"rais|activ|unack|alarm|came|^on$|трев|сраб",
}
_STATES = {
    "alarm": "raised, acknowledged, cleared",
    "diagnosis": "ok, warning, danger, stopped, unknown",
    "outage": "started, ended, occurred",
}


def explain_unknown(source: str, header: Header, mappings: Sequence[Mapping]) -> str:
    lines = [f"{source}:{header.line}: these columns are no known layout: {', '.join(map(_quoted, header.names))}"]
    lines += [f"{each.name} needs {', '.join(map(_quoted, each.missing_from(header)))} too" for each in mappings]
    return "\n".join([*lines, "Check this mapping, save it, and pass it with --mapping FILE:", "", *_propose(header)])


def _propose(header: Header) -> list[str]:
    rows = [cells for _, cells in islice(header.body(), _SAMPLE_ROWS)]
    values = {name: [row[n] for row in rows if row[n]] for n, name in enumerate(header.names) if name}
    times = [name for name, cells in values.items() if cells and 2 * sum(map(_is_time, cells)) > len(cells)]
    others = [name for name in values if name not in times]
    kind = next((kind for kind, hint in _TYPE_HINTS.items() if re.search(hint, plain(" ".join(values)))), "alarm")
    staged = len(times) > 1 and kind in LIFE_STAGES
    columns = dict(zip(LIFE_STAGES[kind] if staged else ["time"], times or ["?"], strict=False))
    required = [field for field in REQUIRED[kind] if not (staged and field == "state")]
    optional = {"site", {"alarm": "priority", "outage": "id"}.get(kind)}
    for field, hint in _COLUMN_HINTS.items():
        if field in required or field in optional:
            for name in islice((name for name in others if re.search(hint, plain(name))), 1):
                columns[field] = name
                others.remove(name)
    constants = {field: "?" for field in ("site", *required) if field not in columns}
    lines = [f'type = "{kind}"  # or {", ".join(each for each in REQUIRED if each != kind)}', "", "[columns]"]
    lines += [f"{field} = {_quoted(name)}" for field, name in columns.items()]
    if constants:
        lines += [
            "",
            "[constants]  # fill these in, or move them to [columns]",
            *(f'{each} = "?"' for each in constants),
        ]
    states = list(dict.fromkeys(values.get(columns.get("state", ""), [])))[:_MOST_STATES]
    if states:
        lines += ["", f"[words.state]  # {_STATES[kind]}, or skip"]
        hints = _STATE_HINTS if kind == "alarm" else {}
        for word in states:
            guess = next((state for state, hint in hints.items() if re.search(hint, plain(word))), "?")
            lines.append(f'{_quoted(word)} = "{guess}"')
    return lines


def _is_time(cell: str) -> bool:
    try:
        read_moment(cell, None)
    except ValueError as error:
        return isinstance(error, OrderNeeded)
    return not cell.isdigit() or len(cell) > 6


def _quoted(text: str) -> str:
    return json.dumps(text[:80].encode(errors="replace").decode(), ensure_ascii=False)
