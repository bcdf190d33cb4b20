"""Real and vendors' journals."""

import csv
from datetime import UTC
from pathlib import Path

from streams.collector.checking import Check
from streams.collector.config import load_config
from streams.sources import sql
from tests.support.collecting import assessed
from tests.support.real_data import real_file
from tests.support.sql_journals import BY_ID, TRANSITIONS, alarms, at, numbers, once, raises, source
from tests.support.tools import ROOT


def test_the_real_journal_gives_the_counts_of_its_replay(plant):
    rows = csv.reader(real_file("alarm-journal.csv").read_text("cp1252").splitlines())
    plant('CREATE TABLE journal (id integer, "Fecha" text, "Suceso" text, "Código" text)')
    plant.insert("journal", [(n, *row) for n, row in enumerate(rows) if len(row) == 3 and row[0][:1].isdigit()])
    mapping = ROOT / "examples/mappings/alarm-journal.toml"
    run = once(plant, f'{BY_ID}mapping = "{mapping}"\ndates = "month-first"')
    answers = assessed(run.events).alarms
    assert (answers.timely, answers.late) == (284, 20)


def test_ignition_by_name(plant):
    plant(
        "CREATE TABLE alarm_events (id integer PRIMARY KEY, eventid text, source text, displaypath text,"
        " priority integer, eventtype integer, eventflags integer, eventtime timestamp)"
    )
    answered, by_itself = [("A", 0, 0), ("A", 2, 8)], [("C", 0, 0), ("C", 2, 28)]
    over_a_restart = [("B", 0, 0), ("evt:System Startup", 0, 1), ("B", 1, 28), ("B", 0, 0), ("B", 2, 8)]
    rows = enumerate(answered + over_a_restart + by_itself)
    plant.insert("alarm_events", [(n, "e", row[0], "", 3, *row[1:], at(10 * n)) for n, row in rows])
    run = once(plant, 'mapping = "ignition"', zone="+02:00")
    events = zip(alarms(run), run.of("alarm"), strict=True)
    assert [(*each, event["by"]) for each, event in events if each[1] != "raised"] == [
        ("A", "acknowledged", 10 - 7200, "operator"),
        ("B", "cleared", 40 - 7200, "system"),
        ("B", "acknowledged", 60 - 7200, "operator"),
        ("C", "acknowledged", 80 - 7200, "system"),
    ]
    answers = assessed(run.events, at=int(at(0).replace(tzinfo=UTC).timestamp() * 1000)).alarms
    assert (answers.timely, answers.late) == (2, 1)  # B is one demand, and nobody answered C


def test_intouch_by_name(plant):
    plant("CREATE TABLE history (EventStamp timestamp, AlarmState text, TagName text, EventStampUTC timestamp)")
    plant("CREATE VIEW v_AlarmHistory AS SELECT * FROM history")
    plant.insert("history", [(at(3600), "UNACK_ALM", "A", at(0)), (at(3605), "ACK_ALM  ", "A", at(5))])
    assert alarms(once(plant, 'mapping = "InTouch"')) == [("A", "raised", 0), ("A", "acknowledged", 5)]


def test_check_shows_rows_and_leaves_them_for_a_run(sqlite):
    sqlite(TRANSITIONS)
    sqlite.insert("journal", raises(range(8)))
    (path := sqlite.folder / "check.toml").write_text(source(sqlite))
    check = Check(load_config(path).sources[0])
    report = "\n".join(check.report())
    assert check.passed and "journal, id 4:" in report and '"A4"' in report
    assert numbers(once(sqlite)) == list(range(8))


def test_the_sample_loads(monkeypatch):
    monkeypatch.setenv("JOURNAL_PASSWORD", "not-a-real-one")
    sources = load_config(Path(sql.__file__).with_name("sample.toml")).sources
    assert [(each.settings.table_name, each.settings.cursors) for each in sources] == [
        ("alarm_events", ("id",)),
        ("alarms", ("id",)),
    ]
