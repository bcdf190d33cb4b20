"""`monrisk init`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from streams.cli import options
from streams.cli.table_options import Encoding
from streams.errors import UserError
from streams.mapping.spellings import DateOrder


def init(
    files: Annotated[list[Path], typer.Argument(help="The plant's exports: tables, workbooks or events.")],
    site: Annotated[str | None, typer.Option(metavar="NAME", help="For tables with no site column.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="For times with none, as Europe/Kyiv.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")] = Path(),
    dates: Annotated[DateOrder | None, typer.Option(help="For dates such as 01/02/2026.")] = None,
    encoding: Encoding = None,
) -> None:
    """Write a plant file and mappings for these exports, and ask what the data cannot tell."""
    from streams.mapping.inference.draft import leave_open
    from streams.onboarding.account import account, open_questions
    from streams.onboarding.steps import Request, prepare
    from streams.onboarding.terminal import TerminalAsker

    request = Request(files, output, site, timezone, dates, encoding)
    setup = prepare(request, TerminalAsker() if sys.stdin.isatty() and sys.stdout.isatty() else leave_open)
    setup.write(output)
    if setup.open_questions:  # the rows were read with stand-ins, so their faults may be none
        options.warn(setup.found.warnings)
        print(account(setup, request), flush=True)
        raise UserError(open_questions(setup, request))
    tally = setup.tally
    options.report_tally(replace(tally, warnings=list(dict.fromkeys(setup.found.warnings + tally.warnings))), False)
    print(account(setup, request), flush=True)
    if tally.rejected > tally.accepted:
        raise UserError(f"most rows were rejected, so a mapping in {output} is wrong; mend it by the causes above")
