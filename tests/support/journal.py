"""A plant's alarm journal in SQLite, for the tests of the collector itself."""

import sqlite3
from contextlib import closing

from risk_core import format_time
from risk_core.timebase import HOUR, MINUTE, SECOND
from streams.clock import now_ms

SOURCE = """
[[sources]]
kind = "sql"
url = "sqlite:///journal.db"
table = "alarms"
cursor = "id"
site = "s"
heartbeat = "1s"
"""


class Journal:
    """Alarm n is raised n seconds after `first`. Every fourth is answered late, and the others in time."""

    def __init__(self, folder, settings="", first=None):
        self.folder, self.sources, self.alarms = folder, folder / "sources.toml", 0
        self._first = first or now_ms() - 3 * HOUR
        self.sources.write_text(settings + SOURCE)
        self._execute("CREATE TABLE alarms (id INTEGER PRIMARY KEY, time TEXT, alarm TEXT, state TEXT)", [()])

    def add(self, alarms):
        rows = []
        for number in range(self.alarms, self.alarms + alarms):
            raised, delay = self._first + number * SECOND, 30 * MINUTE if number % 4 == 3 else 20 * SECOND
            rows += [(format_time(raised), f"A{number}", "raised")]
            rows += [(format_time(raised + delay), f"A{number}", "acknowledged")]
        self.alarms += alarms
        return self.insert(rows)

    def insert(self, rows):
        self._execute("INSERT INTO alarms (time, alarm, state) VALUES (?, ?, ?)", rows)
        return self

    def _execute(self, statement, rows):
        with closing(sqlite3.connect(self.folder / "journal.db", timeout=30)) as database, database:
            database.executemany(statement, rows)

    @property
    def outcomes(self):
        return {"timely": self.alarms - self.alarms // 4, "late": self.alarms // 4, "pending": 0}
