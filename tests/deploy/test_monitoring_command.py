"""`monrisk monitoring`: what it writes, and what a second run leaves alone."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

from streams.monitoring.directory import RECORD, Outcome, read_record, update
from streams.monitoring.files import Addresses
from tests.support import compose
from tests.support.monitoring import Service
from tests.support.processes import fetch, monrisk
from tests.support.tools import ROOT, eventually, tool


def contents(directory):
    paths = [path for path in directory.rglob("*") if path.is_file() and path.name != RECORD]
    return {str(path.relative_to(directory)): path.read_text() for path in paths}


def check_with_the_real_tools(directory):
    checked = subprocess.check_output([tool("promtool"), "check", "config", directory / "prometheus/prometheus.yml"])
    assert b"rules found" in checked and b"WARNING" not in checked
    subprocess.run([tool("amtool"), "check-config", directory / "alertmanager/alertmanager.yml"], check=True)


def runbook_links(directory):
    groups = yaml.safe_load((directory / "prometheus/rules.yml").read_text())["groups"]
    return {rule["annotations"]["runbook_url"] for group in groups for rule in group["rules"] if "alert" in rule}


def test_with_no_flag_the_files_are_valid_and_name_nothing_of_compose(tmp_path):
    directory = tmp_path / "my files, {all}"
    monrisk("monitoring", directory)
    check_with_the_real_tools(directory)
    settings = "".join(text for name, text in contents(directory).items() if name.endswith(".yml"))
    assert not re.findall(rf"\b(?:{'|'.join(compose.services())}):\d+|/etc/", settings)

    provisioning = directory / "grafana/provisioning"
    sources = yaml.safe_load((provisioning / "datasources/monrisk.yml").read_text())["datasources"]
    assert [each["url"] for each in sources] == ["http://127.0.0.1:9090", "http://127.0.0.1:9093"]
    (provider,) = yaml.safe_load((provisioning / "dashboards/monrisk.yml").read_text())["providers"]
    assert contents(Path(provider["options"]["path"])) == contents(ROOT / "grafana/dashboards")


def test_the_printed_flags_start_services_that_find_the_worker_each_other_and_the_runbooks(tmp_path, start):
    worker, prometheus, alertmanager, directory = start("run", cwd=tmp_path), Service(), Service(), tmp_path / "a b"
    addresses = ["--prometheus", prometheus.address, "--alertmanager", alertmanager.address]
    said = monrisk("monitoring", directory, "--worker", worker.url.removeprefix("http://"), *addresses).stdout
    config, routing, assets = (shlex.split(each)[0] for each in re.findall(r"--[\w.-]+='[^']*'", said))
    own = [f"--storage.path={tmp_path}/am", "--cluster.listen-address="]
    with (
        alertmanager.running([tool("prometheus-alertmanager", "alertmanager"), routing, *own], tmp_path / "am.log"),
        prometheus.running(
            [tool("prometheus"), config, assets, f"--storage.tsdb.path={tmp_path}/db"], tmp_path / "log"
        ),
    ):
        expected = {worker.url, prometheus.url, alertmanager.url}
        eventually(lambda: {"http://" + each["metric"]["instance"] for each in prometheus.query("up == 1")} == expected)
        (found,) = prometheus.api("v1/alertmanagers")["activeAlertmanagers"]
        assert found["url"].startswith(alertmanager.url)
        links = runbook_links(directory)
        assert {fetch(each.replace("{{ $externalURL }}", prometheus.url))[0] for each in links} == {200}


def test_addresses_are_remembered_and_runbook_links_can_lead_elsewhere(tmp_path):
    flags = ["--worker", "w1.example:1", "--worker", "[::1]:2", "--runbook-url", "https://wiki.example/monrisk/"]
    monrisk("monitoring", tmp_path, *flags)
    monrisk("monitoring", tmp_path, "--alertmanager", "am.example:3", "--collector", "c.example:4")
    check_with_the_real_tools(tmp_path)
    files = contents(tmp_path)
    assert yaml.safe_load(files["prometheus/targets/workers.yml"]) == [{"targets": ["w1.example:1", "[::1]:2"]}]
    assert yaml.safe_load(files["prometheus/targets/collectors.yml"]) == [{"targets": ["c.example:4"]}]
    assert "am.example:3" in files["prometheus/targets/alertmanagers.yml"]
    links = runbook_links(tmp_path)
    assert links and {each.replace("https://wiki.example/monrisk/", "runbooks/") for each in links} <= files.keys()


def test_the_command_says_what_it_kept_and_fails_while_a_merge_is_owed(tmp_path):
    monrisk("monitoring", tmp_path)
    workers = tmp_path / "prometheus/targets/workers.yml"
    workers.write_text("mine")
    assert f"{workers}: kept, with your changes" in monrisk("monitoring", tmp_path).stdout
    assert f"\n  {workers}" in monrisk("monitoring", tmp_path, "--worker", "w.example:1", status=1).stderr
    assert workers.read_text() == "mine" and "w.example:1" in workers.with_suffix(".yml.new").read_text()


def release(directory, **files):
    return update(directory, files, Addresses(), read_record(directory))


def test_an_upgrade_replaces_and_removes_only_what_the_user_left_alone(tmp_path):
    release(tmp_path, **dict.fromkeys(["same", "newer", "edited", "both", "gone", "gone_edited", "deleted"], "1"))
    for name in ("edited", "both", "gone_edited", "own", "added_over_own"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "deleted").unlink()

    second = {"same": "1", "newer": "2", "edited": "1", "both": "2", "deleted": "1", "added_over_own": "2"}
    assert release(tmp_path, **second) == Outcome(
        written=["newer", "deleted"],
        current=["same"],
        kept=["edited"],
        unmerged=["both", "added_over_own"],
        removed=["gone"],
        obsolete=["gone_edited"],
    )
    mine = dict.fromkeys(["edited", "both", "gone_edited", "own", "added_over_own"], "mine")
    assert contents(tmp_path) == second | mine | {"both.new": "2", "added_over_own.new": "2"}

    assert release(tmp_path, **second).unmerged == ["both", "added_over_own"]
    (tmp_path / "both.new").unlink()  # merged
    (tmp_path / "added_over_own").unlink()  # given up
    third = release(tmp_path, **second)
    assert (third.unmerged, third.kept) == ([], ["edited", "both"])
    assert contents(tmp_path) == second | mine | {"added_over_own": "2"}


def test_a_half_merged_new_file_is_not_overwritten_by_the_same_release(tmp_path):
    (tmp_path / "rules").write_text("mine")
    release(tmp_path, rules="1")
    (tmp_path / "rules.new").write_text("half merged")
    assert release(tmp_path, rules="1").unmerged == ["rules"]
    assert contents(tmp_path) == {"rules": "mine", "rules.new": "half merged"}


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--worker", "worker"),
        ("--prometheus", "http://user:secret@host:9090"),
        ("--alertmanager", "host:70000"),
        ("--runbook-url", 'https://wiki.example/"secret'),
    ],
)
def test_a_bad_address_is_named_and_nothing_is_written(tmp_path, flag, value):
    said = monrisk("monitoring", tmp_path / "out", flag, value, status=1).stderr
    assert said.startswith(f"monrisk: {flag}: should be") and "secret" not in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("record", ["{", '{"format": 2}', '{"digests": {"../elsewhere": ""}}'])
def test_a_bad_record_is_named_and_nothing_is_written(tmp_path, record):
    (tmp_path / RECORD).write_text(record)
    assert f"{tmp_path / RECORD}: is damaged" in monrisk("monitoring", tmp_path, status=1).stderr
    assert not contents(tmp_path)


def test_a_file_in_the_directorys_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    assert f"{tmp_path}/file: is not a directory" in monrisk("monitoring", tmp_path / "file", status=1).stderr
