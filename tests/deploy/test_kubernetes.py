"""What can be checked of deploy/kubernetes with no cluster."""

import copy
import json
import runpy
import subprocess
from functools import reduce
from operator import getitem

import kubernetes_validate
import pytest
import yaml

from tests.support.monitoring import DEPLOY, Service
from tests.support.tools import eventually, free_port, tool

FOLDER = DEPLOY / "kubernetes"
DOCUMENTS = [each for path in sorted(FOLDER.glob("*.yaml")) for each in yaml.safe_load_all(path.read_text())]
MANIFESTS = {each["kind"]: each for each in DOCUMENTS}
POD = MANIFESTS["Deployment"]["spec"]["template"]
(WORKER,) = POD["spec"]["containers"]
(ENDPOINT,) = MANIFESTS["PodMonitor"]["spec"]["podMetricsEndpoints"]


def validate(manifest):
    if manifest["apiVersion"] != "monitoring.coreos.com/v1":
        return [kubernetes_validate.validate(manifest, version, strict=True) for version in ("1.31", "1.37")]
    from cloudcoil.models.prometheus_operator import v1  # takes seconds

    model = getattr(v1, manifest["kind"])
    return model.model_validate_json(json.dumps(manifest), strict=True, extra="forbid", by_name=False)


@pytest.mark.parametrize("manifest", DOCUMENTS, ids=lambda each: each["kind"])
def test_a_manifest_follows_its_schema(manifest):
    assert validate(manifest)


@pytest.mark.parametrize(
    ("kind", "path", "value"),
    [
        ("Deployment", ["spec", "replicas"], "2"),
        ("Deployment", ["spec", "template", "spec", "containers", 0, "readynessProbe"], {}),
        ("PodDisruptionBudget", ["spec", "maxUnavailible"], 1),
        ("ConfigMap", ["data", "plant.toml"], {}),
        ("PodMonitor", ["spec", "podMetricsEndpoints", 0, "honourLabels"], True),
        ("PodMonitor", ["spec", "podMetricsEndpoints", 0, "interval"], "5 seconds"),
        ("PrometheusRule", ["spec", "groups", 0, "rules", 0, "keepFiringFor"], "10s"),
        ("PrometheusRule", ["spec", "groups", 0, "rules", 0, "labels"], {"class": 2}),
    ],
)
def test_a_broken_manifest_is_refused(kind, path, value):
    broken = copy.deepcopy(MANIFESTS[kind])
    reduce(getitem, path[:-1], broken)[path[-1]] = value
    with pytest.raises((kubernetes_validate.ValidationError, ValueError), match=path[-1]):
        validate(broken)


def test_the_prometheus_rule_holds_the_rules_file(tmp_path):
    made = runpy.run_path(FOLDER / "wrap_rules.py")["manifest"]()
    assert (FOLDER / "prometheus-rule.yaml").read_text() == made, "run `make kubernetes`"
    spec, rules = MANIFESTS["PrometheusRule"]["spec"], yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())
    assert spec["groups"] == [{"interval": ENDPOINT["interval"], **group} for group in rules["groups"]]
    (tmp_path / "rules.yml").write_text(json.dumps(spec))
    subprocess.run([tool("promtool"), "check", "rules", tmp_path / "rules.yml"], check=True)


def test_the_parts_find_each_other_and_the_pod_is_confined():
    for kind in ("Deployment", "PodDisruptionBudget", "PodMonitor"):
        assert MANIFESTS[kind]["spec"]["selector"] == {"matchLabels": POD["metadata"]["labels"]}
    ports = {each["name"]: each["containerPort"] for each in WORKER["ports"]}
    probed = [WORKER[f"{name}Probe"]["httpGet"]["port"] for name in ("startup", "liveness", "readiness")]
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert all(f"EXPOSE {ports[name]}\n" in dockerfile for name in (*probed, ENDPOINT["port"]))

    security = POD["spec"]["securityContext"] | WORKER["securityContext"]
    assert f"USER {security['runAsUser']}\n" in dockerfile
    assert security["runAsNonRoot"] and security["readOnlyRootFilesystem"] and not security["allowPrivilegeEscalation"]
    assert (security["capabilities"], security["seccompProfile"]) == ({"drop": ["ALL"]}, {"type": "RuntimeDefault"})


@pytest.fixture
def unready_worker(tmp_path, start):
    """The pod's command, variables and plant file, on loopback and with no broker."""
    ((mount,), (volume,)), plant = (WORKER["volumeMounts"], POD["spec"]["volumes"]), MANIFESTS["ConfigMap"]
    assert (volume["name"], volume["configMap"]["name"]) == (mount["name"], plant["metadata"]["name"])
    for name, text in plant["data"].items():
        (tmp_path / name).write_text(text)
    env = {each["name"]: each["value"].replace(mount["mountPath"], str(tmp_path)) for each in WORKER["env"]}
    env["MONRISK_BROKER"] = f"127.0.0.1:{free_port()}"
    return start(*WORKER["args"], "--host", "127.0.0.1", env=env)


def test_a_worker_with_no_broker_is_left_alive_is_unready_and_can_be_scraped(unready_worker):
    paths = [WORKER[f"{name}Probe"]["httpGet"]["path"] for name in ("startup", "liveness", "readiness")]
    assert [unready_worker.get(path)[0] for path in (*paths, ENDPOINT["path"])] == [200, 200, 503, 200]


def test_the_pod_monitors_settings_give_the_job_and_keep_the_plants_site(tmp_path, start):
    """In a real Prometheus, with the labels that the operator and a cluster with sites of its own would add."""
    runner = start("run", "--plant", DEPLOY / "plant.toml", cwd=tmp_path).ready()
    names = {"targetLabel": "target_label", "sourceLabels": "source_labels"}
    labels = {"site": "data-centre", "__meta_kubernetes_pod_name": "monrisk-abc"}
    job = {
        "job_name": "podMonitor/default/monrisk/0",
        "scrape_interval": "1s",
        "metrics_path": ENDPOINT["path"],
        "honor_labels": ENDPOINT["honorLabels"],
        "relabel_configs": [{names.get(k, k): v for k, v in each.items()} for each in ENDPOINT["relabelings"]],
        "static_configs": [{"targets": [runner.url.removeprefix("http://")], "labels": labels}],
    }
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    command = [tool("prometheus"), f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/tsdb"]
    with Service().running(command, tmp_path / "log") as prometheus:
        found = eventually(lambda: prometheus.query('monrisk_site_catching_up{job="monrisk", instance="monrisk-abc"}'))
    assert {each["metric"]["site"] for each in found} == set(runner.json()["sites"])
