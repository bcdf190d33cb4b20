"""Rows of text from delimited files and workbooks, and the search for their header."""

import csv
import warnings
import zipfile
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import partial
from itertools import islice
from typing import Any

from streams.errors import UserError
from streams.mapping.header import Header, Row
from streams.mapping.names import tidy
from streams.sources.files.encodings import as_utf8, choose_encoding
from streams.sources.files.source import MAX_LINE_BYTES, Source, check_size, split_lines

MAX_WORKBOOK_BYTES = 2 << 30
_DELIMITERS = (",", ";", "\t", "|")
_HEADER_WITHIN_ROWS = 100
_CELL_LINES = 100
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

csv.field_size_limit(MAX_LINE_BYTES)


@dataclass(frozen=True)
class Sheet:
    name: str
    readings: list[Callable[[], Iterator[Row]]]  # one for each delimiter that it may have

    def headers(self) -> list[Header]:
        """The rows that may be the header, from the top."""
        found = [
            Header(line, cells[: max(n for n, cell in enumerate(cells, 1) if cell)], rows)
            for rows in self.readings
            for line, cells in islice(rows(), _HEADER_WITHIN_ROWS)
        ]
        return sorted(found, key=lambda header: (header.line, -len(header.names)))

    def likeliest_header(self) -> Header | None:
        """For messages: the first row that is as wide as the rows commonly are."""
        headers = self.headers()
        shapes = Counter((each.rows, len(each.names)) for each in headers if len(each.names) > 1)
        if not shapes:
            return next(iter(headers), None)
        rows, width = max(shapes, key=lambda shape: shapes[shape] * shape[1])
        return next(each for each in headers if each.rows is rows and len(each.names) >= width)


def is_workbook(source: Source) -> bool:
    return source.head.startswith((_ZIP, _OLD_WORKBOOK))


def sheets_of(source: Source, encoding: str | None, notes: list[str]) -> Iterator[Sheet]:
    if is_workbook(source):
        yield from _workbook_sheets(source)
    else:
        chosen = choose_encoding(source, encoding, notes)
        yield Sheet(source.name, [partial(_text_rows, source, chosen, each) for each in _DELIMITERS])


def _text_rows(source: Source, encoding: str, delimiter: str) -> Iterator[Row]:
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


def _workbook_sheets(source: Source) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    if source.head.startswith(_OLD_WORKBOOK):
        raise UserError(f"{source.name}: is an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    try:
        with zipfile.ZipFile(source.stream) as archive:
            check_size(source.name, sum(each.file_size for each in archive.infolist()), MAX_WORKBOOK_BYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            workbook = load_workbook(source.stream, read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                rows = list(_workbook_rows(sheet.iter_rows(values_only=True)))
                name = source.name if len(workbook.worksheets) == 1 else f"{source.name}[{sheet.title}]"
                if rows:
                    yield Sheet(name, [partial(iter, rows)])
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise UserError(f"{source.name}: cannot be read as an .xlsx workbook ({error})") from None


def _workbook_rows(rows: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for number, values in enumerate(rows, 1):
        cells = [_as_text(value) for value in values]
        if any(cells):
            yield number, cells


def _as_text(value: Any) -> str:
    if isinstance(value, (datetime, date, time)):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else tidy(str(value))
