"""A data directory that is damaged, or whose writer is killed."""

import json
import os
import shutil
from itertools import count
from pathlib import Path
from random import Random

import pytest

from risk_core.timebase import DAY
from streams.embedded.store import Store
from streams.errors import UserError
from tests.support.events import diagnosis, outage
from tests.support.runners import Bench

DAY_S = 86_400
FORMAT_1 = Path(__file__).parents[2] / "compatibility/format-1"


def day_of_events(day):
    """Hours of silence, which degrade the element, and on the first day a fault that was caught."""
    times = [time for time in range(day * DAY_S, (day + 1) * DAY_S, 600) if not 20_000 < time % DAY_S < 40_000]
    return [*map(diagnosis, times), *([diagnosis(1, "danger", actual="danger")] if day == 0 else [])]


def four_days(directory, keep=90 * DAY):
    bench = Bench(directory).start(keep=keep)
    for day in range(4):
        bench.post((day + 1) * DAY_S, day_of_events(day))
        bench.tick()
    assert len(bench.records()) >= 8
    return bench


def notice(bench):
    return bench.process.notices.get("damaged_checkpoint")


def change_a_digit(data):
    position = data.index(b'"judged_until":') + 18
    return data[:position] + b"%d" % ((data[position] - 47) % 10) + data[position + 1 :]


DAMAGES = {
    "a digit": change_a_digit,
    "the position": lambda data: data.replace(b'"offset": ', b'"offset": 1'),
    "the checksum's name": lambda data: data.replace(b"sha256", b"sha257"),
    "cut short": lambda data: data[:-40],
    "emptied": lambda data: b"",
    "zeros": lambda data: bytes(len(data)),
}


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
def test_a_damaged_checkpoint_is_kept_and_replaced_by_the_one_before_whatever_keep_says(tmp_path, damage):
    bench = four_days(tmp_path, keep=0)
    assert len(list((tmp_path / "journal").iterdir())) == 2
    (tmp_path / "checkpoint").write_bytes(damaged := damage((tmp_path / "checkpoint").read_bytes()))
    bench.start(keep=0).assert_agrees_with_replay()
    assert "checkpoint before it" in notice(bench) and "Nothing is lost" in notice(bench)
    assert (tmp_path / "damaged/checkpoint.1").read_bytes() == damaged

    said = notice(bench)
    assert notice(bench.start(keep=0)) == said
    shutil.rmtree(tmp_path / "damaged")
    assert notice(bench.start(keep=0)) is None


@pytest.mark.parametrize("names", [["checkpoint"], ["checkpoint", "checkpoint.previous"]])
def test_missing_checkpoints_are_noticed_and_a_whole_journal_makes_up_for_them(tmp_path, names):
    bench = four_days(tmp_path)
    for name in names:
        (tmp_path / name).unlink()
    bench.start().assert_agrees_with_replay()
    assert "checkpoint was missing" in notice(bench) and "Nothing is lost" in notice(bench)


def test_a_plain_restart_repeats_no_transition_and_says_nothing(tmp_path):
    bench = four_days(tmp_path)
    bench.start().assert_agrees_with_replay()
    assert bench.process.notices == {}


def test_a_transition_that_only_the_lost_checkpoint_knew_to_be_false_is_withdrawn(tmp_path):
    bench = four_days(tmp_path)
    bench.post(bench.seconds, [diagnosis(3 * DAY_S + time) for time in range(20_400, 40_000, 600)])
    (tmp_path / "checkpoint").write_text("?")
    bench.start().assert_agrees_with_replay()
    assert any(record.get("withdrawn") for record in bench.records())


def test_with_both_checkpoints_and_old_days_gone_the_loss_is_named_and_the_past_is_not_rewritten(tmp_path):
    bench = four_days(tmp_path, keep=0)
    before = bench.records()
    for name in ("checkpoint", "checkpoint.previous"):
        (tmp_path / name).write_text("?")
    bench.start("[sites.s]\nobserved_since = 2026-01-01T00:00:00Z\nelements.e = {}", keep=0).tick()
    assert "LOST" in notice(bench) and "begins on 2026-01-04" in notice(bench)
    assert "Nothing is lost" not in notice(bench)
    assert not [each for each in bench.records()[len(before) :] if each.get("withdrawn") or each["time"] < "2026-01-04"]


def test_a_day_that_the_checkpoint_before_needs_is_missed(tmp_path):
    bench = four_days(tmp_path)
    (tmp_path / "checkpoint").write_text("?")
    (tmp_path / "journal/2026-01-05.jsonl").unlink()
    assert "LOST: events of journal/2026-01-05.jsonl" in notice(bench.start())


@pytest.mark.parametrize(("old", "new"), [(b"T00:00:07", b"T00:00:08"), (b'"power"', b"\0\0\0\xff\0\0\0")])
def test_a_damaged_journal_line_is_left_out_kept_and_named(tmp_path, old, new):
    bench = four_days(tmp_path)
    bench.post(bench.seconds, [outage(4 * DAY_S + 7), outage(4 * DAY_S + 9, factor="water")])
    path = tmp_path / "journal/2026-01-05.jsonl"
    path.write_bytes(path.read_bytes().replace(old, new))
    del bench.events[-2]
    bench.start().assert_agrees_with_replay()
    assert "LOST: the events in 1 damaged line of the journal, from journal/2026-01-05.jsonl, byte" in notice(bench)
    assert new in (tmp_path / "damaged/journal-lines.1").read_bytes()


