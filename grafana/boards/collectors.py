"""The pipeline dashboard's row of live sources, and of the processes that read them."""

from typing import Any

from grafana import words
from grafana.panels import Figure, listing
from grafana.queries import first_of

_SOURCE = "source, kind, instance"
_UP = "monrisk_source_up"
_COLLECTORS_GONE = "instance:monrisk_collector_expected and on (job, instance) up == 0"
_SOURCES_GONE = f"present_over_time({_UP}[6h]) and on (job, instance) up == 0"
_NONE_MISSING = f'up{{job="monrisk"}} == 1 unless on () ({_COLLECTORS_GONE})'


def _last_hour(name: str) -> str:
    """It has no value once the source's process is gone."""
    counted = f"round(sum by ({_SOURCE}) (increase(monrisk_source_{name}_total[1h]))) and on ({_SOURCE}) {_UP}"
    return f"{counted} or {first_of(_SOURCE, (_UP, 0))}"


def row() -> list[Any]:
    age = f"clamp_min(time() - max by ({_SOURCE}) (monrisk_source_caught_up_timestamp_seconds), 0)"
    sources = {
        "state": Figure(f"min by ({_SOURCE}) ({_UP}) or {first_of(_SOURCE, (_SOURCES_GONE, 2))}", words.SOURCES),
        "last caught up": Figure(f"{age} or {first_of(_SOURCE, (_UP, words.BLANK))}", unit="s"),
        "sites cut off": Figure(f"max by ({_SOURCE}) (monrisk_source_cut_off_sites)", abnormal_from=1),
        "events": Figure(_last_hour("events")),
        "rejected": Figure(_last_hour("rejected_records"), abnormal_from=1),
        "gaps": Figure(_last_hour("losses"), abnormal_from=1),
    }
    spool = "max by (instance) (monrisk_collector_spool_bytes / monrisk_collector_spool_limit_bytes)"
    answering = first_of("instance", ("monrisk_collector_output_up", 1), (_COLLECTORS_GONE, 0))
    collectors = {
        "up": Figure(answering, words.READINESS),
        "sending": Figure("min by (instance) (monrisk_collector_output_up)", words.READINESS),
        "spool": Figure(spool, unit="percentunit", abnormal_from=0.8),
    }
    return [
        listing(
            "Sources",
            "Every collector's live sources. Events, rejected records and gaps are those of the last hour.",
            _SOURCE.split(", "),
            sources,
            descending=False,
            none_while=_NONE_MISSING,
            size=(16, 7),
        ),
        listing(
            "Collectors",
            "Events wait in the spool while they cannot be sent. When it is full, no source is read.",
            ["instance"],
            collectors,
            sort=["up", "sending"],
            descending=False,
            none_while=_NONE_MISSING,
            size=(8, 7),
        ),
    ]
