"""A backlog in Mosquitto, read by the whole collector and by paho alone, which parses the JSON and keeps nothing."""

import json
import statistics
import time
from contextlib import closing

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5, MQTTv311
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streams.collector.collecting import Collector
from streams.collector.config import load_config
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt_sources import AN_HOUR_AGO, source

MESSAGES, ROUNDS = 12_000, 3
MAPPING = """
type = "alarm"
columns = { site = "@topic.1", time = "ts", alarm = "tag", state = "event" }
words.state = { ACT = "raised", ACK = "acknowledged" }
"""


def bare(port, topic, version, expected):
    """With the same window as the collector's."""
    rows, subscribed = [], []
    if version == "5":
        client = Client(CallbackAPIVersion.VERSION2, topic, protocol=MQTTv5)
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval, properties.ReceiveMaximum = 600, 2000
        options = {"clean_start": False, "properties": properties}
    else:
        client, options = Client(CallbackAPIVersion.VERSION2, topic, clean_session=False, protocol=MQTTv311), {}
    client.on_message = lambda _c, _u, message: rows.append(json.loads(message.payload))
    client.on_subscribe = lambda *_: subscribed.append(True)
    began = time.perf_counter()
    client.connect("127.0.0.1", port, **options)
    client.subscribe(topic, 1)
    while not subscribed or len(rows) < expected:
        assert not client.loop(1)
    seconds = time.perf_counter() - began
    client.disconnect()
    assert [each["ts"] for each in rows] == list(range(AN_HOUR_AGO, AN_HOUR_AGO + expected))
    return seconds


def collect(folder, expected):
    batches = []
    collector = Collector(
        load_config(folder / "sources.toml"), folder / "state", lambda b: batches.append(b) or 0, True
    )
    began = time.perf_counter()
    collector.run()
    seconds = time.perf_counter() - began
    events = [json.loads(line) for batch in batches for line in batch.splitlines()]
    assert [(each["alarm"], each["state"]) for each in events] == [
        (f"T{n // 2 % 200}", "acknowledged" if n % 2 else "raised") for n in range(expected)
    ]
    return seconds


def one_round(server, folder, version):
    """Events a second, through the collector and the bare client."""
    topic = f"plant/{folder.name}/alarms"
    folder.mkdir()
    (folder / "alarms.toml").write_text(MAPPING)
    keys = f'mapping = "alarms.toml"\nqueue_limit = 0\nversion = "{version}"'
    (folder / "sources.toml").write_text(source(server.port, topic, keys))
    collect(folder, 0)
    bare(server.port, topic, version, 0)
    rows = [{"ts": AN_HOUR_AGO + n, "tag": f"T{n // 2 % 200}", "event": ("ACT", "ACK")[n % 2]} for n in range(MESSAGES)]
    for start in range(0, MESSAGES, 100):
        server.publish(topic, *rows[start : start + 100])
    return MESSAGES / collect(folder, MESSAGES), MESSAGES / bare(server.port, topic, version, MESSAGES)


def measure(directory, report):
    with closing(Mosquitto(directory, "max_queued_messages 0\nset_tcp_nodelay true")) as server:
        for version in ("5", "3.1.1"):
            rounds = [one_round(server, directory / f"mqtt-{version}-{n}", version) for n in range(ROUNDS)]
            ratios = [ours / theirs for ours, theirs in rounds]
            ours, theirs = map(statistics.median, zip(*rounds, strict=True))
            detail = f"{ours:,.0f} events/s against {theirs:,.0f}; {min(ratios):.2f} to {max(ratios):.2f}"
            report(f"MQTT {version} source / bare client", statistics.median(ratios), detail, at_least=0.5)
