"""The collector's state: each source's position, and the events that have yet to be sent. One SQLite file holds both.

A position is stored in one transaction with the events before it, so a kill loses nothing and at worst repeats some.
"""

import json
import os
import sqlite3
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from streams.embedded.locking import lock_directory
from streams.errors import UserError

SPOOL_FORMAT = 1
_LINES_A_BATCH = 2000
_BYTES_A_SEND = 1 << 20
_SCHEMA = f"""
    PRAGMA auto_vacuum = FULL;
    BEGIN;
    CREATE TABLE states (name TEXT PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, lines BLOB NOT NULL);
    PRAGMA user_version = {SPOOL_FORMAT};
    COMMIT;
"""


class Spool:
    """With no folder it is kept in memory. Any thread may call it."""

    def __init__(self, folder: Path | None, limit_bytes: int) -> None:
        self.folder, self.limit_bytes = folder, limit_bytes
        self.changed = threading.Condition()
        self._lock = None if folder is None else _locked(folder)
        place = ":memory:" if folder is None else str(folder / "spool.db")
        try:
            self._db = sqlite3.connect(place, check_same_thread=False)
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > SPOOL_FORMAT:
                self.close()
                raise UserError(f"{place}: has format {version}; this release reads {SPOOL_FORMAT}")
            self._db.executescript((_SCHEMA if version == 0 else "") + "PRAGMA journal_mode = WAL;")
            self._db.executescript("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304;")
            self.bytes: int = self._db.execute("SELECT coalesce(sum(length(lines)), 0) FROM batches").fetchone()[0]
        except sqlite3.Error as error:
            raise UserError(f"{place}: cannot be used ({error}); without it, every source is read anew") from None

    def close(self) -> None:
        with self.changed:
            self._db.close()
        if self._lock is not None:
            os.close(self._lock)

    @property
    def is_full(self) -> bool:
        return self.bytes >= self.limit_bytes

    def state(self, name: str) -> Any:
        with self.changed:
            row = self._db.execute("SELECT state FROM states WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def put(self, lines: Sequence[str], name: str, state: Any) -> None:
        """It takes them even when full: the caller waits before."""
        starts = range(0, len(lines), _LINES_A_BATCH)
        batches = [("\n".join(lines[start : start + _LINES_A_BATCH]).encode() + b"\n",) for start in starts]
        text = json.dumps(state)
        with self.changed:
            with self._db:
                self._db.executemany("INSERT INTO batches (lines) VALUES (?)", batches)
                self._db.execute("INSERT OR REPLACE INTO states VALUES (?, ?)", (name, text))
            self.bytes += sum(len(batch) for (batch,) in batches)
            self.changed.notify_all()

    def oldest(self) -> tuple[int, bytes]:
        """Some of the oldest events as JSON Lines, and what to give `sent` for them."""
        last, data = 0, bytearray()
        with self.changed:
            cursor = self._db.execute("SELECT id, lines FROM batches ORDER BY id")
            while len(data) < _BYTES_A_SEND and (row := cursor.fetchone()):
                last, data = row[0], data + row[1]
            cursor.close()
        return last, bytes(data)

    def sent(self, last: int, data: bytes) -> None:
        with self.changed:
            with self._db:
                self._db.execute("DELETE FROM batches WHERE id <= ?", (last,))
            self.bytes -= len(data)
            self.changed.notify_all()


def _locked(folder: Path) -> int:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # records can name operators
        return lock_directory(folder, "collector", "--state", 0o600)
    except OSError as error:
        raise UserError(f"{folder}: cannot hold the collector's state ({error.strerror}); see --state") from None
