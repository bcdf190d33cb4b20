"""Takes the fast-changing digits out of a column of times, so that few distinct texts are left.

`05.03.2026 14:37:09` is the span from `05.03.2026 14:00:00` to `05.03.2026 14:59:59`, and 37 min 9 s into it. That
is a guess: it holds only if the ordinary reader finds the span's two ends as far apart as the guess says.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from risk_core.timebase import Bools, Ints
from streams.sources.files.columnar.codes import Coded, cell_text

MICROSECONDS = 1_000_000
_UP_TO_5, _UP_TO_9 = 1, 2  # the bytes that stand in for digits
_LOWEST = bytes.maketrans(bytes([_UP_TO_5, _UP_TO_9]), b"00")
_HIGHEST = bytes.maketrans(bytes([_UP_TO_5, _UP_TO_9]), b"59")
_FRACTION_DIGITS = 9
_UNIX_DIGITS = {10: 3, 13: 6}  # how many are taken from seconds and from milliseconds


class Span(NamedTuple):
    first: str
    last: str
    length: int  # in microseconds


class Clocks(NamedTuple):
    spans: Coded
    offsets: Ints  # in microseconds


def split_clocks(column: Any) -> Clocks:
    """A time at the very start of its span is a span by itself, since exports write 00:00:00 for no time at all."""
    bounds = np.frombuffer(column.buffers()[1], np.int32)[column.offset :][: len(column) + 1].astype(np.int64)
    data = np.frombuffer(column.buffers()[2] or b"", np.uint8)[: bounds[-1]]
    digits = _Digits(data, bounds[1:])
    if (data[bounds[0] :] <= _UP_TO_9).any():
        cells = column.dictionary_encode()
        texts = map(cell_text, cells.dictionary.to_pylist())
        return Clocks(Coded([Span(text, text, 0) for text in texts], cells.indices.to_numpy()), digits.offsets)
    colons = pc.find_substring(column, ":").to_numpy()
    digits.take_clock(bounds[:-1] + colons, colons >= 0)
    if (colons < 0).any():
        digits.take_unix(np.diff(bounds), pc.ascii_is_decimal(column.view(pa.string())).to_numpy(zero_copy_only=False))
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(digits.data)]
    masked = pa.Array.from_buffers(pa.large_binary(), len(column), buffers).dictionary_encode()
    spans = [_span(each) for each in masked.dictionary.to_pylist()]
    starts = [Span(span.first, span.first, 0) for span in spans]
    codes = masked.indices.to_numpy() + np.int32(len(spans)) * (digits.offsets == 0)
    return Clocks(Coded(spans + starts, codes), digits.offsets)


def _span(masked: bytes) -> Span:
    taken = masked.count(_UP_TO_5) + masked.count(_UP_TO_9)
    if _UP_TO_5 not in masked:
        length = 1000 * MICROSECONDS - 10 ** (9 - taken) if taken else 0
    else:
        length = 3600 * MICROSECONDS - (60 * MICROSECONDS if taken == 2 else 10 ** max(0, 10 - taken))
    return Span(cell_text(masked.translate(_LOWEST)), cell_text(masked.translate(_HIGHEST)), length)


class _Digits:
    def __init__(self, data: NDArray[np.uint8], ends: Ints) -> None:
        self.data = np.concatenate([data, np.zeros(_FRACTION_DIGITS + 8, np.uint8)])
        self.offsets = np.zeros(len(ends), np.int64)
        self._ends = ends

    def take_clock(self, colons: Ints, rows: Bools) -> None:
        rows = self._take_sixty(colons + 1, rows, 60 * MICROSECONDS)
        rows = self._take_sixty(colons + 4, rows & (self.data.take(colons + 3) == ord(":")), MICROSECONDS)
        mark = self.data.take(colons + 6)
        rows = rows & ((mark == ord(".")) | (mark == ord(",")) | (mark == ord(":")))
        for place in range(_FRACTION_DIGITS):
            if not rows.any():
                return
            at = colons + (7 + place)
            digit = self._digit(at)
            rows = rows & (digit <= 9) & (at < self._ends)
            self.offsets += (digit * rows).astype(np.int64) * (MICROSECONDS // 10 ** (place + 1))
            self.data[at[rows]] = _UP_TO_9

    def take_unix(self, lengths: Ints, decimal: Bools) -> None:
        for length, taken in _UNIX_DIGITS.items():
            rows = np.flatnonzero(decimal & (lengths == length))
            for place in range(taken):
                at = self._ends[rows] - taken + place
                self.offsets[rows] += self._digit(at).astype(np.int64) * 10 ** (8 - place)
                self.data[at] = _UP_TO_9

    def _take_sixty(self, at: Ints, rows: Bools, unit: int) -> Bools:
        """Two digits from 00 to 59; returns the rows that have them."""
        second = at + 1
        tens, ones = self._digit(at), self._digit(second)
        rows = rows & (tens <= 5) & (ones <= 9) & (second < self._ends)
        self.offsets += ((tens * 10 + ones) * rows).astype(np.int64) * unit
        self.data[at[rows]], self.data[second[rows]] = _UP_TO_5, _UP_TO_9
        return rows

    def _digit(self, at: Ints) -> NDArray[np.uint8]:
        """Any other byte comes out over 9."""
        digits: NDArray[np.uint8] = self.data.take(at) - np.uint8(ord("0"))
        return digits
