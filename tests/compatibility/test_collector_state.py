"""collector-1 is a real collector's, stopped with the events of eight made-up alarms still in its spool."""

import json
import shutil
import sqlite3
from contextlib import closing

from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.collecting import assessed
from tests.support.events import at
from tests.support.tools import ROOT


def test_the_spool_is_sent_and_the_source_goes_on_from_its_position(tmp_path):
    folder = shutil.copytree(ROOT / "tests/compatibility/collector-1", tmp_path / "stored")
    with closing(sqlite3.connect(folder / "journal.db")) as journal, journal:
        journal.execute("DELETE FROM alarms WHERE id <= 4")  # so that these can only come from the spool
        journal.execute("INSERT INTO alarms VALUES (18, '2026-01-01T01:00:00Z', 'new', 'raised')")
        journal.execute("INSERT INTO alarms VALUES (19, '2026-01-01T01:00:05Z', 'new', 'acknowledged')")
    config, sent = load_config(folder / "sources.toml"), []
    collector = Collector(config, config.state, lambda lines: sent.extend(lines.splitlines()) or 0, once=True)
    collector.run()

    (status,), events = collector.statuses, list(map(json.loads, sent))
    assert (status.trouble, status.records, status.losses) == (None, 2, 0)
    assert [each["state"] for each in events if each["type"] == "feed"][-1] == "down"
    alarms = assessed([each for each in events if each["type"] == "alarm"], at(7200)).alarms
    assert (alarms.timely, alarms.late) == (7, 2)
    assert "yesterday" in (folder / "state/rejected.jsonl").read_text()
