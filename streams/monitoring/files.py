"""The shipped files, with the user's addresses in place of Compose's."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from streams.errors import UserError

# written to -> kept in. pyproject.toml and deploy/Dockerfile list these too.
FOLDERS = {
    "prometheus": "deploy/prometheus",
    "alertmanager": "deploy/alertmanager",
    "runbooks": "docs/runbooks",
    "grafana/dashboards": "grafana/dashboards",
    "grafana/provisioning": "grafana/provisioning",
}
_SUFFIXES = (".yml", ".json", ".md", ".sh")


@dataclass(frozen=True)
class Addresses:
    workers: tuple[str, ...] = ("127.0.0.1:9750",)
    prometheus: str = "127.0.0.1:9090"
    alertmanager: str = "127.0.0.1:9093"
    runbook_url: str = ""  # empty if Prometheus serves them
    collectors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        servers = [("--worker", each) for each in self.workers] + [("--collector", each) for each in self.collectors]
        for flag, address in (*servers, ("--prometheus", self.prometheus), ("--alertmanager", self.alertmanager)):
            port = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", address, re.ASCII)
            if not (port and 0 < int(port[1]) < 65536):
                # The value is not repeated: it could be a URL with a password in it.
                raise UserError(f"{flag}: should be one HOST:PORT, with no http:// and no path")
        if self.runbook_url and not re.fullmatch(r"https?://[\w\[][\w.~:/@%+,=\[\]-]*", self.runbook_url):
            raise UserError("--runbook-url: should be a folder's http:// or https:// URL, with no space, quote, ? or #")


def monitoring_files(addresses: Addresses, directory: Path) -> dict[str, str]:
    """Each file's text, by its path in `directory`."""
    files = _shipped()
    targets = {
        f"prometheus/targets/{name}.yml": f"- targets: {json.dumps(servers)}\n"
        for name, servers in (("workers", addresses.workers), ("collectors", addresses.collectors))
    }
    swaps = {
        "prometheus:9090": addresses.prometheus,
        "alertmanager:9093": addresses.alertmanager,
        # Grafana expands variables in its provisioning files.
        "/etc/grafana/dashboards": _quoted(directory.resolve() / "grafana/dashboards").replace("$", "$$"),
    }
    if addresses.runbook_url:
        swaps["{{ $externalURL }}/user/"] = addresses.runbook_url.rstrip("/") + "/"
    pattern = re.compile("|".join(map(re.escape, swaps)))
    for name in files:
        if name.endswith(".yml"):
            files[name] = pattern.sub(lambda found: swaps[found[0]], files[name])
    return files | targets


def _quoted(path: Path) -> str:
    return json.dumps(str(path), ensure_ascii=False)


def _shipped() -> dict[str, str]:
    here = Path(__file__).parent
    root = here / "shipped" if (here / "shipped").is_dir() else here.parents[1]  # a wheel, or else a checkout
    files: dict[str, str] = {}
    for name, folder in FOLDERS.items():
        paths = sorted(path for path in (root / folder).rglob("[!.]*") if path.suffix in _SUFFIXES)
        if not paths:
            raise UserError(f"{root / folder}: is missing from this installation; install monrisk again")
        files |= {f"{name}/{path.relative_to(root / folder).as_posix()}": path.read_text("utf-8") for path in paths}
    return files
