"""The names of a table's columns, and the rows under them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from streams.mapping.names import plain

Row = tuple[int, list[str]]  # the line number, and the cells


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    rows: Callable[[], Iterator[Row]]  # every row of the sheet, as this header's delimiter splits them

    def position(self, name: str) -> int | None:
        return self._positions.get(plain(name))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {plain(name): number for number, name in reversed(list(enumerate(self.names)))}

    def repeats(self, name: str) -> bool:
        return sum(plain(each) == plain(name) for each in self.names) > 1

    def body(self) -> Iterator[Row]:
        """The rows below it, at least as wide as it, without the copies of it that begin printed pages."""
        width, first = len(self.names), self.names[0]
        for line, cells in self.rows():
            if line > self.line and not (cells[0] == first and cells[:width] == self.names):
                yield line, cells + [""] * (width - len(cells))

    def overflow(self, cells: list[str]) -> str | None:
        if any(cells[len(self.names) :]):
            return f"has more cells than the header's {len(self.names)}; is a delimiter in a value unquoted?"
        return None
