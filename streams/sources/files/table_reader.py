"""Reads the rows of one table as events."""

from collections.abc import Iterator
from datetime import tzinfo
from functools import partial

from risk_core import Event
from streams.errors import UserError
from streams.mapping.header import Header
from streams.mapping.local_times import TableTimes
from streams.mapping.records import RecordMapper
from streams.mapping.rules import Mapping
from streams.mapping.spellings import DateOrder
from streams.mapping.words import CanonicalNames
from streams.sources.tally import Accept, InputTally


class TableReader:
    def __init__(self, source: str, header: Header, mapping: Mapping, site: str | None, names: CanonicalNames) -> None:
        for name in mapping.column_names:
            if header.repeats(name):
                raise UserError(f"{source}:{header.line}: two columns are named {name!r}; rename one")
        if site is None and any("site" not in {*rule.columns, *rule.constants} for rule in mapping.rules):
            raise UserError(f"{source}: has no site column; give --site NAME")
        self._source, self._header = source, header
        self._mappers = [RecordMapper(rule, header.names, site, names) for rule in mapping.rules]

    def read(self, zone: tzinfo | None, order: DateOrder | None, accept: Accept, tally: InputTally, now: int) -> None:
        times = TableTimes(self._source, self._time_rows, zone, order)
        for line, row in self._header.body():
            if overflow := self._header.overflow(row):
                tally.reject(self._source, line, overflow)
                continue
            for mapper in self._mappers:
                try:
                    events = mapper.events(row, partial(times.read, line=line), now)
                    self._deliver(events, line, accept, tally)
                except ValueError as error:
                    tally.reject(self._source, line, str(error))
        tally.warnings += times.warnings()

    def _deliver(self, events: list[Event], line: int, accept: Accept, tally: InputTally) -> None:
        tally.skipped += not events
        for event in events:
            accept(event)
            tally.accepted += 1
            tally.saw(event["time"], self._source, line)

    def _time_rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in self._header.body():
            yield line, list(dict.fromkeys(text for mapper in self._mappers for text in mapper.time_texts(row)))
