"""From snapshots of conditions to alarm events, which are their changes (Part 9, 5.5 and 5.8).

active, acked    no, yes    yes, no    yes, yes        yes, no    no, yes + a branch    the branch acked
events                      raised     acknowledged    raised     cleared               acknowledged
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, get_args

from risk_core import format_time
from risk_core.events import Priority
from streams.sources.interface import Record, SourceError, Unreadable
from streams.sources.opcua.settings import Settings
from streams.sources.opcua.snapshots import Snapshot

MAX_CONDITIONS = 50_000
MAX_ID_LENGTH = 4200  # a little over the standard's limit
_MAX_BRANCHES = 100
_MAX_NAME_LENGTH = 200
_SAME_MOMENT_MS = 500  # nobody answers faster
_RANKS: tuple[str | None, ...] = get_args(Priority)
_COLUMNS = ("Severity", "ActiveState", "AckedState", "BranchId")

Change = dict[str, Any]


@dataclass(slots=True)
class Condition:
    tag: str
    latest: int = 0  # of the times that its snapshots have held
    active: bool = False
    acked: bool = True
    raised: int = 0  # when, if the raise of this activation was sent on
    waiting: bool = False  # for an answer to that raise
    priority: str | None = None
    shelved: str = ""
    until: int = 0
    suppressed: bool = False
    out_of_service: bool = False
    stale: bool = False  # snapshots may have been lost since the last
    branches: dict[str, int] = field(default_factory=dict)  # those not acknowledged, with their latest times

    def stored(self) -> dict[str, Any]:
        """Only what is not the default, since most conditions are at rest."""
        return {name: value for name, usual in _AT_REST.items() if (value := getattr(self, name)) != usual}

    @property
    def is_at_rest(self) -> bool:
        return not (self.active or self.waiting or self.shelved or self.suppressed or self.out_of_service)


_AT_REST = {name: getattr(Condition(""), name) for name in Condition.__slots__}


class _Timing:
    """When a snapshot's changes happened. Servers repeat old times, so only a new one is believed."""

    def __init__(self, snapshot: Snapshot, known_until: int, arrival: int) -> None:
        self._time, self._known_until, self.arrival = snapshot.time, known_until, arrival

    def is_new(self, time: int | None) -> bool:
        return time is not None and time > self._known_until

    def stated(self, transition: int | None) -> int | None:
        return transition if self.is_new(transition) else self._time if self.is_new(self._time) else None

    def of(self, transition: int | None) -> int:
        return self.stated(transition) or max(self.arrival, self._known_until + 1)


