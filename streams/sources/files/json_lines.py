"""Events as JSON: one on each line, or the records of a document."""

from collections.abc import Iterable
from typing import Any

from risk_core import InvalidEvent, parse_event
from streams.clock import now_ms
from streams.sources.tally import Accept, InputTally


def read_json_records(records: Iterable[tuple[int, Any]], source: str, accept: Accept, tally: InputTally) -> None:
    now = now_ms()
    for line, record in records:
        try:
            if not isinstance(record, dict):
                raise InvalidEvent("not_json", "the record is not a JSON object")
            accept(parse_event(record, now))
            tally.accepted += 1
        except InvalidEvent as error:
            tally.reject(source, line, str(error))


def read_json_lines(lines: Iterable[bytes], source: str, accept: Accept, tally: InputTally) -> None:
    accepted, now = 0, now_ms()
    for number, line in enumerate(lines, 1):
        try:
            try:
                event = parse_event(line, now)
            except InvalidEvent:
                now = now_ms()  # a pipe can stay open for days
                event = parse_event(line, now)
            accept(event)
            accepted += 1
        except InvalidEvent as error:
            if line.strip():
                tally.reject(source, number, str(error))
    tally.accepted += accepted
