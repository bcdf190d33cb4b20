"""An OPC UA server, `monrisk run --collect`, Prometheus and Alertmanager together."""

from contextlib import ExitStack

from tests.support.monitoring import alertmanager, prometheus, webhook
from tests.support.opcua import NodeServer, source
from tests.support.processes import Server
from tests.support.relay import Relay
from tests.support.tools import eventually

SITE = "cold-store"


def test_an_unanswered_alarm_pages_and_a_cut_link_shows_as_a_lost_feed(tmp_path):
    with ExitStack() as stack:
        plant = stack.enter_context(NodeServer(tmp_path))
        relay = stack.enter_context(Relay(plant.port))
        (tmp_path / "plant.toml").write_text(f'[sites.{SITE}]\nstep = "1s"\ndeadlines.high = "1s"\n')
        (tmp_path / "sources.toml").write_text(source(relay.port, heartbeat="5s"))  # it waits two for an answer
        files = ("--plant", tmp_path / "plant.toml", "--collect", tmp_path / "sources.toml")
        runner = Server(tmp_path / "runner.log", "run", *files, "--data", tmp_path / "data")
        stack.callback(runner.kill)
        url, received = stack.enter_context(webhook())
        manager = stack.enter_context(alertmanager(tmp_path, url))
        monitoring = stack.enter_context(prometheus(tmp_path, [runner.url], [manager.url], interval="1s"))

        def site():
            return runner.json()["sites"][SITE]

        def paged(name):
            alerts = [alert for each in received for alert in each["alerts"] if alert["status"] == "firing"]
            return [each["labels"]["site"] for each in alerts if each["labels"]["alertname"] == name]

        plant.area(name="Tank")
        plant.alarm(area="Tank", name="Level")
        eventually(lambda: runner.metrics().value("monrisk_site_feed_up", site=SITE, feed="alarms") == 1)
        plant.set(name="Tank.Level", value=95)
        assert eventually(lambda: paged("MonriskAlarmOverdue")) == [SITE]
        assert (site()["alarms"]["late"], site()["basis"]["p_h"]) == (1, "measured")
        assert not monitoring.query("site:monrisk_feed_lost")

        relay.cut()
        eventually(lambda: site()["basis"]["p_h"] == "lost")
        eventually(lambda: monitoring.query(f'site:monrisk_feed_lost{{site="{SITE}", feed="alarms"}}'))
        assert runner.metrics().value("monrisk_source_up", kind="opcua") == 0
        assert "lost" in runner.get("/")[1]