def test_a_last_line_that_has_lost_only_its_end_still_counts(tmp_path):
    bench = four_days(tmp_path)
    bench.post(bench.seconds, [outage(4 * DAY_S)])
    path = tmp_path / "journal/2026-01-05.jsonl"
    path.write_bytes(path.read_bytes()[:-1] + b"*")
    bench.start().assert_agrees_with_replay()


def test_no_flipped_bit_of_a_checkpoint_goes_unnoticed(tmp_path):
    four_days(tmp_path / "whole").kill()
    data, random = (tmp_path / "whole/checkpoint").read_bytes(), Random(1)
    for position in [*range(0, 90, 7), *random.sample(range(len(data)), 20)]:
        copy = shutil.copytree(tmp_path / "whole", tmp_path / f"copy-{random.random()}")
        flipped = bytearray(data)
        flipped[position] ^= 1 << random.randrange(8)
        (copy / "checkpoint").write_bytes(flipped)
        store = Store(copy)
        assert store.recover()[0] == (tmp_path / "whole/checkpoint.previous").read_bytes().partition(b"\n")[2]
        store.close()


def test_a_checkpoint_damaged_while_in_use_does_not_replace_the_sound_one_before_it(tmp_path):
    bench = four_days(tmp_path)
    sound = (tmp_path / "checkpoint.previous").read_bytes()
    (tmp_path / "checkpoint").write_text("?")
    bench.checkpoint()
    assert (tmp_path / "checkpoint.previous").read_bytes() == sound
    assert "Nothing is lost" in bench.store.damage.notice()


def test_journalled_events_wait_for_a_site_that_has_left_the_plant_file(tmp_path):
    bench = four_days(tmp_path)
    bench.post(bench.seconds, [outage(4 * DAY_S)])
    for _ in range(2):
        bench.start("[sites.typo]").checkpoint()
    assert [each["reason"] for each in bench.records("rejected.jsonl")] == ["unknown_name"]
    bench.start().assert_agrees_with_replay()


def test_a_damaged_checkpoint_of_format_1_is_set_aside_too(tmp_path):
    data = shutil.copytree(FORMAT_1 / "data", tmp_path / "data")
    (data / "checkpoint").write_bytes((data / "checkpoint").read_bytes().replace(b"eAET+sL", b"eAET+sM"))
    store = Store(data)
    state, _, later = store.recover()
    assert (state, len(list(later))) == (None, 1)
    assert "LOST" in store.damage.notice()


def test_a_damaged_format_file_is_named(tmp_path):
    (tmp_path / "format").write_bytes(b"\0\0")
    with pytest.raises(UserError, match="format: is damaged"):
        Store(tmp_path)


class Killed(BaseException):
    pass


def kills(monkeypatch, prepare, work):
    """Yields what `prepare` made, once for each write of `work` that it can be killed at, and once unharmed."""
    fsync = os.fsync
    for fatal in count():
        subject, writes = prepare(fatal), count()

        def dying(descriptor, writes=writes, fatal=fatal):
            if next(writes) == fatal:
                raise Killed
            fsync(descriptor)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", dying)
            try:
                work(subject)
            except Killed:
                pass
            else:
                assert fatal > 5
                patch.undo()
                yield subject
                return
        yield subject


def test_the_upgrade_from_format_1_can_be_killed_at_every_write(tmp_path, monkeypatch):
    state = (FORMAT_1 / "data/checkpoint").read_bytes().partition(b"\n")[2]

    def upgrade(store):
        store.recover()
        store.checkpoint(b"with the outage", [], 0)

    for store in kills(monkeypatch, lambda n: Store(shutil.copytree(FORMAT_1 / "data", tmp_path / str(n))), upgrade):
        store.close()
        again = Store(store.directory)
        found, _, later = again.recover()
        later = [json.loads(line)["factor"] for _, line in later]
        assert (found, later) in [(state, ["flooding"]), (b"with the outage", [])]
        assert again.damage.notice() is None
        again.close()
    assert (store.directory / "format").read_text() == "2\n"


def test_the_repair_can_be_killed_at_every_write(tmp_path, monkeypatch):
    whole = four_days(tmp_path / "whole", keep=0)
    (whole.data / "checkpoint").write_text("?")

    def copy(number):
        bench = Bench(shutil.copytree(whole.data, tmp_path / str(number)))
        bench.seconds, bench.events = whole.seconds, whole.events
        return bench

    for bench in kills(monkeypatch, copy, lambda bench: bench.start(keep=0).checkpoint()):
        bench.start(keep=0).assert_agrees_with_replay()
        assert "was damaged" in notice(bench) and "LOST" not in notice(bench)
