import zlib
from contextlib import closing

import pytest

from risk_core import format_time
from streams.clock import now_ms
from streams.sources.mqtt.sparkplug.payload import decode
from streams.sources.payloads import BadPayload
from tests.support.collecting import Collecting, standing_downs
from tests.support.mosquitto import SparkplugClients
from tests.support.mqtt_sources import AN_HOUR_AGO, beats, caught_up, source, states
from tests.support.tools import ROOT, soon

COLD = """
type = "diagnosis"
columns = { site = "@device", element = "@metric", state = "@value", time = "@timestamp" }
thresholds = { danger = "> -5" }
"""
# Shows each value as it was read.
VALUES = """
type = "alarm"
columns = { site = "@node", alarm = ["@metric", "@value"], time = "@timestamp" }
constants.state = "raised"
"""
ROWS = 'type = "alarm"\ncolumns = { site = "@node", alarm = ["Tag", "Level"], state = "State", time = "At" }'


@pytest.fixture(scope="module")
def clients(mosquitto):
    with closing(SparkplugClients(mosquitto.port)) as clients:
        yield clients


def payload(*metrics):
    return {"timestamp": now_ms(), "metrics": list(metrics)}


def metric(name, kind, value, **more):
    return {"alias" if isinstance(name, int) else "name": name, "type": kind, "value": value, **more}


def born(clients, node, *devices):
    clients.call(node, "publishNodeBirth", payload(metric("Node Control/Rebirth", "Boolean", False)))
    for device in devices:
        clients.call(node, "publishDeviceBirth", device, payload(metric("air", "Int32", -20, alias=7)))


def send(clients, node, device, value):
    clients.call(node, "publishDeviceData", device, payload(metric(7, "Int32", value)))


def cold_store(folder, port, group, more=""):
    (folder / "cold.toml").write_text(COLD)
    return Collecting(folder, source(port, f"spBv1.0/{group}/#", f'mapping = "cold.toml"\n{more}'))


def listening(collecting):
    """With no node heard, it says so and does not catch up."""
    soon(lambda: collecting.status.losses)
    return collecting


def test_every_kind_of_metric_is_read_or_refused(mosquitto, clients, tmp_path):
    (tmp_path / "values.toml").write_text(VALUES)
    (tmp_path / "rows.toml").write_text(ROWS)
    motor = {"templateRef": "Motor", "isDefinition": False, "metrics": [metric("rpm", "Int16", -3)]}
    columns, types = ["Tag", "Level", "State", "At"], ["String", "Int32", "String", "DateTime"]
    table = {"numOfColumns": 4, "columns": columns, "types": types, "rows": [["P1", -2, "cleared", AN_HOUR_AGO]]}
    birth = payload(
        metric("Motor", "Template", {"isDefinition": True, "metrics": [metric("rpm", "Int16", 0)]}),
        metric("a", "Int32", -12, alias=0),
        metric("b", "Int8", -128),
        metric("c", "Int64", -5),
        metric("d", "UInt32", 4294967284),
        metric("e", "Float", 0.1),
        metric("f", "Boolean", True),
        metric("g", "String", "Hot", timestamp=AN_HOUR_AGO),
        metric("h", "Double", None),
        metric("i", "Double", 3.5, properties={"Quality": {"type": "Int32", "value": 500}}),
        metric("m", "Template", motor, alias=2),
        metric("table", "DataSet", table),
        metric("blob", "Bytes", "AAAA"),
    )
    data = payload(metric(0, "Int32", 1, isHistorical=True, timestamp=AN_HOUR_AGO), metric(2, "Template", motor))
    toml = source(mosquitto.port, "spBv1.0/kinds/#", 'mapping = ["values.toml", "rows.toml"]', heartbeat="1m")
    with Collecting(tmp_path, toml) as c:
        listening(c)
        clients.call("kinds/n", "publishNodeBirth", birth)
        clients.call("kinds/n", "publishNodeData", data, {"compress": True, "algorithm": "GZIP"})
        # By hand, with no datatype, as the specification advises for data: alias 0, int_value 4294967283, seq 2.
        mosquitto.publish("spBv1.0/kinds/NDATA/n", bytes.fromhex("1208 1000 50f3ffffff0f 1802"), qos=0)
        caught_up(c)
    expected = "a/-12 b/-128 c/-5 d/4294967284 e/0.1 f/true g/Hot h/null i/null m/rpm/-3 P1/-2 m/rpm/-3 a/-13"
    assert [each["alarm"] for each in c.of("alarm")] == expected.split()
    assert c.of("alarm")[6]["time"] == c.of("alarm")[10]["time"] < c.of("alarm")[0]["time"]
    assert [each["reason"] for each in c.rejected] == ["invalid_field"]


