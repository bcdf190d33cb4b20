"""Configurations of an MQTT source, and what its tests ask of the collector."""

from risk_core import format_time
from streams.clock import now_ms
from tests.support.mosquitto import soon

AN_HOUR_AGO = now_ms() - 3_600_000


def source(port, topic, more="", scheme="mqtt"):
    return f"""
        [[sources]]
        kind = "mqtt"
        url = "{scheme}://127.0.0.1:{port}"
        topics = ["{topic}"]
        heartbeat = "1s"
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


def caught_up(collecting):
    """Waits until it has read all that the broker has now."""
    now = now_ms()
    soon(lambda: (collecting.status.good_until or 0) > now and not collecting.collector.spool.bytes)
    return collecting


def beats(collecting, *sites):
    """Waits for a heartbeat that is later than now. Each site beats in its own phase, so name all that matter."""
    now = format_time(now_ms())

    def have_beaten():
        heard = {each["site"] for each in collecting.of("feed") if each["state"] == "up" and each["time"] > now}
        return heard and heard >= set(sites)

    soon(have_beaten)
    return collecting


def states(collecting, kind="alarm"):
    return [each["state"] for each in collecting.of(kind)]
