"""Rows from text with a delimiter between its cells."""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import islice

from streams.mapping.header import Row
from streams.mapping.names import tidy
from streams.sources.files.encodings import as_utf8
from streams.sources.files.source import MAX_LINE_BYTES, Source, split_lines

DELIMITERS = (",", ";", "\t", "|")
_CELL_LINES = 100

csv.field_size_limit(MAX_LINE_BYTES)


def text_rows(source: Source, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = (line.decode("utf-8", "surrogateescape") for line in split_lines(as_utf8(source, encoding), source.name))
    for number, cells in _records(lines, delimiter):
        cells = [tidy(cell) for cell in cells]
        if any(cells) and cells != ["\x1a"]:
            yield number, cells


def _records(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    """A quoted cell may span lines. Left to `csv`, a stray quote would swallow the rows after it unnoticed."""
    ahead: deque[str] = deque()
    number = 1

    def from_here(line: str) -> Iterator[str]:
        yield line
        for position in range(_CELL_LINES):
            if position == len(ahead):
                ahead.extend(islice(lines, 1))
            if position < len(ahead):
                yield ahead[position]

    while line := ahead.popleft() if ahead else next(lines, ""):
        cells, length = line.split(delimiter), 1
        if '"' in line:
            try:
                reader = csv.reader(from_here(line), delimiter=delimiter, skipinitialspace=True, strict=True)
                cells, length = next(reader), reader.line_num
            except csv.Error:
                if line.count('"') % 2 == 0 and len(line) < MAX_LINE_BYTES:
                    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        yield number, cells
        for _ in range(length - 1):
            ahead.popleft()
        number += length
