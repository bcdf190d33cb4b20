"""The times when an alarm is shelved, suppressed or out of service, and its raises are no trials."""

from collections import defaultdict
from collections.abc import Iterator

from risk_core.events import Alarm
from risk_core.timebase import NEVER

_ENDED_BY = {"unshelved": "shelved", "unsuppressed": "suppressed", "in_service": "out_of_service"}


class Suppressions:
    def __init__(self) -> None:
        # (tag, time, state) -> a shelving's stated expiry, if it has one
        self._changes: dict[tuple[str, int, str], int | None] = {}

    def add(self, event: Alarm) -> None:
        key = (event["alarm"], event["time"], event["state"])
        stated = [until for until in (self._changes.get(key), event.get("until")) if until is not None]
        self._changes[key] = min(stated, default=None)  # the earlier expiry excuses fewer raises

    def periods(self, shelving_ms: int) -> Iterator[tuple[str, int, int, str]]:
        """(tag, start, end, state) of each quiet period. The latest change of each kind decides."""
        histories: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        for (tag, time, state), until in self._changes.items():
            if state in _ENDED_BY:
                end = time
            elif state == "shelved":
                end = time + shelving_ms if until is None else until
            else:
                end = NEVER
            history = histories[tag, _ENDED_BY.get(state, state)]
            history[time] = min(end, history.get(time, NEVER))
        for (tag, state), history in histories.items():
            starts = sorted(history)
            for start, following in zip(starts, [*starts[1:], NEVER], strict=True):
                if start < (end := min(history[start], following)):
                    yield tag, start, end, state

    def prune(self, cutoff: int, shelving_ms: int) -> None:
        lasting = {(tag, start, state) for tag, start, end, state in self.periods(shelving_ms) if end > cutoff}
        self._changes = {key: until for key, until in self._changes.items() if key[1] > cutoff or key in lasting}

    def tags(self) -> set[str]:
        return {tag for tag, _, _ in self._changes}

    def dump(self) -> list[tuple[str, int, str, int | None]]:
        return [(*key, until) for key, until in self._changes.items()]

    def load(self, state: list[tuple[str, int, str, int | None]]) -> None:
        self._changes = {(tag, time, change): until for tag, time, change, until in state}
