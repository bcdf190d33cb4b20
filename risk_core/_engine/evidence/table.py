"""A sorted set of events at eight bytes each.

A row is `name << 49 | time << 5 | state << 2 | grade`. Sorting therefore groups rows by name and orders
them in time, and one `searchsorted` answers a question for every name and instant at once. Rows that
differ only in grade are copies of one event; the highest grade, the gravest, stands.
"""

import base64
import zlib
from array import array
from typing import Any

import numpy as np

from risk_core.events import InvalidEvent
from risk_core.timebase import Bools, Ints

_TIME_BITS = 44
_TIME_ZERO = 1 << (_TIME_BITS - 1)  # ±278 years coefficients 1970
_TIME_MASK = (1 << _TIME_BITS) - 1
_CAPACITY = (1 << 14) - 2  # the two highest numbers are the stand-in element's and the fence's


def key_of(index: Any, time: Any) -> Any:
    """A row without its state and grade."""
    return (index << _TIME_BITS) + (time + _TIME_ZERO)


def key_range(index: Any) -> tuple[Any, Any]:
    """The lowest and the highest key that a name can have."""
    return index << _TIME_BITS, (index << _TIME_BITS) + _TIME_MASK


def index_of(keys: Ints) -> Ints:
    return keys >> _TIME_BITS


def time_of(keys: Ints) -> Ints:
    return (keys & _TIME_MASK) - _TIME_ZERO


def fenced(keys: Ints) -> Ints:
    """The keys between two that belong to no name, so that any search lands on a valid position."""
    return np.concatenate(([-1], keys, [np.iinfo(np.int64).max]))


def first_in_run(values: Ints) -> Bools:
    marked = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=marked[1:])
    return marked


def last_in_run(values: Ints) -> Bools:
    return first_in_run(values[::-1])[::-1]


def last_of_each(groups: Ints, among: Bools) -> Bools:
    """Marks, in each run of equal `groups`, the last position that is `among`."""
    positions = np.flatnonzero(among)
    marked = np.zeros(len(groups), dtype=bool)
    marked[positions[last_in_run(groups[positions])]] = True
    return marked


class EventTable:
    def __init__(self, field: str, limit: int) -> None:
        self._field = field
        self._limit = limit
        self.names: list[str] = []
        self._bases: dict[str, int] = {}
        self._pending = array("q")
        self._rows: Ints = np.empty(0, dtype=np.int64)

    def index(self, name: str, limited: bool = True) -> int:
        """The name's number, which is reserved if the name is new."""
        if name not in self._bases:
            limit = self._limit if limited else _CAPACITY
            if len(self.names) >= limit:
                raise InvalidEvent(
                    "limit", f"{self._field}: {name!r} would pass the limit of {limit:,} names for one site"
                )
            self._bases[name] = key_of(len(self.names), 0) << 5
            self.names.append(name)
        return self._bases[name] >> (_TIME_BITS + 5)

    def add(self, name: str, time: int, code: int) -> None:
        """`code` is `state << 2 | grade`."""
        if name not in self._bases:
            self.index(name)
        self._pending.append(self._bases[name] + (time << 5) + code)

    def flush(self) -> tuple[int, int] | None:
        """Merge the added rows into the set. If there were any, return their earliest and latest time."""
        if not self._pending:
            return None
        added = np.sort(np.array(self._pending, dtype=np.int64))
        self._pending = array("q")
        # The stable sort finds the two sorted runs and only merges them.
        rows = np.sort(np.concatenate((self._rows, added)), kind="stable")
        self._rows = rows[last_in_run(rows >> 2)]
        times = time_of(added >> 5)
        return int(times.min()), int(times.max())

    def columns(self) -> tuple[Ints, Ints, Ints]:
        """Keys, states and grades of the flushed rows."""
        return self._rows >> 5, (self._rows >> 2) & 7, self._rows & 3

    def keep(self, wanted: Bools) -> None:
        self._rows = self._rows[wanted]

    def release_unused_names(self) -> None:
        old = index_of(self._rows >> 5)
        used, new = np.unique(old, return_inverse=True)
        self._rows = self._rows - ((old - new) << (_TIME_BITS + 5))
        self._rename([self.names[index] for index in used])

    def _rename(self, names: list[str]) -> None:
        self.names, self._bases = [], {}
        for name in names:
            self.index(name, limited=False)

    def dump(self) -> dict[str, Any]:
        # Differences, laid out byte plane by byte plane, are mostly zeros and compress well.
        planes = np.diff(self._rows, prepend=0).astype("<i8").view(np.uint8).reshape(-1, 8).T
        return {
            "names": list(self.names),
            "rows": base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode(),
        }

    def load(self, state: dict[str, Any]) -> None:
        planes = np.frombuffer(zlib.decompress(base64.b64decode(state["rows"])), dtype=np.uint8)
        self._rows = np.cumsum(planes.reshape(8, -1).T.copy().view("<i8").ravel())
        self._rename(state["names"])
