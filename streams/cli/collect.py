"""`monrisk collect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streams.cli import options
from streams.cli.options import DEFAULT_HOST, KafkaOptions, setting
from streams.errors import UserError
from streams.text.wording import counted

if TYPE_CHECKING:
    from streams.collector.collecting import Collector
    from streams.collector.config import Config

COLLECTOR_PORT = 9751


@options.with_option_groups
def collect(
    kafka: KafkaOptions,
    file: Annotated[Path, typer.Argument(help="The sources (TOML).")],
    url: Annotated[str | None, setting("url", "Post the events to this runner.", metavar="URL")] = None,
    token: Annotated[str | None, setting("token", "What the runner wants a POST to carry.")] = None,
    once: Annotated[bool, typer.Option("--once", help="Read what is there, and exit.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Show a few records and their events; send nothing.")] = False,
    state: Annotated[
        Path | None, setting("state", "Where positions and the spool are kept; FILE-state by default.", metavar="DIR")
    ] = None,
    plant: Annotated[
        Path | None, setting("plant", "Take names, the site and the zone from it.", metavar="FILE")
    ] = None,
    host: options.Host = DEFAULT_HOST,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"For metrics; by default {COLLECTOR_PORT}, if it is free.")
    ] = None,
    allow_host: options.AllowHost = None,
    read_token: options.ReadToken = None,
) -> None:
    """Follow SQL, OPC UA, MQTT and Kafka sources; write their events to stdout, to --broker or to --url."""
    import asyncio

    from streams.collector.collecting import Collector
    from streams.collector.config import load_config
    from streams.collector.outputs import Output, ToKafka, ToRunner, to_stdout
    from streams.sources.files.settings_files import load_plant

    options.set_up_logging()
    config = load_config(file, None if plant is None else load_plant(plant)).keeping_state_in(state)
    if check:
        return _check(config)
    # An address named on the command line wins over a broker that may only be in the environment.
    output: Output = ToRunner(url, token) if url else ToKafka(kafka.connection()) if kafka.broker else to_stdout
    # A report from a database needs all of it, every time.
    folder = config.state or (None if once and output is to_stdout else config.usual_state)
    collector = Collector(config, folder, output, once)
    if once:
        return _read_once(collector)
    from streams.collector.service import run_collector
    from streams.web.access import Address, allowed_hosts

    address = Address(host, COLLECTOR_PORT if port is None else port, allowed_hosts(allow_host or ()), read_token)
    return asyncio.run(run_collector(collector, address, port_is_optional=port is None))


def _check(config: "Config") -> None:
    from streams.collector.checking import Check

    checks = [Check(source) for source in config.sources]
    for each in checks:
        print("\n".join(each.report()), flush=True)
    if failed := sum(not each.passed for each in checks):
        raise UserError(f"{counted(failed, 'source')} failed or gave no event")


def _read_once(collector: "Collector") -> None:
    collector.run()
    for each in collector.statuses:
        counts = (
            f"{counted(each.records, 'record')}, {counted(each.events, 'event')}, {each.rejected.total():,} rejected"
        )
        options.note(f"{each.name}: {counts}")
    if collector.output_trouble:
        raise UserError(f"not everything was sent: {collector.output_trouble}")
    if failed := [
        each.name for each in collector.statuses if each.trouble or (each.rejected.total() and not each.events)
    ]:
        raise UserError(f"{', '.join(failed)}: failed or gave no event, so the result is not whole")
