"""One event per line of JSON."""

import re
from collections.abc import Iterable

from risk_core import InvalidEvent, parse_event
from streams.clock import now_ms
from streams.errors import UserError
from streams.sources.files.encodings import marked_encoding
from streams.sources.files.source import Source
from streams.sources.tally import Accept, InputTally


def is_json_lines(source: Source) -> bool:
    text = source.head.decode(marked_encoding(source.head) or "utf-8", "replace")
    if re.match(r'\s*(\[\s*\{|\{\s*\n\s*")', text):
        raise UserError(f"{source.name}: is one JSON document; give one event per line, as `jq -c '.[]'` prints them")
    named = re.search(r"\.(jsonl|ndjson|json)(\.gz)?$", source.name.lower())
    return bool(named or not text.strip() or re.match(r'(.*\n){0,3}?\s*\{\s*"', text))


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
