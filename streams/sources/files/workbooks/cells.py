"""What the readers of all workbooks give: the filled cells of each sheet, and nothing for the empty ones."""

from collections.abc import Iterable
from dataclasses import dataclass

from streams.mapping.header import Row

Cell = tuple[int, int, str]  # the line from 1, the column from 0, and the text

PASSWORD = "is protected by a password; save a copy with none"
ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_GAPS_ALLOWED = 10_000_000
_GAPS_PER_CELL = 50


class Refused(Exception):
    """A workbook that is whole, and still is not read. The message says why."""


@dataclass(frozen=True)
class Worksheet:
    title: str
    cells: Iterable[Cell]
    hidden: bool = False
    uncalculated: int = 0  # the formulas that were saved with no result


def rows_of(cells: Iterable[Cell]) -> list[Row]:
    """Without the rows and the columns that hold nothing."""
    lines: dict[int, dict[int, str]] = {}
    for line, column, text in cells:
        if text:
            lines.setdefault(line, {})[column] = text
    positions = {column: position for position, column in enumerate(sorted(set().union(*lines.values())))}
    allowed = _GAPS_ALLOWED + _GAPS_PER_CELL * sum(map(len, lines.values()))
    if sum(positions[max(filled)] for filled in lines.values()) > allowed:
        raise Refused(f"has cells scattered over {len(positions):,} columns; copy the table to a sheet of its own")
    rows = []
    for line in sorted(lines):
        filled = lines.pop(line)
        row = [""] * (positions[max(filled)] + 1)
        for column, text in filled.items():
            row[positions[column]] = text
        rows.append((line, row))
    return rows
