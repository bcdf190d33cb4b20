"""Export, import and load with the embedded runner's directory."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from risk_core.timebase import DAY, HOUR
from streams.cli import app, options
from streams.errors import UserError
from streams.state import in_directory, restoring
from tests.support.agreement import standing
from tests.support.events import T0, at, diagnosis, fleet_of, shift, write_events
from tests.support.events import as_lines as lines_of
from tests.support.histories import long_history, one_file_per_kind, withdrawals
from tests.support.runners import Bench

DAYS = 4
END_S = DAYS * 86400
PLANT, PARSED = long_history(T0 + DAYS * DAY, DAYS)
EVENTS = [json.loads(line) for line in lines_of(PARSED)]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path / "data")
    for module in (in_directory, restoring):
        monkeypatch.setattr(module, "now_ms", lambda: at(bench.seconds))
    monkeypatch.setattr(options, "set_up_logging", lambda: None)
    (tmp_path / "plant.toml").write_text(PLANT)
    monkeypatch.chdir(tmp_path)
    yield bench
    bench.kill()


def command(*arguments):
    return (
        CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, env={"MONRISK_BROKER": None}).output
    )


def load(bench, *files):
    bench.kill()
    return command("load", *files, "--data", bench.data, "--plant", "plant.toml")


def between(first_day, last_day):
    return [
        e for e, parsed in zip(EVENTS, PARSED, strict=True) if first_day * DAY <= parsed["time"] - T0 < last_day * DAY
    ]


def settle(bench):
    bench.tick()
    bench.seconds -= 20  # a runner that is behind makes nothing final
    bench.checkpoint()
    bench.seconds += 20


def live(bench, first_day, last_day):
    for half in range(2 * first_day, 2 * last_day):
        bench.post((half + 1) * 43200, between(half / 2, (half + 1) / 2))
        settle(bench)
    assert last_day < 2 or bench.fleet.sites["cold-store"].horizon


def assert_agrees(bench):
    """Unlike the bench's own check, it lets a record come again after its withdrawal."""
    bench.tick()
    instant, replay = at(bench.seconds - 30), fleet_of(bench.events, PLANT)
    assert {site.name: site.assess(instant) for site in bench.fleet.existing(instant)} == replay.assess(instant)
    assert standing(bench.records()) == {each.id: each.to_json() for each in replay.transitions(instant)} != {}


def test_a_load_of_one_file_per_kind_publishes_a_replays_transitions_and_a_second_changes_nothing(bench, tmp_path):
    bench.seconds, bench.events, files = END_S, EVENTS, one_file_per_kind(tmp_path, PARSED)
    assert f"{len(EVENTS):,} of them new" in load(bench, *files)
    bench.start(PLANT).assert_agrees_with_replay(PLANT)
    settle(bench)
    published = bench.records()
    assert published and not withdrawals(published) and bench.fleet.sites["cold-store"].horizon
    assert "0 of them new" in load(bench, *files)
    bench.start(PLANT).assert_agrees_with_replay(PLANT)
    assert bench.records() == published


def test_each_load_revises_the_final_transitions_of_the_one_before(bench, tmp_path):
    bench.seconds, bench.events = END_S, EVENTS
    for file in one_file_per_kind(tmp_path, PARSED):
        assert "warning" not in load(bench, file)
        settle(bench.start(PLANT))
    assert withdrawals(bench.records())
    assert_agrees(bench)


def test_a_load_that_cannot_rebuild_loses_nothing_and_says_so(bench, tmp_path):
    live(bench.start(PLANT, keep=0), 0, DAYS)
    published, late = bench.records(), diagnosis(7200, element="condenser", site="cold-store", actual="ok")
    output = load(bench, write_events(tmp_path / "late.jsonl", [late]))
    assert "cold-store: the journal and the files lack some of its earlier events" in output
    bench.events.append(late)
    assert_agrees(bench.start(PLANT, keep=0))
    assert bench.records()[: len(published)] == published
    assert "warning" not in load(bench, write_events(tmp_path / "all.jsonl", EVENTS))
    assert_agrees(bench.start(PLANT))


def test_a_strict_load_changes_nothing_and_a_running_runner_is_left_alone(bench, tmp_path):
    path = write_events(tmp_path / "events.jsonl", [*EVENTS[:9], diagnosis(0, site="nowhere")])
    with pytest.raises(UserError, match="--strict: 1 row rejected"):
        load(bench, path, "--strict")
    assert not bench.data.exists()
    bench.start(PLANT)
    with pytest.raises(UserError, match="stop the runner first"):
        command("load", path, "--data", bench.data)


