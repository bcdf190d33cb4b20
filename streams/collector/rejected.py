"""The records that gave no event, with their reasons."""

import json
import logging
import threading
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from risk_core import format_time
from streams.embedded import files
from streams.live.privacy import Privacy
from streams.sources.payloads import KEPT_BYTES

_FILE_BYTES = 32 << 20
_LOGGED = 10  # for each source; after that, every thousandth

log = logging.getLogger("monrisk")


class Rejected(NamedTuple):
    origin: str
    reason: str
    error: str
    record: str


class RejectedFile:
    """It starts again at 32 MiB, and keeps the one before."""

    def __init__(self, folder: Path | None, privacy: Privacy) -> None:
        self._privacy = privacy
        self._path = None if folder is None else folder / "rejected.jsonl"
        self._writing = threading.Lock()
        self._counts: Counter[str] = Counter()
        if self._path is not None and self._path.exists():
            files.cut_torn_line(self._path)

    def keep(self, source: str, rejected: Sequence[Rejected], now: int) -> None:
        rejected = [self._fit_to_keep(each) for each in rejected]
        with self._writing:
            for each in rejected:
                self._counts[source] += 1
                if (count := self._counts[source]) <= _LOGGED or count % 1000 == 0:
                    log.warning("%s: rejected record %d, at %r: %r", source, count, each.origin[:200], each.error)
            if self._path is None or not rejected:
                return
            if files.size_of(self._path) > _FILE_BYTES:
                self._path.replace(self._path.with_name("rejected.previous.jsonl"))
            about = {"time": format_time(now), "source": source}
            files.append(self._path, (json.dumps(about | each._asdict()).encode() for each in rejected))

    def _fit_to_keep(self, rejected: Rejected) -> Rejected:
        record = self._privacy.record(rejected.record[:KEPT_BYTES].encode(errors="backslashreplace")) or b""
        return rejected._replace(error=self._privacy.error(rejected.error), record=record.decode(errors="replace"))
