"""The commands of deploy/compose.yaml, run with the real programs."""

import json
import os
import subprocess
from contextlib import contextmanager

import pytest
import yaml

from tests.support import compose
from tests.support.monitoring import DEPLOY, Service, webhook
from tests.support.processes import fetch
from tests.support.tools import ROOT, eventually, tool

START = DEPLOY / "alertmanager/start.sh"


def flags(service, **places):
    """Its flags, with the container's paths replaced."""
    pairs = [each.split("=", 1) for each in service["command"]]
    return [f"{flag}={places[value.strip('/')] if value[0] == '/' != value else value}" for flag, value in pairs]


def test_prometheus_takes_its_flags_limits_its_size_and_serves_the_runbooks(tmp_path):
    service = compose.services(PROMETHEUS_RETENTION_SIZE="3GB", PROMETHEUS_URL="https://plant.example/p")["prometheus"]
    (tmp_path / "empty.yml").touch()
    places = {"etc/prometheus/prometheus.yml": tmp_path / "empty.yml", "prometheus": tmp_path / "tsdb"}
    command = [tool("prometheus"), *flags(service, **places, runbooks=ROOT / "docs/runbooks")]
    with Service().running(command, tmp_path / "log") as prometheus:
        assert prometheus.api("v1/status/runtimeinfo")["storageRetention"] == "400d or 3GiB"
        assert fetch(prometheus.url + "/user/danger.md") == (200, (ROOT / "docs/runbooks/danger.md").read_text())


@contextmanager
def alertmanager(directory, **variables):
    service = compose.services(**variables)["alertmanager"]
    program = tool("prometheus-alertmanager", "alertmanager")
    env = {"PATH": os.environ["PATH"], "TMPDIR": str(directory), **service["environment"]}
    command = ["sh", START, program, *flags(service, alertmanager=directory / "data")]
    with Service().running(command, directory / "log", env) as running:
        yield running


def test_the_watchdog_reaches_only_its_own_url_and_links_lead_to_the_external_url(tmp_path):
    groups = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"]
    (rule,) = (rule for group in groups for rule in group["rules"] if "Watchdog" in rule.get("alert", ""))
    labels = [{"alertname": rule["alert"], **rule["labels"]}, {"alertname": "MonriskDangerDiagnosed", "site": "a"}]
    with (
        webhook() as (room_url, room),
        webhook() as (watchdog_url, watchdog),
        alertmanager(
            tmp_path,
            MONRISK_WEBHOOK_URL=room_url,
            MONRISK_WATCHDOG_URL=watchdog_url,
            ALERTMANAGER_URL="https://plant.example/alerts",
        ) as running,
    ):
        # An alert older than group_wait is sent at once.
        alerts = json.dumps([{"labels": each, "startsAt": "2020-01-01T00:00:00Z"} for each in labels]).encode()
        assert fetch(running.url + "/api/v2/alerts", alerts, {"Content-Type": "application/json"})[0] == 200
        eventually(lambda: room and watchdog)
    for received, expected in zip((watchdog, room), labels, strict=True):
        assert all([alert["labels"] for alert in each["alerts"]] == [expected] for each in received)
        assert received[0]["externalURL"] == "https://plant.example/alerts"


def start_script(directory, script=START, **variables):
    """With a stand-in for Alertmanager that prints its configuration."""
    env = {"PATH": os.environ["PATH"], "TMPDIR": str(directory), **variables}
    command = ["sh", script, "sh", "-c", 'cat "${1#*=}"', "-"]
    return subprocess.run(command, env=env, capture_output=True, text=True)


@pytest.mark.parametrize("room", ["", "https://room.example/?a='1'&b=\\1"])
@pytest.mark.parametrize("watchdog", ["", "https://watch.example/?a='1'&b=\\1"])
def test_each_url_is_optional_and_changes_only_its_receiver(tmp_path, room, watchdog):
    expected = yaml.safe_load(START.with_name("alertmanager.yml").read_text())
    receivers = {each["name"]: each for each in expected["receivers"]}
    for name, url, send_resolved in (("control-room", room, True), ("watchdog", watchdog, False)):
        if url:
            receivers[name]["webhook_configs"] = [{"url": url, "send_resolved": send_resolved}]
    result = start_script(tmp_path, MONRISK_WEBHOOK_URL=room, MONRISK_WATCHDOG_URL=watchdog)
    assert yaml.safe_load(result.stdout) == expected
    assert ("notify nobody" in result.stderr) == (not room)


@pytest.mark.parametrize("variable", ["MONRISK_WEBHOOK_URL", "MONRISK_WATCHDOG_URL"])
def test_a_url_with_no_scheme_is_refused_and_not_repeated(tmp_path, variable):
    result = start_script(tmp_path, **{variable: "hooks.example/secret"})
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == f"{variable}: should begin with http:// or https://\n"


def test_a_watchdog_url_with_no_receiver_for_it_is_refused(tmp_path):
    (tmp_path / "start.sh").write_text(START.read_text())
    (tmp_path / "alertmanager.yml").write_text("receivers:\n  - name: control-room\n")
    result = start_script(tmp_path, tmp_path / "start.sh", MONRISK_WATCHDOG_URL="https://watch.example")
    assert result.returncode == 1
    assert f"{tmp_path}/alertmanager.yml has no line '  - name: watchdog'" in result.stderr
