"""The workers, the collectors, and the services that alert on them."""

from typing import Any

from grafana_foundation_sdk.builders import dashboard

from grafana import words
from grafana.boards import collectors
from grafana.boards.frame import ROW_SITE, board, variable
from grafana.panels import Figure, graph, link_to, listing
from grafana.queries import first_of, known_sites, labelled
from risk_core import InvalidEvent
from risk_core.events import EVENT_TYPES


def _metric(name: str) -> str:
    return f'{name}{{job="monrisk", instance=~`${{instance:regex}}`}}'


def _rate(label: str, name: str) -> dict[str, str]:
    return {f"{{{{{label}}}}}": f"sum by ({label}) (rate({_metric(name)}[$__rate_interval]))"}


def _tables() -> list[Any]:
    def age(name: str) -> str:
        return f"clamp_min(max by (instance) (time() - {_metric(f'monrisk_last_{name}_timestamp_seconds')}), 0)"

    def if_up(code: int) -> str:
        return first_of("instance", (_metric("monrisk_ready"), code))

    catching_up = _metric("monrisk_site_catching_up")
    workers = {
        "up": Figure(f"min by (instance) ({_metric('up')})", words.READINESS),
        "ready": Figure(f"min by (instance) ({_metric('monrisk_ready')})", words.READINESS),
        "sites": Figure(f"count by (instance) ({catching_up}) or {if_up(0)}"),
        "last assessment": Figure(age("assessment"), unit="s"),
        "last checkpoint": Figure(f"{age('checkpoint')} or {if_up(words.BLANK)}", unit="s"),
        "expired records": Figure(f"max by (instance) ({_metric('monrisk_expired_records_total')})", abnormal_from=1),
    }
    every_site = known_sites('site!=""')
    unheld = labelled(f"({every_site} unless on (site) monrisk_site_catching_up) * 0", "instance", "(none)")
    services = 'min by (job, instance) (up{job=~"prometheus|alertmanager"})'
    return [
        listing(
            "Workers",
            "A worker that is not ready says why at /readyz.",
            ["instance"],
            workers,
            sort=["up", "ready"],
            descending=False,
            size=(12, 7),
        ),
        listing(
            "Sites",
            "Which worker holds each. One that no worker holds is always listed.",
            ["site", "instance"],
            {"current": Figure(f"1 - max by (site, instance) ({catching_up}) or {unheld}", words.READINESS)},
            descending=False,
            links={"site": link_to("site", site=ROW_SITE)},
            size=(6, 7),
        ),
        listing(
            "Alerting",
            "Nobody is paged unless both are up.",
            ["job", "instance"],
            {"up": Figure(services, words.READINESS)},
            descending=False,
            size=(6, 7),
        ),
    ]


def build() -> dashboard.Dashboard:
    accepted, rejected = _rate("type", "monrisk_events_total"), _rate("reason", "monrisk_rejected_events_total")
    lag = {"{{topic}}": f"sum by (topic) ({_metric('monrisk_lag_records')})"}
    rerouted = _rate("instance", "monrisk_rerouted_events_total")
    memory = {"{{instance}}": f"max by (instance) ({_metric('process_resident_memory_bytes')})"}
    panels = [
        *_tables(),
        *collectors.row(),
        graph("Events accepted", "Per second, by type.", accepted, "cps", names=EVENT_TYPES),
        graph("Events rejected", "Per second, by reason.", rejected, "cps", names=InvalidEvent.REASONS),
        graph("Lag", "Records waiting in Kafka.", lag, "short"),
        graph("Events rerouted", "Sent with another key or partitioner.", rerouted, "cps"),
        graph("Processor", "Of one core.", _rate("instance", "process_cpu_seconds_total"), "percentunit"),
        graph("Memory", "Flat once the windows are full.", memory, "bytes").min(0),
    ]
    return board("pipeline", [variable("instance", 'up{job="monrisk"}', several=True)], panels)
