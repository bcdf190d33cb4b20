"""A column as its distinct values, and for each row the number of its own."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streams.mapping.names import tidy


class Coded(NamedTuple):
    values: list[Any]
    codes: NDArray[Any]

    def each(self, read: Callable[[Any], Any], dtype: type = np.int64) -> NDArray[Any]:
        """What `read` gives for each row, though it is called once for each value."""
        results: NDArray[Any] = np.array([read(value) for value in self.values], dtype)
        return results.take(self.codes)

    def mapped(self, read: Callable[[Any], Hashable]) -> "Coded":
        numbers: dict[Hashable, int] = {}
        codes = self.each(lambda value: numbers.setdefault(read(value), len(numbers)), np.int32)
        return Coded(list(numbers), codes)


def cell_text(cell: bytes) -> str:
    return tidy(cell.decode("utf-8", "surrogateescape"))


def coded_cells(column: Any) -> Coded:
    encoded = column.dictionary_encode()
    return Coded(list(map(cell_text, encoded.dictionary.to_pylist())), encoded.indices.to_numpy())


def combined(columns: Sequence[Coded]) -> Coded:
    """The distinct combinations as tuples, numbered in the order in which they appear."""
    keys, size = np.zeros(len(columns[0].codes), np.int64), 1
    for column in (each for each in columns if len(each.values) > 1):
        if size * len(column.values) >= 1 << 62:
            keys, size = _numbered(keys).astype(np.int64), len(keys)
        keys, size = keys * len(column.values) + column.codes, size * len(column.values)
    codes = _numbered(keys)
    firsts = first_rows(codes)
    parts: Iterable[list[Any]] = ([each.values[code] for code in each.codes[firsts].tolist()] for each in columns)
    return Coded(list(zip(*parts, strict=True)), codes)


def first_rows(codes: NDArray[Any]) -> NDArray[Any]:
    """For codes that are numbered in the order in which they appear."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _numbered(keys: NDArray[Any]) -> NDArray[Any]:
    codes: NDArray[Any] = pa.array(keys).dictionary_encode().indices.to_numpy()
    return codes
