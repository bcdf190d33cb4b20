"""Finding the filled cells among the records of an .xlsb sheet. The names are those of the [MS-XLSB] specification."""

import struct
from collections.abc import Iterator
from typing import IO

from streams.sources.files.workbooks.cells import ERROR_TEXTS
from streams.sources.files.workbooks.packing import PACKED_WIDTH, Packing

_ROW_HDR, _CELL_BLANK, _CELL_ERROR, _CELL_REAL, _FMLA_ERROR = 0, 1, 3, 5, 11
_BEGIN_SHEET, _END_SHEET, _BEGIN_SHEET_DATA, _END_SHEET_DATA, _WS_DIM = 129, 130, 145, 146, 148
_CELLS = range(_CELL_BLANK, _FMLA_ERROR + 1)
_SHORT_CELLS = range(12, 19)  # the first seven kinds of cell again, with no column: each follows the one before
_CHUNK_BYTES = 1 << 20


def pack_xlsb_sheet(head: bytes, rest: IO[bytes], packing: Packing) -> Iterator[bytes]:
    yield _record(_BEGIN_SHEET) + _record(_WS_DIM, bytes(16)) + _record(_BEGIN_SHEET_DATA) + _row(0)
    yield _record(_CELL_REAL, struct.pack("<IId", 0, 0, packing.number))
    for line, column, kind, content in _filled_cells(head, rest):
        is_error = kind in (_CELL_ERROR, _FMLA_ERROR)
        if packing.add(line, column, ERROR_TEXTS.get(content[4], "#VALUE!") if is_error else None):
            yield _row(len(packing.lines) // PACKED_WIDTH)
        if is_error:
            kind, content = _CELL_REAL, bytes(12)
        yield _record(kind, struct.pack("<I", len(packing.lines) % PACKED_WIDTH) + content)
    yield _record(_END_SHEET_DATA) + _record(_END_SHEET)


def _filled_cells(head: bytes, rest: IO[bytes]) -> Iterator[tuple[int, int, int, bytes]]:
    """The line, the column, the kind of record, and its style and value."""
    line, column = 1, -1
    for kind, content in _records(head, rest):
        if kind == _ROW_HDR:
            line, column = int.from_bytes(content[:4], "little") + 1, -1
            continue
        if kind in _CELLS:
            column, content = int.from_bytes(content[:4], "little"), content[4:]
        elif kind in _SHORT_CELLS:
            column, kind = column + 1, kind - _SHORT_CELLS.start + _CELL_BLANK
        else:
            continue
        if kind != _CELL_BLANK:
            yield line, column, kind, content


def _records(data: bytes, rest: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    position, kind = 0, None
    while kind != _END_SHEET_DATA:
        if len(data) - position < _CHUNK_BYTES and (more := rest.read(2 * _CHUNK_BYTES)):
            data, position = data[position:] + more, 0
        kind, position = _read_number(data, position)
        size, position = _read_number(data, position)
        if position + size > len(data):
            raise ValueError("a record has no end")
        yield kind, data[position : position + size]
        position += size
    while rest.read(_CHUNK_BYTES):
        pass  # the checksum is compared at the end


def _read_number(data: bytes, position: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first. Also gives the position after it."""
    number = 0
    for length in range(4):
        byte = data[position + length]
        number |= (byte & 0x7F) << 7 * length
        if byte < 0x80:
            break
    return number, position + length + 1


def _written(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _written(number >> 7)


def _record(kind: int, content: bytes = b"") -> bytes:
    return _written(kind) + _written(len(content)) + content


def _row(number: int) -> bytes:
    return _record(_ROW_HDR, struct.pack("<I13x", number))
