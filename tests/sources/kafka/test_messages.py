"""Envelopes, framing and settings, with no broker."""

import json
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition

from risk_core import format_time, parse_time
from streams.collector.config import load_config
from streams.errors import UserError
from streams.sources.kafka.messages import records_in
from tests.support.tools import ROOT

NOW = parse_time("2026-08-01T00:00:00Z")
SOURCE = '[[sources]]\nkind = "kafka"\ntopics = "t"\n'
MAPPING = 'type = "alarm"\ncolumns = { time = "at", alarm = "tag" }\nconstants = { state = "raised" }'
NOON = 1_782_907_200  # 2026-07-01 12:00:00 as if UTC; in Kyiv that is 09:00 UTC
FRAME = b"\0\0\0\0\x2a"


@pytest.fixture
def source_with(tmp_path):
    def load(keys=""):
        (tmp_path / "map.toml").write_text(MAPPING)
        common = 'broker = "127.0.0.1:1"\nsite = "s"\ntimezone = "Europe/Kyiv"\nmapping = "map.toml"\n'
        (tmp_path / "sources.toml").write_text(SOURCE + common + keys)
        return load_config(tmp_path / "sources.toml").sources[0]

    return load


def records(source, value, key=None, headers=()):
    value = value if isinstance(value, bytes | None) else json.dumps(value).encode()
    message = SimpleNamespace(offset=7, timestamp_type=0, key=key, value=value, headers=list(headers))
    return records_in(message, TopicPartition("t", 2), NOW, source.settings)


def cells(source, value, **more):
    (record,) = records(source, value, **more)
    return dict(zip(record.columns, record.cells, strict=True))


def only_event(source, value):
    (event,), errors = source.mapper(None).events(*records(source, value), NOW)
    assert not errors
    return event["alarm"], format_time(event["time"])


def change(row, op="c"):
    return {"before": None, "after": row, "source": {"table": "journal"}, "op": op, "ts_ms": 1}


def with_schema(payload, *fields):
    return {"schema": {"type": "struct", "fields": [{"field": "after", "fields": list(fields)}]}, "payload": payload}


@pytest.mark.parametrize(("name", "unit"), [("Timestamp", 10**3), ("MicroTimestamp", 10**6), ("NanoTimestamp", 10**9)])
def test_a_zoneless_time_is_read_in_the_sources_zone_and_a_large_id_stays_an_id(source_with, name, unit):
    row, source = {"at": NOON * unit + unit // 4, "tag": NOON * 10**6}, source_with()
    described = with_schema(change(row, "r"), {"field": "at", "type": "int64", "name": f"io.debezium.time.{name}"})
    shapes = [change(row), {"payload": change(row, "u")}, {"schema": None, "payload": change(row)}, described]
    shapes += [{"after": row}, FRAME + json.dumps(change(row)).encode(), change(json.dumps(row))]
    assert {only_event(source, each) for each in shapes} == {(str(NOON * 10**6), "2026-07-01T09:00:00.250Z")}
    assert only_event(source_with('envelope = "debezium"'), row)[1] == "2026-07-01T09:00:00.250Z"


def test_a_true_instant_is_not_moved(source_with):
    row = {"at": NOON * 1000, "tag": "A"}
    zoned = change(row | {"at": "2026-07-01T12:00:00Z"})
    for value in (row, zoned, with_schema(change(row), {"field": "at", "type": "int64"})):
        assert parse_time(only_event(source_with(), value)[1]) == NOON * 1000


def test_dates_times_of_day_and_decimals_are_read_by_their_schema(source_with):
    decimal = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    fields = [
        {"field": "day", "type": "int32", "name": "io.debezium.time.Date"},
        {"field": "clock", "type": "int64", "name": "io.debezium.time.MicroTime"},
        {"field": "bar", **decimal},
    ]
    row = {"day": 365, "clock": 3_661_000_000, "bar": "+y4="}  # 0xFB2E is -1234
    found = cells(source_with(), with_schema(change(row), *fields))
    assert [found[each] for each in (*row, "@op", "@table")] == ["1971-01-01", "01:01:01", "-12.34", "c", "journal"]
    (bad,) = records(source_with(), with_schema(change(row | {"day": [1]}), *fields))
    assert bad.error == "day: is no io.debezium.time.Date, as its schema says"


def test_deletes_and_tombstones_give_nothing(source_with):
    row, source = {"at": NOON, "tag": "A"}, source_with()
    deleted = change(None, "d") | {"before": row}
    nothing = [None, b"null", deleted, with_schema(deleted), with_schema(None), {"op": "t", "source": {}}]
    assert [records(source, each) for each in (*nothing, row | {"__deleted": "true"})] == [[]] * 7


def test_other_json_with_the_same_words_is_no_envelope(source_with):
    assert cells(source_with(), {"before": "ok", "after": "alarm"})["after"] == "alarm"
    assert cells(source_with(), {"payload": {"tag": "A"}})["payload.tag"] == "A"
    assert cells(source_with('envelope = "none"'), change({"tag": "A"}))["after.tag"] == "A"


def test_the_topic_key_and_headers_are_columns(source_with):
    found = cells(source_with(), {"v": 1}, key=b"PT-1", headers=[("site", b"north"), ("empty", None)])
    place = {"@topic": "t", "@partition": "2", "@offset": "7", "@key": "PT-1"}
    assert found == place | {"@header.site": "north", "@header.empty": "", "v": "1"}
    assert cells(source_with(), {}, key=FRAME + b'{"schema": {}, "payload": {"id": 4}}')["@key.id"] == "4"


@pytest.mark.parametrize(
    ("payload", "reason", "words"),
    [
        (FRAME + b"\x08PT-1\x02", "not_json", "Avro or Protobuf (schema 42)"),
        (FRAME + b"2", "not_json", "Avro"),
        (b"\xff\xfe", "not_json", "not JSON"),
        (b"[" * 100_000, "too_large", "nested"),
        (FRAME + b" " * (2 << 20), "too_large", "1 MiB"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_says_why(source_with, payload, reason, words):
    (found,) = records(source_with(), payload)
    assert (found.origin, found.reason) == ("t/2@7", reason) and words in found.error


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "give either url"),
        ('url = "kafka://u:hunter2@127.0.0.1"', "url: should be kafka://HOST:PORT"),
        ('url = "kafka://127.0.0.1:0"', "url: should be HOST:PORT"),
        ('broker = "127.0.0.1:1"\nsasl_username = "u"', "needs both sasl_username and sasl_password"),
        ('broker = "127.0.0.1:1"\nsasl_password = "hunter2"', "sasl_password: should be { env"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, words):
    (tmp_path / "sources.toml").write_text(SOURCE + keys)
    with pytest.raises(UserError) as error:
        load_config(tmp_path / "sources.toml")
    assert words in str(error.value) and "hunter2" not in str(error.value)


def test_the_sample_loads():
    (source,) = load_config(ROOT / "streams/sources/kafka/sample.toml").sources
    assert source.settings.connection().servers == ["127.0.0.1:9092"]
