"""Reads made-up files in this process."""

import json
from datetime import UTC

from risk_core import format_event
from streams.mapping.document import parse_mapping
from streams.sources.files.reading import Reading, read_files


def read(folder, files, *mappings, **options):
    """The events as JSON has them, and the tally. `files` is a CSV's text, or texts by name."""
    files = {"t.csv": files} if isinstance(files, str) else files
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    parsed = [each for number, text in enumerate(mappings, 1) for each in parse_mapping(text, f"m{number}.toml")]
    events = []
    reading = Reading(parsed, **{"site": "s", "zone": UTC, **options})
    tally = read_files([folder / name for name in files], events.append, reading)
    return [json.loads(format_event(each)) for each in events], tally


def clock_and_state(events):
    return [(each["time"][11:16], each["state"]) for each in events]
