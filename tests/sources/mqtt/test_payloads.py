from datetime import datetime

import pytest

from streams.collector.checking import Check
from streams.collector.config import load_config
from streams.errors import UserError
from tests.support.collecting import Collecting, assessed
from tests.support.mqtt_sources import alarm, caught_up, source, states
from tests.support.real_data import alarm_events, dated
from tests.support.tools import ROOT, soon

FLAGS = """
type = "alarm"
columns = { site = "@topic.1", alarm = "@topic.2", state = "@value", time = "@received" }
words.state = { ON = "raised", OFF = "cleared", "1.10" = "acknowledged" }
"""


def test_the_real_journal_gives_the_counts_of_its_replay(mosquitto, tmp_path):
    events = dated(alarm_events())
    with Collecting(tmp_path, source(mosquitto.port, "journal")) as c:
        caught_up(c)
        mosquitto.publish("journal", *events)
        caught_up(c)
    alarms = assessed(c.of("alarm")).alarms
    assert (alarms.timely, alarms.late, c.status.losses) == (284, 20, 0)


def test_objects_arrays_whole_alarms_and_plain_values_become_events(mosquitto, tmp_path):
    (tmp_path / "flags.toml").write_text(FLAGS)
    (tmp_path / "board.toml").write_text(
        'type = "alarm"\n[columns]\nsite = "@topic.1"\nalarm = ["originatorName", "type"]\n'
        'raised = "startTs"\nacknowledged = "ackTs"\ncleared = "clearTs"'
    )
    whole = {
        "id": {"id": "7"},
        "originatorName": "P1",
        "type": "Hot",
        "startTs": 1700000000000,
        "ackTs": 0,
        "clearTs": 0,
    }
    toml = source(mosquitto.port, "mixed/#", 'mapping = ["flags.toml", "board.toml"]', heartbeat="1m")
    with Collecting(tmp_path, toml) as c:
        caught_up(c)
        mosquitto.publish("mixed/north/door", "ON\n", "1.10", '"OFF"', "")
        mosquitto.publish("mixed/south", whole | {"@topic.1": "elsewhere"}, [whole | {"ackTs": 1700000060000}])
        mosquitto.publish("mixed/bad", '{"a": ', b"\xff\x00\x01", "[" * 100_000, "x" * (2 << 20), {"other": 1})
        caught_up(c)
    assert [(each["site"], each["alarm"], each["state"]) for each in c.of("alarm")] == [
        *(("north", "door", state) for state in ("raised", "acknowledged", "cleared")),
        *(("south", "P1/Hot", state) for state in ("raised", "raised", "acknowledged")),
    ]
    assert datetime.fromisoformat(c.of("alarm")[-1]["time"]).timestamp() == 1700000060
    assert [each["reason"] for each in c.rejected] == ["not_json", "not_json", "too_large", "too_large", "no_mapping"]


@pytest.mark.parametrize("qos", [0, 1])
def test_a_retained_value_with_no_time_is_news_only_when_it_changed(mosquitto, relay, tmp_path, qos):
    (tmp_path / "flags.toml").write_text(FLAGS)
    topic = f"kept{qos}/north/door"
    mosquitto.publish(topic, "ON", retain=True, qos=qos)
    with Collecting(tmp_path, source(relay.port, topic, 'mapping = "flags.toml"')) as c:
        assert not states(caught_up(c))
        relay.cut()
        mosquitto.publish(topic, "OFF", retain=True, qos=qos)
        relay.mend()
        assert states(caught_up(c)) == ["cleared"]
        assert c.status.losses  # it is not known when it changed
        relay.cut()
        relay.mend()
        caught_up(c)
        mosquitto.publish(topic, "", retain=True, qos=qos)
        assert states(caught_up(c)) == ["cleared"]
    assert not c.rejected


def test_once_and_check_take_nothing_from_the_session_that_keeps_its_position(mosquitto, tmp_path):
    toml = source(mosquitto.port, "look", 'client_id = "plant-reader"')
    Collecting(tmp_path, toml, once=True).run()
    mosquitto.publish("look", alarm(1))
    mosquitto.publish("look", alarm(2), retain=True)
    assert [each["alarm"] for each in Collecting(tmp_path, toml, once=True, keeps_state=False).run().events] == ["A2"]
    check = Check(load_config(tmp_path / "sources.toml").sources[0])
    report = "\n".join(check.report())
    assert check.passed and "look (retained)" in report and '"A2"' in report
    assert [each["alarm"] for each in Collecting(tmp_path, toml, once=True).run().events] == ["A1", "A2"]


def test_a_silence_past_its_limit_is_not_vouched_for(mosquitto, tmp_path):
    with Collecting(tmp_path, source(mosquitto.port, "quiet", 'max_silence = "1s"')) as c:
        soon(lambda: c.status.losses)
        lost_at = c.status.lost_at  # the next silence moves it on
        assert (c.status.good_until or 0) <= lost_at
        mosquitto.publish("quiet", alarm(1))
        soon(lambda: (c.status.good_until or 0) > lost_at)


@pytest.mark.parametrize(
    ("topic", "more", "scheme", "words"),
    [
        ("a/#/b", "", "mqtt", "no topic filter"),
        ("a+", "", "mqtt", "no topic filter"),
        ("$share/g/a", "", "mqtt", "away from other readers"),
        ("spBv1.0/g/DDATA/#", "", "mqtt", "would miss births"),
        ("a", "", "http", "mqtt://HOST:PORT"),
        ("a", 'ca_file = "sources.toml"', "mqtt", "mqtts://"),
        ("a", 'password = "hunter22"', "mqtt", "holds no secret"),
    ],
)
def test_a_wrong_key_is_refused(tmp_path, topic, more, scheme, words):
    with pytest.raises(UserError, match=words):
        Collecting(tmp_path, source(1, topic, more, scheme))


def test_the_sample_loads():
    assert load_config(ROOT / "streams/sources/mqtt/sample.toml").sources[0].settings.topics == ("plant/+/alarms",)
