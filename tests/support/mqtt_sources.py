"""Configurations of an MQTT source, and what its tests ask of the collector."""

from risk_core import format_time
from streams.clock import now_ms
from tests.support.collecting import Collecting

AN_HOUR_AGO = now_ms() - 3_600_000


def source(port, topic, more="", scheme="mqtt", heartbeat="1s"):
    """A message with no time of its own needs a long `heartbeat`: after a stall of about one, it counts as late."""
    return f"""
        [[sources]]
        kind = "mqtt"
        url = "{scheme}://127.0.0.1:{port}"
        topics = ["{topic}"]
        heartbeat = "{heartbeat}"
        {more}
    """


def alarm(number, state="raised"):
    return {
        "type": "alarm",
        "site": "s",
        "time": format_time(AN_HOUR_AGO + number),
        "alarm": f"A{number}",
        "state": state,
    }


caught_up, beats = Collecting.caught_up, Collecting.beats


def states(collecting, kind="alarm"):
    return [each["state"] for each in collecting.of(kind)]
