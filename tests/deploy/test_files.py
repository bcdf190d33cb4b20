"""What can be checked of the deployment and the dashboards with no Docker engine and no Grafana."""

import json
import re
import subprocess
import sys

import pytest
import typer.main
import yaml

from grafana.generate import DIRECTORY, rendered
from streams.cli import app
from streams.simulator.plant import site_names
from streams.sources.files.settings_files import load_plant
from tests.support.monitoring import DEPLOY
from tests.support.tools import ROOT

SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_compose_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_on_loopback_and_mounts_what_exists(name):
    service = SERVICES[name]
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert re.search(r":v?\d+\.\d+\.\d+", service.get("image") or dockerfile.splitlines()[0])
    assert "test" in service["healthcheck"] or name == "simulator"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert all((DEPLOY / each.split(":")[0]).exists() for each in service["volumes"] if each.startswith("."))
    assert all(":?" in value for key, value in service.get("environment", {}).items() if "PASSWORD" in key)
    if "build" in service:
        assert re.search(r"^USER [1-9]", dockerfile, re.MULTILINE)
        command, *arguments = service["command"]
        assert typer.main.get_command(app).commands[command].make_context(command, arguments).params


def test_the_services_find_each_other():
    files = [*DEPLOY.glob("prometheus/targets/*"), *ROOT.glob("grafana/provisioning/datasources/*")]
    addresses = {each for path in files for each in re.findall(r"([a-z][\w-]*):(\d{4})", path.read_text())}
    listening = {(name, port.rpartition(":")[2]) for name, each in SERVICES.items() for port in each.get("ports", ())}
    assert addresses == {each for each in listening if each[0] not in ("kafka", "grafana")}
    assert list(load_plant(DEPLOY / "plant.toml").sites) == site_names(3)


def test_the_committed_dashboards_are_the_generated_ones():
    assert {path.name: path.read_text() for path in DIRECTORY.iterdir()} == rendered(), "run `make dashboards`"


def test_panels_are_described_show_missing_data_and_link_to_dashboards_that_exist():
    boards = {board["uid"]: board for board in map(json.loads, rendered().values())}
    for board in boards.values():
        for panel in board["panels"]:
            defaults = panel["fieldConfig"]["defaults"]
            assert panel["description"] and "NO DATA" in defaults["noValue"]
            assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
            if panel["type"] == "timeseries":
                assert defaults["unit"] and defaults["custom"]["spanNulls"] is False
            else:
                assert all(target["instant"] for target in panel["targets"])
        links = re.findall(r'"/d/([\w-]+)([^"]*)"', json.dumps(board))
        assert links
        for uid, query in links:
            assert set(re.findall(r"var-(\w+)", query)) <= {each["name"] for each in boards[uid]["templating"]["list"]}
