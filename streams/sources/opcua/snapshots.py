"""The fields that are asked of each event, and what they say of a condition. A server may lack any of them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from asyncua import ua

from risk_core.timebase import DAY
from streams.sources.opcua.session import standard_node

_IDS = ua.ObjectIds
_FIELDS = {
    _IDS.BaseEventType: ("EventType", "Time", "SourceNode", "SourceName", "Severity"),
    _IDS.ConditionType: ("", "ConditionName", "BranchId", "EnabledState/Id"),  # the first is the ConditionId
    _IDS.AcknowledgeableConditionType: ("AckedState", "AckedState/Id", "AckedState/TransitionTime"),
    _IDS.AlarmConditionType: (
        *("ActiveState", "ActiveState/Id", "ActiveState/TransitionTime"),
        *("SuppressedState/Id", "SuppressedState/TransitionTime", "SuppressedOrShelved"),
        *("OutOfServiceState/Id", "OutOfServiceState/TransitionTime"),
        *("ShelvingState/CurrentState", "ShelvingState/CurrentState/Id"),
        *("ShelvingState/LastTransition/TransitionTime", "ShelvingState/UnshelveTime"),
    ),
}
_PATHS = [path for paths in _FIELDS.values() for path in paths]
_SHELVING_IDS: dict[Any, str] = {
    _IDS.ShelvedStateMachineType_Unshelved: "",
    _IDS.ShelvedStateMachineType_TimedShelved: "timed",
    _IDS.ShelvedStateMachineType_OneShotShelved: "one-shot",
}
_SHELVING_WORDS = {"unshelved": "", "timedshelved": "timed", "oneshotshelved": "one-shot"}
_ACKED_WORDS = {"acknowledged": True, "unacknowledged": False}
_ACTIVE_WORDS = {"active": True, "inactive": False}
_LONGEST_SHELVING_MS = 3650 * DAY  # the largest Duration stands for "no limit"


class Snapshot(NamedTuple):
    """A condition's whole state. None is what the server does not say, and times are in milliseconds."""

    condition: str
    branch: str = ""  # empty for the current state
    source_name: str = ""
    condition_name: str = ""
    time: int | None = None
    severity: int | None = None
    active: bool | None = None
    active_time: int | None = None
    acked: bool | None = None
    acked_time: int | None = None
    shelved: str | None = None  # timed or one-shot, or empty if it is not
    shelved_time: int | None = None
    shelved_for: int | None = None  # the time that remains
    suppressed: bool | None = None
    suppressed_time: int | None = None
    out_of_service: bool | None = None
    out_of_service_time: int | None = None

    @property
    def latest(self) -> int:
        times = (self.active_time, self.acked_time, self.shelved_time, self.suppressed_time, self.out_of_service_time)
        return max(filter(None, (self.time, *times)), default=0)


def event_filter() -> Any:
    """It has no where-clause, since servers differ on whether OfType takes in subtypes."""
    wanted: Any = ua.EventFilter()
    for kind, paths in _FIELDS.items():
        for path in paths:
            operand: Any = ua.SimpleAttributeOperand()
            operand.TypeDefinitionId = standard_node(kind)
            operand.BrowsePath = [ua.QualifiedName(name) for name in path.split("/") if name]
            operand.AttributeId = ua.AttributeIds.Value if path else ua.AttributeIds.NodeId
            wanted.SelectClauses.append(operand)
    return wanted


def milliseconds(moment: object) -> int | None:
    """A time that is not set comes as 1601 or 1970."""
    return round(moment.timestamp() * 1000) if isinstance(moment, datetime) and 1971 < moment.year < 2200 else None


def fields_of(variants: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(_PATHS, [each.Value for each in variants], strict=False))


def standard_number(node: object) -> Any:
    return node.Identifier if isinstance(node, ua.NodeId) and node.NamespaceIndex == 0 else None


def snapshot_of(fields: dict[str, Any]) -> Snapshot | None:
    """None for an event that is of no alarm. A field that is missing, or is a Bad status, has another type."""
    get = fields.get
    active = _state(get("ActiveState/Id"), get("ActiveState"), _ACTIVE_WORDS)
    acked = _state(get("AckedState/Id"), get("AckedState"), _ACKED_WORDS)
    enabled, out_of_service = _flag(get("EnabledState/Id")), _flag(get("OutOfServiceState/Id"))
    if active is None and acked is None and enabled is not False:
        return None
    source_name, condition_name = _text(get("SourceName")), _text(get("ConditionName"))
    shelved = _SHELVING_IDS.get(standard_number(get("ShelvingState/CurrentState/Id")))
    if shelved is None:
        shelved = _SHELVING_WORDS.get(_word(get("ShelvingState/CurrentState")))
    suppressed = _flag(get("SuppressedState/Id"))
    if suppressed is None and (either := _flag(get("SuppressedOrShelved"))) is not None:
        suppressed = either and not shelved and not out_of_service
    severity, remaining = get("Severity"), get("ShelvingState/UnshelveTime")
    return Snapshot(
        condition=_node(get("")) or f"{_node(get('SourceNode'))} {source_name} {condition_name}",
        branch=_node(get("BranchId")),
        source_name=source_name,
        condition_name=condition_name,
        time=milliseconds(get("Time")),
        severity=severity if isinstance(severity, int) else None,
        active=active,
        active_time=milliseconds(get("ActiveState/TransitionTime")),
        acked=acked,
        acked_time=milliseconds(get("AckedState/TransitionTime")),
        shelved=shelved,
        shelved_time=milliseconds(get("ShelvingState/LastTransition/TransitionTime")),
        shelved_for=round(remaining) if isinstance(remaining, float) and 0 < remaining < _LONGEST_SHELVING_MS else None,
        suppressed=suppressed,
        suppressed_time=milliseconds(get("SuppressedState/TransitionTime")),
        out_of_service=enabled is False or bool(out_of_service),
        out_of_service_time=milliseconds(get("OutOfServiceState/TransitionTime")),
    )


def _flag(value: object) -> bool | None:
    return value if isinstance(value, bool) else None


def _state(flag: object, words: object, meanings: dict[str, bool]) -> bool | None:
    return flag if isinstance(flag, bool) else meanings.get(_word(words))


def _text(value: object) -> str:
    text = value.Text if isinstance(value, ua.LocalizedText) else value
    return text if isinstance(text, str) else ""


def _word(value: object) -> str:
    return _text(value).replace(" ", "").lower()


def _node(value: object) -> str:
    return value.to_string() if isinstance(value, ua.NodeId) and not value.is_null() else ""
