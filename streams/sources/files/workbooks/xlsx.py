"""Finding the filled cells in the XML of an .xlsx sheet. Padding is passed over by a search, and is never parsed."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO

from streams.sources.files.workbooks.cells import Refused
from streams.sources.files.workbooks.packing import Packing

_CHUNK_BYTES = 1 << 20
_MOST_ROW_BYTES = 32 << 20
_ROOT = re.compile(rb"<([\w.-]+:)?worksheet[\s>/]")
_FILLED = re.compile(rb"</(?:v|is|f)>")
_CELL = re.compile(rb'<c(?: r="([A-Z]{1,3})\d+")?(?=[\s/>])([^>]*+)>(?:(?<=/>)|((?:[^<]++|<(?!/?c[\s/>]))*+)</c>)')
_PLACE = re.compile(rb"""\sr\s*=\s*["']\$?([A-Za-z]{0,3})\$?(\d*)["']""")
_ERROR = re.compile(rb"""\st\s*=\s*["']e["']""")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<f(?:\s[^>]*|/)?>([^<]*)")
_TEXT_RESULT = re.compile(rb"""\st\s*=\s*["'](?:str|inlineStr)["']""")


def worksheet_prefix(head: bytes) -> bytes | None:
    """What its writer puts before each tag's name, which is mostly nothing. None if the part is no worksheet."""
    root = _ROOT.search(head)
    return root and (root[1] or b"")


def pack_xlsx_sheet(head: bytes, rest: IO[bytes], prefix: bytes, packing: Packing) -> Iterator[bytes]:
    yield b"<worksheet><sheetData><row><c><v>%d</v></c>" % packing.number
    for line, row in _filled_rows(_pieces(head, rest, prefix)):
        yield b"".join(_packed_cells(line, row, packing))
    yield b"</row></sheetData></worksheet>"


def _pieces(head: bytes, rest: IO[bytes], prefix: bytes) -> Iterator[bytes]:
    """Each holds whole rows, with no prefix in their tags."""
    pending = head
    while chunk := rest.read(_CHUNK_BYTES):
        pending += chunk
        if (cut := pending.rfind(b"<%srow" % prefix)) > 0 and b"</%ssheetData>" % prefix not in pending:
            yield _unprefixed(pending[:cut], prefix)
            pending = pending[cut:]
        elif b"</%ssheetData>" % prefix in pending:
            break
        if len(pending) > _MOST_ROW_BYTES:
            raise Refused(f"has a row over the limit of {_MOST_ROW_BYTES >> 20} MiB")
    while rest.read(_CHUNK_BYTES):
        pass  # the checksum is compared at the end
    last, end, _ = _unprefixed(pending, prefix).partition(b"</sheetData>")
    if not end and re.search(rb"<row[\s>]", last):
        raise ValueError("a sheet's rows have no end")
    yield last if end else b""


def _unprefixed(xml: bytes, prefix: bytes) -> bytes:
    return xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else xml


def _filled_rows(pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each up to its last filled cell. A row that states no number follows the one before."""
    line = 0
    for xml in pieces:
        position = 0
        while filled := _FILLED.search(xml, position):
            start, end = xml.rindex(b"<row", position, filled.start()), xml.index(b"</row>", filled.start())
            place = _PLACE.search(xml, start, xml.index(b">", start))
            line = int(place[2]) if place else line + xml.count(b"<row", position, start) + 1
            yield line, xml[start : xml.rindex(b"</c>", start, end) + len(b"</c>")]
            position = end
        line += xml.count(b"<row", position)


def _packed_cells(line: int, row: bytes, packing: Packing) -> Iterator[bytes]:
    column = -1
    for letters, attributes, content in _CELL.findall(row):
        if not letters and (place := _PLACE.search(attributes)):
            letters, attributes = place[1], _PLACE.sub(b"", attributes)
        column = _column_number(letters) if letters else column + 1
        if content:
            text = _text_of_no_value(attributes, content, packing) if b"<f" in content or b"e" in attributes else None
            if packing.add(line, column, text):
                yield b"</row><row>"
            yield b"<c%s>%s</c>" % (attributes, content) if text is None else b"<c><v>0</v></c>"


def _text_of_no_value(attributes: bytes, content: bytes, packing: Packing) -> str | None:
    """Of an error, or of a formula that was never calculated. Read as empty, either would mean "never happened"."""
    value = _VALUE.search(content)
    if _ERROR.search(attributes):
        return value[1].decode(errors="replace") if value else "#VALUE!"
    if value or not (formula := _FORMULA.search(content)) or _TEXT_RESULT.search(attributes):
        return None
    packing.uncalculated += 1
    return "=" + html.unescape(formula[1].decode(errors="replace"))


@lru_cache(maxsize=1 << 15)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1
