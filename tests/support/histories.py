"""Histories that are long enough for their start to become final, and files of them."""

from risk_core import format_time
from risk_core.timebase import DAY, HOUR
from streams.simulator.events import simulate
from streams.simulator.plant import MISSED_ELEMENT, SILENT_ELEMENT, Incident, site_names
from tests.support.events import write_events


def long_history(end, days=3, sites=1):
    """A plant file and events of two elements a site, with transitions on the first day and on the last."""
    start, names = end - days * DAY, site_names(sites)
    incidents = [Incident("silent-monitor", start + 2 * HOUR), Incident("missed-fault", start + 9 * HOUR)]
    incidents += [Incident("alarm-flood", end - 5 * HOUR), Incident("power-cut", end - 3 * HOUR)]
    plant = "".join(f"[sites.{name}]\nobserved_since = {format_time(start)}\n" for name in names)
    kept = (MISSED_ELEMENT, SILENT_ELEMENT)
    plant += "".join(f"[sites.{name}.elements.{element}]\n" for name in names for element in kept)
    events = simulate(names, start, end - 1, 1, incidents)
    return plant, [each for each in events if each["type"] not in ("diagnosis", "finding") or each["element"] in kept]


def one_file_per_kind(directory, events):
    kinds = sorted({each["type"] for each in events})
    return [write_events(directory / f"{kind}.jsonl", [e for e in events if e["type"] == kind]) for kind in kinds]


def withdrawals(records):
    return [each for each in records if each.get("withdrawn")]