class Conditions:
    """`stored` is what an earlier one's `state` was. It fits JSON."""

    def __init__(self, settings: Settings, stored: dict[str, Any]) -> None:
        self._settings, self._stored = settings, stored
        self._known = {key: Condition(**each) for key, each in stored.items()}
        self._tags = {each.tag for each in self._known.values()}
        self._changed: set[str] = set()
        self.guessed_an_answer = False  # its time is only that of its arrival

    @property
    def state(self) -> dict[str, Any]:
        self._stored.update((key, self._known[key].stored()) for key in self._changed if key in self._known)
        self._changed.clear()
        return self._stored

    def doubt(self) -> None:
        """Snapshots have been lost."""
        self._changed.update(self._known)
        for each in self._known.values():
            each.stale = True

    def records(self, snapshot: Snapshot, arrival: int, resent: bool = False) -> list[Record | Unreadable]:
        if refusal := self._refusal(snapshot):
            return [refusal]
        if snapshot.active is None and snapshot.acked is None and snapshot.condition not in self._known:
            return []  # a disabled condition, which may be no alarm
        known = self._condition(snapshot)
        known.latest = min(known.latest, arrival)  # or one time from a wrong clock would hide all later ones
        if snapshot.branch:
            changes = list(self._of_branch(known, snapshot, arrival))
        elif resent and not known.stale and snapshot.latest < known.latest:
            changes = []  # a live one has overtaken it
        else:
            changes = self._of_current(known, snapshot, _Timing(snapshot, known.latest, arrival), resent)
        cells = [str(snapshot.severity), str(snapshot.active), str(snapshot.acked), snapshot.branch]
        return [self._record(snapshot.condition, known, cells, each, arrival) for each in changes]

    def not_resent(self, arrival: int) -> list[Record | Unreadable]:
        """After a refresh: a condition that is no longer retained has ended, at a time that nobody knows."""
        records: list[Record | Unreadable] = []
        for key, known in self._known.items():
            if known.stale and (known.active or not known.acked):
                time = max(arrival, known.latest + 1)
                changes = [_change("cleared", time)] if known.active and known.raised else []
                changes += [_change("acknowledged", time, by="system")] if known.waiting else []
                records += [self._record(key, known, [""] * len(_COLUMNS), each, arrival) for each in changes]
                known.active, known.acked, known.waiting, known.raised = False, True, False, 0
                self._changed.add(key)
        return records

    def _refusal(self, snapshot: Snapshot) -> Unreadable | None:
        origin, names = snapshot.condition[:200], f"{snapshot.source_name[:200]}/{snapshot.condition_name[:200]}"
        if max(len(snapshot.condition), len(snapshot.branch)) > MAX_ID_LENGTH:
            return Unreadable(origin, "too_large", f"its id is over {MAX_ID_LENGTH:,} characters", names.encode())
        if snapshot.active and snapshot.acked is None and not self._settings.without_acknowledgement:
            why = "it has no AckedState, so every answer would look late; without_acknowledgement = true reads it"
            return Unreadable(origin, "invalid_field", why, names.encode())
        return None

    def _condition(self, snapshot: Snapshot) -> Condition:
        if (key := snapshot.condition) not in self._known:
            if len(self._known) >= MAX_CONDITIONS:
                self._forget_some()
            name = "/".join(filter(None, dict.fromkeys((snapshot.source_name, snapshot.condition_name))))
            # With one tag for two conditions, an answer to either would count for both.
            tag = _fit(name) if _fit(name) and _fit(name) not in self._tags else _fit(f"{name} {key}")
            self._known[key] = Condition(tag)
            self._tags.add(tag)
        self._changed.add(key)
        return self._known[key]

    def _forget_some(self) -> None:
        idle = sorted((each.latest, key) for key, each in self._known.items() if each.is_at_rest)
        if not idle:
            raise SourceError(f"over {MAX_CONDITIONS:,} conditions stand at once; set notifier to one area")
        for _, key in idle[: MAX_CONDITIONS // 10]:
            self._tags.discard(self._known.pop(key).tag)
            self._stored.pop(key, None)

    def _of_branch(self, known: Condition, snapshot: Snapshot, arrival: int) -> Iterator[Change]:
        """A branch is an earlier activation that still wants its answer, and never a new raise."""
        if snapshot.acked is False:
            known.branches[snapshot.branch] = snapshot.latest
            if len(known.branches) > _MAX_BRANCHES:
                del known.branches[next(iter(known.branches))]
        elif snapshot.acked and (latest := known.branches.pop(snapshot.branch, None)) is not None:  # noqa: SIM102
            # An acknowledgement answers all of a tag's raises, so it must not go out while a later one waits.
            if not known.waiting:
                yield self._answer(_Timing(snapshot, latest, arrival), snapshot)

    def _of_current(self, known: Condition, snapshot: Snapshot, timing: _Timing, resent: bool) -> list[Change]:
        life = [] if snapshot.active is None and snapshot.acked is None else list(self._life(known, snapshot, timing))
        raised = next((each["time"] for each in life if each["state"] == "raised"), None)
        changes = [*_silencing(known, snapshot, timing, raised, resent), *life]
        known.latest, known.stale = max(known.latest, snapshot.latest), False
        return changes

    def _life(self, known: Condition, snapshot: Snapshot, timing: _Timing) -> Iterator[Change]:
        active = not snapshot.acked if snapshot.active is None else snapshot.active
        acked = not active if snapshot.acked is None else snapshot.acked
        priority = self._settings.severity.priority(snapshot.severity)
        if active and priority and (time := _raise_time(known, snapshot, timing, priority, acked)):
            known.raised, known.waiting, known.priority = time, True, priority
            yield _change("raised", time, priority=priority)
        if known.waiting and acked:
            known.waiting = False
            if snapshot.acked and not _acked_by_clearing(known, snapshot):
                yield self._answer(timing, snapshot)
            elif snapshot.acked and not known.branches:
                yield _change("acknowledged", timing.of(snapshot.active_time), by="system")
        if not active and known.raised:
            known.raised = 0
            yield _change("cleared", timing.of(snapshot.active_time))
        known.active, known.acked = active, acked

    def _answer(self, timing: _Timing, snapshot: Snapshot) -> Change:
        self.guessed_an_answer |= timing.stated(snapshot.acked_time) is None
        return _change("acknowledged", timing.of(snapshot.acked_time))

    def _record(self, key: str, known: Condition, cells: list[str], change: Change, arrival: int) -> Record:
        self.guessed_an_answer |= change["state"] == "shelved" and change["time"] == arrival
        event = {"type": "alarm", "site": self._settings.site, "alarm": known.tag, **change}
        return Record(key, _COLUMNS, cells, arrival, event | {"time": format_time(change["time"])})


def _change(state: str, time: int, **more: str) -> Change:
    return {"state": state, "time": time, **more}


def _raise_time(known: Condition, snapshot: Snapshot, timing: _Timing, priority: str, acked: bool) -> int | None:
    """None unless this snapshot of an active condition is a new demand on the crew."""
    began = snapshot.active_time if timing.is_new(snapshot.active_time) else None
    is_another = not known.active or (known.stale and began is not None)
    if acked:
        # It needs no answer, unless the raise was missed and its times tell both.
        answered_later = began and (snapshot.acked_time or 0) > began + _SAME_MOMENT_MS
        return began if is_another and answered_later else None
    is_graver = not known.raised or _RANKS.index(priority) > _RANKS.index(known.priority or "low")
    if is_another or known.acked or is_graver:
        return timing.of(began or (snapshot.acked_time if known.acked else None))
    return None


def _acked_by_clearing(known: Condition, snapshot: Snapshot) -> bool:
    """Some servers set AckedState as the alarm clears, which is no operator's answer."""
    if not known.active or snapshot.active is not False:
        return False
    if snapshot.acked_time is None or snapshot.active_time is None or snapshot.acked_time <= known.latest:
        return True
    return abs(snapshot.acked_time - snapshot.active_time) <= _SAME_MOMENT_MS


def _silencing(
    known: Condition, snapshot: Snapshot, timing: _Timing, raised: int | None, resent: bool
) -> Iterator[Change]:
    """Shelving, suppression and service. One with no time of its own goes before a raise that shows it."""

    def time_of(transition: int | None) -> int:
        return timing.of(transition) if raised is None or timing.is_new(transition) else raised - 1

    for name, off in (("suppressed", "unsuppressed"), ("out_of_service", "in_service")):
        if (is_so := getattr(snapshot, name)) is not None and is_so != getattr(known, name):
            setattr(known, name, is_so)
            yield _change(name if is_so else off, time_of(getattr(snapshot, f"{name}_time")))
    if snapshot.shelved is None:
        return
    now = timing.arrival if resent else timing.of(None)
    has_expired = 0 < known.until <= now
    is_renewed = has_expired or (snapshot.shelved_time is not None and timing.is_new(snapshot.shelved_time))
    if snapshot.shelved and (snapshot.shelved != known.shelved or is_renewed):
        known.until = now + snapshot.shelved_for if snapshot.shelved_for else 0
        until = {"until": format_time(known.until)} if known.until else {}
        yield _change("shelved", time_of(snapshot.shelved_time), **until)
    elif known.shelved and not snapshot.shelved:
        known.until = 0
        if not has_expired:
            yield _change("unshelved", time_of(snapshot.shelved_time))
    known.shelved = snapshot.shelved


def _fit(name: str) -> str:
    """As an event's name must be: printable, and short."""
    name = " ".join("".join(each if each.isprintable() else " " for each in name).split())
    if len(name) <= _MAX_NAME_LENGTH:
        return name
    return f"{name[: _MAX_NAME_LENGTH - 9]} {hashlib.sha256(name.encode()).hexdigest()[:8]}"
