"""Where a sheet's filled cells stood, once they have been moved together for calamine."""

from array import array
from dataclasses import dataclass, field

PACKED_WIDTH = 256


@dataclass
class Packing:
    """The copy of a sheet begins with a cell that holds `number`. The filled cells follow, `PACKED_WIDTH` to a row."""

    number: int
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    columns: "array[int]" = field(default_factory=lambda: array("I"))
    texts: dict[int, str] = field(default_factory=dict)  # by position in `lines`: what calamine would give as empty
    uncalculated: int = 0

    def add(self, line: int, column: int, text: str | None = None) -> bool:
        """True if this cell begins a row of the copy."""
        if text is not None:
            self.texts[len(self.lines)] = text
        self.lines.append(line)
        self.columns.append(column)
        return len(self.lines) % PACKED_WIDTH == 0
