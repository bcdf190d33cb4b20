"""Messages that are read as a table give exactly the records that they give one by one. No broker is needed."""

import json
import random
from types import SimpleNamespace

from aiokafka import TopicPartition
from hypothesis import example, given, settings
from hypothesis import strategies as st

from streams.sources.kafka.messages import records_in
from streams.sources.kafka.settings import Settings
from streams.sources.kafka.tables import table_of
from streams.sources.payloads import BadPayload, decode_json

NAMES = ["tag", "a", "a.b", "b", "", "@topic", "after", "op", "payload", "__deleted"]
LEAVES = [" A ", '="7"', "é", "\ud800", "c", "true", 0, -7, 1 << 70, 1.0, 1e22, float("nan"), True, None]
ODD_PAYLOADS = [None, b"", b"{", b"7", b"[{}]", b"{}", b'{"tag": [1]}', b'{"tag": {"a": 1}}', b"\0\0\0\0\1\2"]
KEYS = [None, b"A", b'"A"', b'{"id": 1}', b'{"id": 2}', b"\xff"]
HEADERS = [[], [("h", b"1")], [("h", None), ("h", b"2")], [("g", b"1")]]


def shape(chance, depth=0):
    """With the values that each leaf can have."""
    names = chance.sample(NAMES, chance.randrange(4) + (not depth))
    return {
        n: shape(chance, depth + 1) if chance.random() < 0.2 else chance.sample(LEAVES, 1 + len(n) % 2) for n in names
    }


def filled(chance, form):
    return {name: filled(chance, each) for name, each in form.items()} if type(form) is dict else chance.choice(form)


def made_up(chance):
    form, frame = shape(chance), chance.choice([b"", b"", b"\0\0\0\0\1", b"\xef\xbb\xbf"])
    usual = {"key": chance.choice(KEYS), "headers": chance.choice(HEADERS), "timestamp_type": 0}
    messages = [
        SimpleNamespace(offset=n, value=frame + json.dumps(filled(chance, form)).encode(), **usual) for n in range(32)
    ]
    others = [*ODD_PAYLOADS, json.dumps(dict(reversed(filled(chance, form).items()))).encode()]
    field, odd = chance.choice([("value", others), ("key", KEYS), ("headers", HEADERS), ("offset", [99])])
    setattr(chance.choice(messages), field, chance.choice(odd))
    return [(0, TopicPartition(chance.choice("tu"), chance.randrange(2)), each) for each in messages]


def test_a_table_holds_the_records_of_its_messages():
    tables, stamps = 0, list(range(32))
    for seed in range(300):
        chance = random.Random(seed)
        envelope = chance.choice(["auto", "auto", "none", "debezium"])
        source = Settings(kind="kafka", broker="127.0.0.1:1", topics="t", envelope=envelope, unwrap=seed % 2 == 0)
        placed = made_up(chance)
        if (table := table_of(placed, stamps, source)) is None:
            continue
        tables += 1
        expected = [
            record for (_, p, each), n in zip(placed, stamps, strict=True) for record in records_in(each, p, n, source)
        ]
        rows = zip(table.received, *map(table.column, range(len(table.columns))), strict=True)
        assert [(table.columns, *row) for row in rows] == [(e.columns, e.received, *e.cells) for e in expected], seed
        assert list(table) == expected
    assert 50 < tables < 250


NUMBERS = st.from_regex(r"-?(0|[1-9][0-9]{0,25})(\.[0-9]{1,25})?([eE][+-]?[0-9]{1,3})?", fullmatch=True)
PIECES = ['"', "\\", "u", "d83d", "de00", "0000", "é", "\t", "\x7f", "{", "}", "[", "]", ":", ",", " ", "1", "-", "NaN"]


@settings(max_examples=100)
@given(NUMBERS | st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
@example('{"a": 1, "b": 2, "a": 3}')
@example('"\\ud83d"')
@example("-0")
@example("1e999")
@example("18446744073709551616")
@example("9" * 5000)
def test_json_is_decoded_as_the_standard_library_does(text):
    def result(decode, refusal):
        try:
            return repr(decode(text.encode()))
        except refusal:
            return "refused"

    assert result(decode_json, BadPayload) == result(json.loads, ValueError)
