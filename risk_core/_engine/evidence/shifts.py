"""Shifts: the evidence for the human coefficient. Only tenures are kept, never who had them."""

from bisect import bisect_right, insort

from risk_core.events import Shift


class Shifts:
    def __init__(self) -> None:
        self._times: list[int] = []
        self._crews: dict[int, set[float]] = {}

    def add(self, event: Shift) -> None:
        if event["time"] not in self._crews:
            insort(self._times, event["time"])
        self._crews.setdefault(event["time"], set()).add(event["tenure_years"])

    def crew(self, at: int) -> list[float]:
        """The tenures of the latest crew; none before the first shift."""
        position = bisect_right(self._times, at)
        return sorted(self._crews[self._times[position - 1]]) if position else []

    def prune(self, horizon: int) -> None:
        del self._times[: max(0, bisect_right(self._times, horizon) - 1)]
        self._crews = {time: self._crews[time] for time in self._times}

    def dump(self) -> list[tuple[int, list[float]]]:
        return [(time, sorted(self._crews[time])) for time in self._times]

    def load(self, state: list[tuple[int, list[float]]]) -> None:
        self._crews = {time: set(tenures) for time, tenures in state}
        self._times = sorted(self._crews)
