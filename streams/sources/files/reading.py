"""Reads files of events, whatever their kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from risk_core import Plant, parse_plant
from streams.clock import now_ms
from streams.errors import UserError
from streams.mapping.header import Header
from streams.mapping.layouts import layouts
from streams.mapping.local_times import read_zone
from streams.mapping.proposal import explain_unknown
from streams.mapping.rules import Mapping, native_mapping
from streams.mapping.spellings import DateOrder
from streams.mapping.words import CanonicalNames
from streams.sources.files.encodings import as_utf8, choose_encoding
from streams.sources.files.json_lines import is_json_lines, read_json_lines
from streams.sources.files.sheets import Sheet, is_workbook, sheets_of
from streams.sources.files.source import Source, opened, split_lines
from streams.sources.files.table_reader import TableReader
from streams.sources.tally import Accept, InputTally


@dataclass(frozen=True)
class Reading:
    """What the user said about the files. A mapping's own keys win, since they are about one file only."""

    mappings: Sequence[Mapping] = ()
    site: str | None = None
    zone: tzinfo | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    plant: Plant = field(default_factory=parse_plant)


def read_files(paths: Sequence[Path], accept: Accept, reading: Reading | None = None) -> InputTally:
    reader = _Reader(reading or Reading(), accept)
    tally = reader.tally
    for path in paths:
        before = tally.accepted + tally.rejected
        with opened(path) as source:
            reader.read(source)
        if len(paths) > 1 and tally.accepted + tally.rejected == before:
            tally.warnings.append(f"{source.name}: holds no events")
    return tally


class _Reader:
    def __init__(self, reading: Reading, accept: Accept) -> None:
        self._reading, self._accept = reading, accept
        self._names = CanonicalNames(reading.plant)
        sites = list(reading.plant.sites)
        self._site = reading.site or (sites[0] if len(sites) == 1 else None)
        self.tally = InputTally()

    def read(self, source: Source) -> None:
        tally = self.tally
        if not is_workbook(source) and is_json_lines(source):
            encoding = choose_encoding(source, self._reading.encoding, tally.warnings)
            read_json_lines(split_lines(as_utf8(source, encoding), source.name), source.name, self._accept, tally)
        else:
            self._read_tables(source)

    def _read_tables(self, source: Source) -> None:
        # A mapping that states an encoding may be the only one under which its columns can be found.
        for mapping in self._reading.mappings:
            if mapping.encoding and not is_workbook(source):
                (sheet,) = sheets_of(source, mapping.encoding, [])
                if header := next((each for each in sheet.headers() if not mapping.missing_from(each)), None):
                    self._read_table(sheet.name, header, mapping)
                    return
        unknown: list[tuple[str, Header]] = []
        understood = False
        for sheet in sheets_of(source, self._reading.encoding, self.tally.warnings):
            if found := self._recognise(sheet):
                self._read_table(sheet.name, *found)
                understood = True
            elif header := sheet.likeliest_header():
                unknown.append((sheet.name, header))
        if unknown and not understood:
            name, header = max(unknown, key=lambda each: len(each[1].names))
            raise UserError(explain_unknown(name, header, self._reading.mappings))
        self.tally.warnings += [f"{name}: was left out; its columns are no known layout" for name, _ in unknown]

    def _recognise(self, sheet: Sheet) -> tuple[Header, Mapping] | None:
        own = sorted(self._reading.mappings, key=lambda mapping: -len(mapping.column_names))
        for header in sheet.headers():
            mapping = next((each for each in (*own, *layouts()) if not each.missing_from(header)), None)
            if mapping := mapping or native_mapping(header):
                return header, mapping
        return None

    def _read_table(self, name: str, header: Header, mapping: Mapping) -> None:
        zone = self._reading.zone if mapping.timezone is None else read_zone(mapping.timezone)
        rows = TableReader(name, header, mapping, self._site, self._names)
        # A layout's order of day and month is only a habit, so the flag can overrule it.
        own = mapping in self._reading.mappings
        dates = (mapping.dates or self._reading.dates) if own else (self._reading.dates or mapping.dates)
        rows.read(zone, dates, self._accept, self.tally, now_ms())
        if mapping.note:
            self.tally.warnings.append(f"{name}: {mapping.note}")