def test_a_backup_made_while_running_is_restored_with_the_events_since(bench):
    live(bench.start(PLANT), 0, 2)
    bench.post(2 * 86400 + 3600, between(2, 2 + 1 / 24))
    assert "1 site exported" in command("export", "backup", "--data", bench.data)
    live(bench, 2, DAYS)
    published = bench.records()
    bench.kill()
    with pytest.raises(UserError, match="already holds evidence of 'cold-store'"):
        command("import", "backup", "--data", bench.data)
    assert "warning" not in command("import", "backup", "--data", bench.data, "--replace")
    (bench.data / "checkpoint").write_text("damaged")  # the one before it has the import too
    assert_agrees(bench.start(PLANT))
    assert bench.records() == published


def test_an_import_into_a_new_directory_brings_the_uncovered_events_and_the_transitions(bench):
    live(bench.start(PLANT), 0, 3)
    bench.post(END_S, [*between(3, DAYS), shift(END_S - 60, 3, "Olena", site="cold-store")])
    command("export", "backup", "--data", bench.data)
    assert b"Olena" not in (bench.data.parent / "backup").read_bytes()
    bench.kill()
    shutil.rmtree(bench.data)
    for _ in range(2):
        command("import", "backup", "--data", bench.data)
    bench.start(PLANT).assert_agrees_with_replay(PLANT)
    assert not withdrawals(bench.records())


def test_an_import_withdraws_what_an_empty_runner_had_published(bench):
    live(bench.start(PLANT), 0, DAYS)
    command("export", "backup", "--data", bench.data)
    bench.kill()
    shutil.rmtree(bench.data)
    bench.start(PLANT).tick()
    assert bench.records()
    bench.kill()
    command("import", "backup", "--data", bench.data)
    assert_agrees(bench.start(PLANT))


def test_a_gap_after_the_backup_needs_consent_and_is_not_taken_for_silence(bench):
    live(bench.start(PLANT, keep=HOUR), 0, 1)
    command("export", "backup", "--data", bench.data)
    live(bench, 1, DAYS)
    published = bench.records()
    bench.kill()
    with pytest.raises(UserError, match="has dropped events that came after the export"):
        command("import", "backup", "--data", bench.data, "--replace")
    assert "the figures may be too good" in command(
        "import", "backup", "--data", bench.data, "--replace", "--allow-gap"
    )
    bench.start(PLANT, keep=HOUR).tick()
    assert bench.records()[: len(published)] == published
    assert all(each["time"] >= "2026-01-04T23:55" for each in bench.records()[len(published) :])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-20], "is damaged or cut short"),
        (lambda data: data.replace(b"cold-store", b"cold-stare"), "its checksum does not match"),
        (lambda data: data.replace(b'export": 1', b'export": 9'), "has format 9; this release reads 1"),
        (lambda data: data.splitlines()[-1], "use `monrisk load`"),
    ],
)
def test_a_bad_file_imports_nothing(bench, tmp_path, spoil, message):
    bench.start(PLANT).post(3600, between(0, 1 / 24))
    command("export", "backup", "--data", bench.data)
    (tmp_path / "backup").write_bytes(spoil((tmp_path / "backup").read_bytes()))
    with pytest.raises(UserError, match=message):
        command("import", "backup", "--data", "new")
    assert not (tmp_path / "new").exists()


def test_a_mistaken_export_overwrites_nothing(bench, tmp_path):
    bench.start(PLANT)
    with pytest.raises(UserError, match="holds no evidence, so nothing"):
        command("export", "backup", "--data", bench.data)
    bench.post(3600, between(0, 1 / 24))
    for arguments, message in (
        (("plant.toml", "--data", bench.data), "exists and is no export"),
        (("backup", "--data", bench.data, "--site", "cold-stor"), "no evidence of 'cold-stor'.*cold-store"),
        (("backup", "--data", "typo"), "is no data directory"),
        (("backup",), "say where the state is"),
    ):
        with pytest.raises(UserError, match=message):
            command("export", *arguments)
    assert (tmp_path / "plant.toml").read_text() == PLANT and not (tmp_path / "backup").exists()


def test_a_directory_that_has_lost_evidence_does_not_replace_a_good_backup(bench, tmp_path):
    live(bench.start(PLANT, keep=HOUR), 0, 3)
    command("export", "backup", "--data", bench.data)
    good = (tmp_path / "backup").read_bytes()
    for name in ("checkpoint", "checkpoint.previous", "manifest"):
        (bench.data / name).unlink()
    with pytest.raises(UserError, match="evidence is lost; nothing was exported"):
        command("export", "backup", "--data", bench.data)
    assert (tmp_path / "backup").read_bytes() == good
