"""What can be checked of the deployment with no Docker engine."""

import re
import subprocess
import sys

import pytest
import typer.main

from streams.cli import app
from streams.collector.config import KINDS, load_config
from streams.simulator.plant import site_names
from streams.sources.files.settings_files import load_plant
from tests.support import compose
from tests.support.monitoring import DEPLOY
from tests.support.tools import ROOT

SERVICES = compose.services()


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
    assert all(value == "required" for key, value in service.get("environment", {}).items() if "PASSWORD" in key)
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


def test_the_collectors_file_loads_its_image_has_every_client_and_its_state_is_kept():
    service, dockerfile = SERVICES["collector"], (DEPLOY / "Dockerfile").read_text()
    mounts = {each.split(":")[1]: each.split(":")[0] for each in service["volumes"]}
    _, file, _, state, *_ = service["command"]
    folder, _, name = file.rpartition("/")
    assert load_config(DEPLOY / mounts[folder] / name, load_plant(DEPLOY / "plant.toml")).sources
    assert mounts[state] == "collector" and f"-o monrisk -m 700 {state}\n" in dockerfile
    assert f"/source[{','.join(KINDS)}]" in dockerfile and service["profiles"] == ["collector"]


def test_the_env_example_names_every_variable_with_its_default():
    example = dict(re.findall(r"^#?([A-Z_]+)=(.*)", (DEPLOY / ".env.example").read_text(), re.MULTILINE))
    assert example.keys() == set(re.findall(r"\$\{(\w+)", compose.TEXT))
    assert compose.services(**example) == SERVICES  # so it holds no password either
    manual = (ROOT / "docs/deploy.md").read_text()
    assert [name for name in example if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("variables", "published", "advertised"),
    [
        ({}, "127.0.0.1", "127.0.0.1"),
        ({"KAFKA_ADDRESS": "192.0.2.7"}, "192.0.2.7", "192.0.2.7"),
        ({"KAFKA_ADDRESS": "0.0.0.0", "KAFKA_HOSTNAME": "kafka.example"}, "0.0.0.0", "kafka.example"),
    ],
)
def test_kafka_sends_its_clients_to_where_it_is_published_and_opens_nothing_else(variables, published, advertised):
    services = compose.services(**variables)
    kafka = services.pop("kafka")
    assert kafka["ports"] == [f"{published}:9092:9092"]
    assert kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"] == f"INTERNAL://kafka:19092,HOST://{advertised}:9092"
    assert services.items() <= SERVICES.items()
