"""A simulated journal through the whole collector, beside the bare client reading the same rows."""

import json
import statistics
import time
from contextlib import closing

from sqlalchemy import URL, create_engine, text

from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.databases import PASSWORD, READER, Plant, Postgres
from tests.support.sql_journals import BY_ID, TRANSITIONS, at

ROWS, ROUNDS = 60_000, 3
_STATES = ("raised", "acknowledged", "cleared")


def measure(directory, report):
    with closing(Postgres()) as server:
        url = URL.create("postgresql+pg8000", READER, PASSWORD, "127.0.0.1", server.port, "postgres")
        _compare("PostgreSQL", _filled(directory / "postgresql", server), url, report)
    plant = _filled(directory / "sqlite")
    _compare("SQLite", plant, f"sqlite:///{plant.folder}/journal.db", report)


def _filled(folder, server=None):
    folder.mkdir()
    plant = Plant(folder, server)
    plant(TRANSITIONS)
    plant.insert("journal", [(n, at(n), f"A{n // 3 % 200}", _STATES[n % 3]) for n in range(ROWS)])
    plant("ANALYZE journal")
    (folder / "sources.toml").write_text(
        f'[[sources]]\nkind = "sql"\nsite = "line"\ntimezone = "UTC"\n{plant.keys()}{BY_ID}'
    )
    return plant


def _compare(name, plant, url, report):
    rounds = [(_collected(plant.folder, n), _bare(url)) for n in range(ROUNDS)]
    ratios = sorted(ours / bare for ours, bare in rounds)
    ours, bare = map(statistics.median, zip(*rounds, strict=True))
    detail = f"{ours:,.0f} events/s beside {bare:,.0f} rows/s; rounds {ratios[0]:.2f} to {ratios[-1]:.2f}"
    report(f"{name} source / bare client", statistics.median(ratios), detail, at_least=0.5)


def _collected(folder, number):
    sent = []
    collector = Collector(
        load_config(folder / "sources.toml"), folder / f"state-{number}", lambda lines: sent.append(lines) or 0, True
    )
    began = time.perf_counter()
    collector.run()
    took = time.perf_counter() - began
    events = list(map(json.loads, b"".join(sent).splitlines()))
    assert [(each["alarm"], each["state"]) for each in events] == [
        (f"A{n // 3 % 200}", _STATES[n % 3]) for n in range(ROWS)
    ]
    return ROWS / took


def _bare(url):
    began, engine = time.perf_counter(), create_engine(url)
    with engine.connect() as connection:
        rows = connection.execute(text("SELECT * FROM journal ORDER BY id")).all()
    took = time.perf_counter() - began
    engine.dispose()
    assert [row.id for row in rows] == list(range(ROWS))
    return ROWS / took
