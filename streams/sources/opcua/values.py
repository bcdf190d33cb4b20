"""From variables to diagnoses.

A server sends only changes, and many renew no timestamp while a value is steady. So while nothing has been lost, the
last value is known to stand, and is repeated once a heartbeat.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from asyncua import ua

from risk_core import format_time, parse_plant
from streams.mapping.changes import Changes
from streams.mapping.records import RecordMapper
from streams.mapping.words import CanonicalNames
from streams.sources.interface import Record, Unreadable
from streams.sources.opcua.settings import Settings, Value
from streams.sources.opcua.snapshots import milliseconds

MAX_TEXT_LENGTH = 1000
_COLUMNS = ("time", "element", "value", "node", "status")
_OVERFLOW_BITS = 0x480
_UNSOUND = {"1": "the device has failed", "2": "the device is under test"}
_GOOD = "Good"


class _Element:
    """`stored` has the time of its last record and, under `node` and `health`, the last text and status of each."""

    def __init__(self, value: Value, site: str | None, stored: dict[str, Any], names: CanonicalNames) -> None:
        self._value, self._site, self.stored = value, site, stored
        self.nodes = {role: node for role, node in (("node", value.node), ("health", value.health)) if node}
        self._origin = value.node or value.health or ""
        self._mapper = RecordMapper(value.rule(), list(_COLUMNS), site, names) if value.has_rule else None
        self._changes = Changes()
        self._changes.latest = stored.setdefault("levels", {})

    @property
    def is_known(self) -> bool:
        return all(role in self.stored for role in self.nodes)

    def repeats(self, until: int, every: int) -> Iterator[Record | Unreadable]:
        while self.is_known and self.stored["time"] + every <= until:
            yield from self.records(self.stored["time"] + every)

    def records(self, time: int) -> Iterator[Record | Unreadable]:
        self.stored["time"] = time
        text, status = self._reading()
        cells = [format_time(time), self._value.element, text, self._origin, status]
        diagnosis = {"type": "diagnosis", "site": self._site, "time": cells[0], "element": self._value.element}
        try:
            states = self._states(cells, time) if status == _GOOD else ["unknown"]
        except ValueError as error:
            yield Unreadable(self._origin, "invalid_field", str(error), text.encode())
            states = ["unknown"]
        if states is None:
            yield Record(self._origin, _COLUMNS, cells, time)
        for state in states or ():
            yield Record(self._origin, _COLUMNS, cells, time, diagnosis | {"state": state})

    def _reading(self) -> tuple[str, str]:
        text, status = self.stored["node" if "node" in self.nodes else "health"]
        if len(self.nodes) == 2 and status == _GOOD:
            health, status = self.stored["health"]
            status = _UNSOUND.get(health, status)
        return text, status

    def _states(self, cells: list[str], time: int) -> list[str] | None:
        """None leaves it to the source's mapping."""
        if self._mapper is None:
            return None
        samples = self._mapper.samples(cells, lambda *_, **__: time, time)
        events: list[Any] = [self._changes.event_of(each) for each in samples]
        return [each["state"] for each in events]


class Values:
    """`stored` is what an earlier one's `state` was. A variable is known by its index in `nodes`."""

    def __init__(self, settings: Settings, stored: dict[str, Any]) -> None:
        self._every, names = settings.heartbeat, CanonicalNames(parse_plant(""))
        self.state = {each.element: stored.get(each.element, {"time": 0}) for each in settings.values}
        self._elements = [_Element(each, settings.site, self.state[each.element], names) for each in settings.values]
        self._variables = [(element, role) for element in self._elements for role in element.nodes]
        self.nodes = [element.nodes[role] for element, role in self._variables]

    def forget(self, not_before: int = 0) -> None:
        """Changes have been lost. A value's own time may be long past, so `not_before` is when watching began."""
        for element, role in self._variables:
            element.stored.pop(role, None)
            element.stored["time"] = max(element.stored["time"], not_before)

    def unknown(self) -> list[int]:
        return [index for index, (element, role) in enumerate(self._variables) if role not in element.stored]

    def changed(self, changes: Sequence[tuple[int, Any]], now: int, is_read: bool = False) -> list[Record | Unreadable]:
        """Each is a variable's index and its DataValue. What is read, and not sent, is true as of now."""
        records: list[Record | Unreadable] = []
        timed = [(now if is_read else _time_of(value, now), index, value) for index, value in changes]
        for time, index, value in sorted(timed, key=lambda each: each[0]):
            (element, role), reading = self._variables[index], _reading_of(value)
            if element.stored.get(role) != reading:
                records += element.repeats(time - 1, self._every)
                element.stored[role] = reading
                if element.is_known:
                    # Whatever the server's clock says, a change must outrank the repeats before it.
                    records += element.records(max(time, element.stored["time"] + 1))
        return records

    def steady(self, until: int) -> list[Record | Unreadable]:
        return [record for element in self._elements for record in element.repeats(until, self._every)]


def has_overflowed(value: Any) -> bool:
    return value.StatusCode is not None and value.StatusCode.value & _OVERFLOW_BITS == _OVERFLOW_BITS


def _time_of(value: Any, now: int) -> int:
    return min(milliseconds(value.SourceTimestamp) or milliseconds(value.ServerTimestamp) or now, now)


def _reading_of(value: Any) -> list[str]:
    """Its text and its status. An Uncertain value is often only the last that was usable, so it is not Good."""
    if value.StatusCode is not None and value.StatusCode.value >> 30:
        return ["", ua.StatusCode(value.StatusCode.value & 0xFFFF0000).name]
    content = None if value.Value is None else value.Value.Value
    content = content.Text if isinstance(content, ua.LocalizedText) else content
    if isinstance(content, bool):
        return [str(content).lower(), _GOOD]
    if isinstance(content, float) and value.Value.VariantType == ua.VariantType.Float:
        return [f"{content:.7g}", _GOOD]  # or 7.1 would fall short of a threshold of 7.1
    if not isinstance(content, (int, float, str)) or len(text := str(content)) > MAX_TEXT_LENGTH:
        return ["", f"not a single number, flag or text of up to {MAX_TEXT_LENGTH:,} characters"]
    return [text, _GOOD] if text else ["", "empty"]
