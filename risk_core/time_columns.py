"""Many RFC 3339 times at once. `timebase.parse_time` is the definition; what is in doubt here is left to it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from risk_core.timebase import DAY, HOUR, MINUTE, NEVER, SECOND, Bools, Ints

_Characters = NDArray[np.uint8]  # a row for each place in a text, a column for each text

_FIRST_YEAR, _END_YEAR = 1900, 2200
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", f"{_END_YEAR}-02", dtype="M8[M]").astype("M8[ms]").astype(np.int64)
_LOCAL = len("2026-01-01T12:00:00")
_HEAD = len("2026-01-01T12:00:00.000")
_OFFSET = len("+02:00")
_LOWER_CASE = 0x20


def read_times(texts: Sequence[str]) -> Ints:
    """The instant of each text, or NEVER where it is not surely a time."""
    if not texts:
        return np.empty(0, dtype=np.int64)
    data = np.frombuffer("\n".join([*texts, " " * _HEAD]).encode(errors="replace"), dtype=np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    if len(ends) != len(texts):
        return read_times([text.replace("\n", "?") for text in texts])
    starts = np.append(0, ends[:-1] + 1)
    head, tail = _characters(data, starts, _HEAD), _characters(data, np.maximum(ends - _OFFSET, 0), _OFFSET)

    in_utc = tail[-1] | _LOWER_CASE == ord("z")
    fraction = ends - starts - _LOCAL - np.where(in_utc, 1, _OFFSET)  # its length, with the point
    # Once every mark is found in its place, their number shows that all the rest are digits.
    marks = np.add.reduceat(data[: ends[-1] + 1] - ord("0") > 9, starts, dtype=np.int32)
    sure = marks == np.where(in_utc, 7, 8) + (fraction > 0)
    sure &= (fraction == 0) | (fraction > 1) & (head[_LOCAL] == ord("."))

    times, is_local_time = _local_times(head)
    for place, worth in enumerate((100, 10, 1), 1):
        times += (fraction > place) * _number(head[_LOCAL + place :], 1) * worth
    if not in_utc.all():
        offsets, is_offset = _offsets(tail)
        times -= np.where(in_utc, 0, offsets)
        sure &= in_utc | is_offset
    return np.where(sure & is_local_time & (times >= _MONTH_STARTS[0]) & (times < _MONTH_STARTS[-1]), times, NEVER)


def _characters(data: NDArray[np.uint8], starts: Ints, width: int) -> _Characters:
    windows = np.ndarray(len(data) - width + 1, dtype=f"V{width}", buffer=data, strides=(1,))
    return windows[starts].view(np.uint8).reshape(-1, width).T.copy()


def _number(characters: _Characters, digits: int) -> Ints:
    number: Ints = characters[0].astype(np.int64)
    for each in characters[1:digits]:
        number = number * 10 + each
    number -= ord("0") * int("1" * digits)
    return number


def _local_times(head: _Characters) -> tuple[Ints, Bools]:
    year = _number(head, 4)
    month, day, hour, minute, second = (_number(head[place:], 2) for place in (5, 8, 11, 14, 17))
    months = (year - _FIRST_YEAR) * 12 + month - 1
    midnight = _MONTH_STARTS.take(months, mode="clip") + (day - 1) * DAY
    valid = (head[4] == ord("-")) & (head[7] == ord("-")) & (head[13] == ord(":")) & (head[16] == ord(":"))
    valid &= (head[10] | _LOWER_CASE == ord("t")) | (head[10] == ord(" "))
    valid &= (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    valid &= midnight < _MONTH_STARTS.take(months + 1, mode="clip")  # never so for a year out of range
    return midnight + hour * HOUR + minute * MINUTE + second * SECOND, valid


def _offsets(tail: _Characters) -> tuple[Ints, Bools]:
    hours, minutes, west = _number(tail[1:], 2), _number(tail[4:], 2), tail[0] == ord("-")
    valid = (west | (tail[0] == ord("+"))) & (tail[3] == ord(":")) & (hours < 24) & (minutes < 60)
    return (hours * HOUR + minutes * MINUTE) * np.where(west, -1, 1), valid