def test_deaths_cut_off_their_own_sites_from_when_they_arrive(mosquitto, clients, tmp_path):
    with cold_store(tmp_path, mosquitto.port, "deaths") as c:
        listening(c)
        born(clients, "deaths/one", "north", "south")
        beats(c, "north", "south")  # so that east beats in another phase
        born(clients, "deaths/two", "east")
        # That of another connection: bdSeq 9, where the birth had 0.
        mosquitto.publish("spBv1.0/deaths/NDEATH/one", b"\x12\x0b\x0a\x05bdSeq\x20\x08\x58\x09")
        both_alive = format_time(now_ms())
        assert not beats(c, "north", "south", "east").status.cut_off
        clients.call("deaths/one", "publishDeviceDeath", "north", payload())
        assert caught_up(c).status.cut_off == {"north"}
        clients.call("deaths/one", "crash")
        soon(lambda: len(standing_downs(c.events)) == 2)
        assert c.status.cut_off == {"north", "south"}
        assert all(each["time"] > both_alive for each in standing_downs(c.events))
        born(clients, "deaths/one", "south")
        assert caught_up(c).status.cut_off == {"north"}


def test_aliases_outlive_a_restart_and_a_missed_message_is_a_gap(mosquitto, clients, tmp_path):
    with cold_store(tmp_path, mosquitto.port, "kept") as c:
        listening(c)
        born(clients, "kept/n", "north", "south")
        caught_up(c)
    with cold_store(tmp_path, mosquitto.port, "kept") as c:
        assert listening(c).status.good_until is None  # the node may have died meanwhile
        for value in [-12] * 259 + [3]:  # past the wrap of the sequence number
            send(clients, "kept/n", "north", value)
        assert states(caught_up(c), "diagnosis") == ["ok"] * 259 + ["danger"]
        assert (c.status.losses, c.status.cut_off) == (2, set())  # the absence, and the wait for the node
        clients.call("kept/n", "incrementSeqNum")
        send(clients, "kept/n", "north", -12)
        assert (caught_up(c).status.losses, c.status.cut_off) == (3, {"south"})


@pytest.mark.parametrize("rebirth", [False, True])
def test_a_late_subscriber_vouches_for_nothing_and_asks_for_a_birth_only_if_told_to(
    mosquitto, clients, tmp_path, rebirth
):
    node = f"late{rebirth}/n"
    born(clients, node, "north")
    with cold_store(tmp_path, mosquitto.port, f"late{rebirth}", f"rebirth = {str(rebirth).lower()}") as c:
        listening(c)
        for _ in range(2):
            send(clients, node, "north", -12)
        soon(lambda: len(c.rejected) == 2 and c.status.losses == 2)
        assert "alias 7 is in no birth" in str(c.rejected[0])
        assert (c.status.good_until, c.of("diagnosis")) == (None, [])
        if rebirth:
            soon(lambda: clients.call(node, "commands"))
        born(clients, node, "north")
        assert states(caught_up(c), "diagnosis") == ["ok"]
    assert clients.call(node, "commands") == [["Node Control/Rebirth", True]] * rebirth


def field(number, data):
    length, size = b"", len(data)
    while size > 127:
        length, size = length + bytes([size & 127 | 128]), size >> 7
    return (
        bytes([number << 3 | 2] if number < 16 else [(number << 3 | 2) & 127 | 128, 1]) + length + bytes([size]) + data
    )


def test_a_payload_that_is_too_large_too_deep_or_no_protobuf_is_refused():
    deep = b""
    for _ in range(500):
        deep = field(2, field(18, deep))
    swelling = field(4, b"SPBV1.0_COMPRESSED") + field(5, zlib.compress(bytes(5 << 20)))
    for data, words in [(deep, "too deeply"), (swelling, "over the limit"), (b'{"a": 1}', "not a Sparkplug")]:
        with pytest.raises(BadPayload, match=words):
            decode(data)


def test_the_manuals_flags_are_raised_once_however_often_the_node_is_born(mosquitto, clients, tmp_path):
    manual = (ROOT / "docs/sources/mqtt.md").read_text()
    (tmp_path / "flags.toml").write_text(manual.rpartition("```toml")[2].partition("```")[0])
    toml = source(mosquitto.port, "spBv1.0/flags/+/n/#", 'mapping = "flags.toml"\nhistorical = true')
    with Collecting(tmp_path, toml) as c:
        listening(c)
        for value in (True, True, None, True, False):
            flags = payload(metric("Alarms/Hot", "Boolean", value), metric("Running", "Boolean", True))
            clients.call("flags/n", "publishNodeBirth", flags)
        past = metric("Alarms/Dry", "Boolean", True, isHistorical=True, timestamp=AN_HOUR_AGO)
        clients.call("flags/n", "publishNodeData", payload(past))
        assert (states(caught_up(c)), c.rejected) == (["raised", "cleared", "raised"], [])
    assert c.of("alarm")[-1]["time"] == format_time(AN_HOUR_AGO)
