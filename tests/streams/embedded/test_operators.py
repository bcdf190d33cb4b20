"""Operators' ids stay out of what is stored, and no figure suffers."""

import json

import pytest

from streams.live.privacy import Privacy, mask_operator
from tests.support.events import alarm, assess, at, diagnosis, fleet_of, shift
from tests.support.runners import Bench

PLANT = '[sites.s.elements.e]\nsensitive_to = ["inexperience"]'
CREW = [shift(0, 0.1, "Olena"), shift(0, 7, "Taras"), alarm(1), alarm(5, "acknowledged", operator="Olena")]
CORRECTION = shift(0, 0.1, "Olena", revision=1, retracted=True)


def test_no_file_holds_an_id_and_a_later_correction_still_finds_its_sign_on(tmp_path):
    bench = Bench(tmp_path).start(PLANT)
    bench.post(10, CREW)
    bad = [shift(0, -1, "Olena"), shift(0, 3, "Olena\t"), shift(0, 3, ["Olena"]), alarm(0, "?", Operator="Olena")]
    assert bench.post(10, bad).rejected == 4
    del bench.events[-4:]
    bench.start(PLANT).post(20, [CORRECTION])
    bench.assert_agrees_with_replay(PLANT)
    bench.checkpoint()
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"Olena" not in stored and b"Taras" not in stored

    journal = (tmp_path / "journal/2026-01-01.jsonl").read_text().splitlines()
    assert assess(journal, 30, PLANT).human == assess([CREW[1]], 30, PLANT).human != assess(CREW, 30, PLANT).human


@pytest.mark.parametrize("time", ["2026-01-01T02:00:00+0200", at(0) // 1000])
def test_a_masked_record_that_is_sent_again_counts_as_the_original(time):
    masked = mask_operator(json.dumps(CORRECTION | {"time": time}).encode())
    assert b"Olena" not in masked and mask_operator(masked) == masked
    assert fleet_of([*CREW, masked], PLANT).assess(at(30)) == fleet_of([*CREW, CORRECTION], PLANT).assess(at(30))


@pytest.mark.parametrize(
    "record",
    [
        b'{" OPERATOR ":"Olena","kept":1}',
        b'{"\\u006fperator":"Olena","kept":1}',
        b'{"operator":"Olena","operator":null,"kept":1}',
        b'{"operator":{"name":"Olena"},"kept":1}',
        b'{"kept":[{"operator_name":"Olena"}]}',
        b'[{"operator":"Olena","kept":1}]',
        b'{"kept":1,"operator":"O\\"Olena',
        b'{"operator":"\xffOlena","kept":1}',
        b'{"operator":"Olena","kept":"\\ud800"}',
        b"{'operator': 'Olena, K', 'kept': 1}",
        b"operator=Olena K;kept=1",
        json.dumps('{"operator":"Olena","kept":1}').encode(),
        json.dumps({"payload": '{"operator":"Olena","kept":1}'}).encode(),
        '{"operator":"Olena","kept":1}'.encode("utf-16"),
        b'{"kept":"%s","operator":"Olena"}' % (b"x" * 500_000),
        b'{"kept":' * 2000 + b'{"operator":"Olena"}' + b"}" * 2000,
    ],
    ids=lambda record: repr(record[:30]),
)
def test_an_id_is_masked_however_the_record_is_broken(record):
    masked = mask_operator(record)
    assert b"Olena" not in masked and b"kept" in masked


@pytest.mark.parametrize(
    "record", [b"", b"\xff\x00", b"not json", json.dumps(diagnosis(0), indent=1).encode(), b'{"by":"operator" }']
)
def test_a_record_with_no_id_is_unchanged(record):
    assert mask_operator(record) == record


def test_the_switches():
    record = b'{"operator":"Olena"}'
    assert Privacy(keep_operators=True).record(record) == record
    assert (Privacy(omit_rejected=True).record(record), Privacy().record(None)) == (b"", None)
