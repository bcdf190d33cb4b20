"""Reads the rows of one table as events."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from functools import partial

from streams.errors import UserError
from streams.mapping.changes import SignsOfSampling
from streams.mapping.header import Header, Row
from streams.mapping.local_times import TableTimes
from streams.mapping.records import RecordMapper
from streams.mapping.rules import PLACE_COLUMNS, Mapping, Rule
from streams.mapping.spellings import DateOrder
from streams.mapping.words import CanonicalNames
from streams.sources.files.delivery import Delivery


class Table:
    """A header's rows, with the values of `PLACE_COLUMNS` after their own cells."""

    def __init__(self, source: str, header: Header, file: str, sheet: str) -> None:
        self.source, self.header = source, header
        self.columns = [*header.names, *PLACE_COLUMNS]
        self.place = [file.removesuffix(".gz").rpartition(".")[0] or file, sheet]

    def rows(self) -> Iterator[Row]:
        width = len(self.header.names)
        for line, cells in self.header.body():
            yield line, cells[:width] + self.place + cells[width:]

    def overflow(self, row: list[str]) -> str | None:
        return self.header.overflow(row[len(self.place) :]) if len(row) > len(self.columns) else None


class MappedTable:
    """A table under one mapping."""

    def __init__(
        self,
        table: Table,
        mapping: Mapping,
        site: str | None,
        names: CanonicalNames,
        zone: tzinfo | None,
        order: DateOrder | None,
    ) -> None:
        for name in mapping.column_names:
            if table.header.repeats(name):
                raise UserError(f"{table.source}:{table.header.line}: two columns are named {name!r}; rename one")
        self.table, self.mapping = table, mapping
        self.needs_site = None
        if site is None and any("site" not in {*rule.columns, *rule.constants} for rule in mapping.rules):
            self.needs_site = f"{table.source}: has no site column; give --site NAME"
        self._mappers = [RecordMapper(rule, table.columns, site, names) for rule in mapping.rules]
        self._signs = [_signs_for(rule) for rule in mapping.rules]
        self._raises = 0
        self.times = TableTimes(table.source, self._time_rows, zone, order)

    def read_row(self, line: int, row: list[str], delivery: Delivery) -> bool:
        """False if no rule is for the row."""
        source, read_time, used = self.table.source, partial(self.times.read, line=line), False
        for mapper, signs in zip(self._mappers, self._signs, strict=True):
            try:
                if mapper.rule.needs_order:
                    samples = mapper.samples(row, read_time, delivery.now)
                    delivery.hold_samples(self.mapping.name, samples, source, line)
                    used |= bool(samples)
                    continue
                events = mapper.events(row, read_time, delivery.now)
                used |= bool(events)
                for event in events:
                    self._raises += event.get("state") == "raised"
                    if signs is not None:
                        signs.see(event)
                if "started" in mapper.rule.columns and "time" not in mapper.rule.columns and events:
                    delivery.send_outage(events, source, line)
                else:
                    delivery.send(events, source, line)
            except ValueError as error:
                delivery.tally.reject(source, line, str(error))
                used = True
        return used

    def warnings(self) -> Iterator[str]:
        source = self.table.source
        yield from self.times.warnings()
        yield from (f"{source}: {warning}" for signs in self._signs if signs and (warning := signs.warning()))
        if self._raises > 1 and not self.times.has_clock:
            yield (
                f"{source}: has dates with no time of day, which cannot be held to deadlines of minutes, and a tag's "
                "alarms of one day are repeats of one; export the times too, or map their column"
            )
        if self.mapping.note:
            yield f"{source}: {self.mapping.note}"

    def _time_rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in self.table.rows():
            yield line, list(dict.fromkeys(text for mapper in self._mappers for text in mapper.time_texts(row)))


def _signs_for(rule: Rule) -> SignsOfSampling | None:
    field = "actual" if "actual" in rule.columns else "state"
    watched = field == "actual" or (field in rule.columns and rule.kind() in ("alarm", "outage"))
    return SignsOfSampling(field) if watched and rule.changes_only is None and "time" in rule.columns else None


def read_table(table: Table, mapped: Sequence[MappedTable], delivery: Delivery) -> None:
    tally = delivery.tally
    for line, row in table.rows():
        if overflow := table.overflow(row):
            tally.reject(table.source, line, overflow)
        else:
            tally.skipped += not sum(each.read_row(line, row, delivery) for each in mapped)
    tally.warnings += dict.fromkeys(warning for each in mapped for warning in each.warnings())
