"""Writes prometheus-rule.yaml from deploy/prometheus/rules.yml. `make kubernetes` runs this."""

from pathlib import Path
from typing import Any

import yaml

HERE = Path(__file__).resolve().parent
HEADER = "# Made from deploy/prometheus/rules.yml by `make kubernetes`. Edit that file, which also has the comments.\n"


class _Dumper(yaml.SafeDumper):
    """Spells repeated values out, and keeps an expression's lines."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def manifest() -> str:
    rules, settings = (
        yaml.safe_load((HERE.parent / "prometheus" / name).read_text("utf-8"))
        for name in ("rules.yml", "prometheus.yml")
    )
    # The rules' holds count on this interval, and the operator's default is longer.
    interval = settings["global"]["evaluation_interval"]
    resource = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "monrisk", "labels": {"app.kubernetes.io/name": "monrisk"}},
        "spec": {"groups": [{"name": group["name"], "interval": interval, **group} for group in rules["groups"]]},
    }
    return HEADER + yaml.dump(resource, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)


if __name__ == "__main__":
    (HERE / "prometheus-rule.yaml").write_text(manifest(), "utf-8")
