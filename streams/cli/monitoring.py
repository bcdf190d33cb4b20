"""`monrisk monitoring`."""

from dataclasses import replace
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

import typer

from streams.errors import UserError
from streams.text.wording import counted


def monitoring(
    directory: Annotated[Path, typer.Argument(help="Where to write. It remembers the addresses for the next run.")],
    worker: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="To scrape; repeatable. 127.0.0.1:9750 at first.")
    ] = None,
    collector: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="To scrape; repeatable. If empty, none.")
    ] = None,
    prometheus: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="127.0.0.1:9090 at first.")] = None,
    alertmanager: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="127.0.0.1:9093 at first.")] = None,
    runbook_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Where you publish runbooks/. If empty, Prometheus serves it.")
    ] = None,
) -> None:
    """Write out the alert rules, routing, dashboards and runbooks. Run it again after an upgrade."""
    from streams.monitoring.directory import NEW, read_record, update
    from streams.monitoring.files import monitoring_files

    before = read_record(directory)
    given: dict[str, Any] = {
        "workers": tuple(dict.fromkeys(worker)) if worker else None,
        "collectors": tuple(dict.fromkeys(filter(None, collector))) if collector else None,
        "prometheus": prometheus,
        "alertmanager": alertmanager,
        "runbook_url": runbook_url,
    }
    addresses = replace(before.addresses, **{key: value for key, value in given.items() if value is not None})
    outcome = update(directory, monitoring_files(addresses, directory), addresses, before)

    print(f"{directory}: {counted(len(outcome.written), 'file')} written, {len(outcome.current)} up to date")
    for names, note in (
        (outcome.kept, "kept, with your changes"),
        (outcome.removed, "removed, since it is no longer shipped"),
        (outcome.obsolete, "kept, with your changes, but no longer shipped"),
    ):
        for name in names:
            print(f"{directory / name}: {note}")
    print(_next_steps(directory.resolve(), addresses.runbook_url))
    if outcome.unmerged:
        heading = f"these have changes of yours and were kept; merge each one's {NEW} file into it, and delete that:"
        raise UserError("\n  ".join([heading, *(str(directory / name) for name in outcome.unmerged)]))


def _next_steps(directory: Path, runbook_url: str) -> str:
    def path(name: str) -> str:
        return quote(str(directory / name))

    runbooks = f"start Prometheus with --web.user-assets={path('runbooks')} and its --web.external-url"
    if runbook_url:
        runbooks = f"publish {path('runbooks')} at {runbook_url}"
    return f"""
Prometheus    start it with --config.file={path("prometheus/prometheus.yml")},
              or copy that file's jobs, intervals, rule_files and alerting into yours
Alertmanager  start it with --config.file={path("alertmanager/alertmanager.yml")},
              or copy that file's routes and inhibitions; NOBODY IS NOTIFIED until you fill in its receivers
Grafana       start it with GF_PATHS_PROVISIONING={path("grafana/provisioning")},
              or import the files in {path("grafana/dashboards")}
Runbooks      {runbooks}

Reload those that are running."""
