"""The `monrisk` command. Each module holds related commands, and imports heavy libraries only when run."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from streams.cli import calibrate, init, live, monitoring, people, publish, replay, state
from streams.errors import UserError

# Typer's own tracebacks can print local variables, and so passwords.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    init.init,
    live.demo,
    live.run,
    replay.replay,
    publish.simulate,
    publish.send,
    publish.topics,
    state.load,
    state.export,
    state.import_,
    state.repartition,
    monitoring.monitoring,
    calibrate.console,
    calibrate.experts,
    people.checkups,
    people.emergency,
):
    app.command(command.__name__.removesuffix("_"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"monrisk {version('monrisk')}")
        raise typer.Exit


@app.callback()
def _describe(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """The probability that condition monitoring misses a dangerous state, live or from history."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale lacks is no reason to fail
    try:
        app(prog_name="monrisk")
    except UserError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    print(f"monrisk: {message}", file=sys.stderr)
    sys.exit(1)
