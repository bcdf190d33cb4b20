"""`monrisk checkups` and `monrisk emergency`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from risk_core.timebase import HOUR, SECOND, format_duration
from streams.calibration.absences import Group, plan_group, read_groups
from streams.calibration.emergency_rates import build_emergency, plot, rates_of_site, read_rates
from streams.calibration.toml_text import inline_table, key
from streams.cli import options
from streams.cli.options import duration_ms
from streams.cli.table_options import Encoding
from streams.errors import UserError
from streams.text.terminal_table import terminal_table

_MOST_ROWS = 100_000
Site = Annotated[str | None, typer.Option(metavar="NAME", help="The site in the plant file; else [defaults].")]


def _number(description: str) -> Any:
    return typer.Option(metavar="N", help=description)


def _table_name(site: str | None, name: str) -> str:
    return f"[defaults.{name}]" if site is None else f"[sites.{key(site)}.{name}]"


def checkups(
    file: Annotated[Path | None, typer.Argument(help="A table of means, or of absences and headcounts.")] = None,
    days_between_absences: Annotated[float | None, _number("With no table: the mean time between absences.")] = None,
    absence_days: Annotated[float | None, _number("With no table: the mean absence.")] = None,
    checkup_days: Annotated[float | None, _number("The time a check-up takes, where the table has none.")] = None,
    min_group: Annotated[int, typer.Option(min=2, help="Groups of fewer people are withheld.")] = 5,
    site: Site = None,
    encoding: Encoding = None,
    as_toml: options.AsToml = False,
    as_json: options.AsJson = False,
) -> None:
    """Find the best interval between check-ups for each age group."""
    notes: list[str] = []
    groups: dict[str, Group]
    if file is not None and days_between_absences is None and absence_days is None:
        groups = read_groups(file, checkup_days, min_group, encoding, notes)
    elif file is None and not (days_between_absences is None or absence_days is None or checkup_days is None):
        groups = {"all": plan_group("the options", days_between_absences, absence_days, checkup_days)}
    else:
        raise UserError("give a table, or all of --days-between-absences, --absence-days and --checkup-days")
    options.warn(notes)
    if as_json:
        found = {name: {**means, **asdict(plan)} for name, (means, plan) in groups.items()}
        print(json.dumps({"groups": found, "warnings": notes}, indent=1))
        return
    if not as_toml:
        header = ["group", "days between absences", "days absent", "best interval, days", "efficiency", "if yearly"]
        rows = [
            [
                name,
                *(
                    f"{days:.1f}"
                    for days in (means["days_between_absences"], means["absence_days"], plan.interval_days)
                ),
                *(f"{share:.3f}" for share in (plan.efficiency, plan.yearly_efficiency)),
            ]
            for name, (means, plan) in groups.items()
        ]
        print(*terminal_table([header, *rows]), "", sep="\n")
    print(_table_name(site, "checkups"))
    print(*(f"{key(name)} = {inline_table(means)}" for name, (means, _) in groups.items()), sep="\n")


def emergency(
    file: Annotated[Path | None, typer.Argument(help="A table of rates per hour, by hours since the start.")] = None,
    plant: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the rates from a plant file.")] = None,
    site: Site = None,
    failure: Annotated[float | None, _number("λ per hour: a working crew fails.")] = None,
    exposure: Annotated[float | None, _number("λ1 per hour: it comes under a hazard.")] = None,
    escape: Annotated[float | None, _number("μ1 per hour: it gets clear again.")] = None,
    recovery: Annotated[float | None, _number("μ2 per hour: a failed crew recovers.")] = None,
    controlling_failure: Annotated[float | None, _number("The controlling person's λ, if not the crew's.")] = None,
    controlling_recovery: Annotated[float | None, _number("The controlling person's μ2.")] = None,
    duration: Annotated[str, typer.Option(help="How long after the start.")] = "8h",
    every: Annotated[str, typer.Option(metavar="DURATION", help="The spacing of the rows.")] = "30m",
    plot_file: Annotated[Path | None, typer.Option("--plot", metavar="FILE.svg", help="Draw the curves.")] = None,
    encoding: Encoding = None,
    as_toml: options.AsToml = False,
    as_json: options.AsJson = False,
) -> None:
    """Follow a crew's state, and the chance of harm, through an emergency."""
    end_ms, every_ms = duration_ms("--duration", duration, SECOND), duration_ms("--every", every, SECOND)
    if end_ms // every_ms > _MOST_ROWS:
        raise UserError(f"--every: {every} gives over {_MOST_ROWS:,} rows")
    if file is not None and plant is not None:
        raise UserError("give the rates in a table or in --plant, not both")
    if plot_file is not None and plot_file.suffix.lower() != ".svg":
        raise UserError(f"--plot: {plot_file} should end in .svg")
    notes: list[str] = []
    rates = read_rates(file, encoding, notes) if file else rates_of_site(plant, site) if plant else {}
    flags = {"failure": failure, "exposure": exposure, "escape": escape, "recovery": recovery}
    flags |= {"controlling_failure": controlling_failure, "controlling_recovery": controlling_recovery}
    model = build_emergency(rates | {name: rate for name, rate in flags.items() if rate is not None}, file or plant)
    options.warn(notes + ["these rates are illustrative"] * model.illustrative)
    if plot_file is not None:
        plot_file.write_text(plot(model, end_ms / HOUR), encoding="utf-8")
    states = {}
    for time in (*range(0, end_ms, every_ms), end_ms):
        crew = model.crew(time / HOUR)
        states[time] = {**asdict(crew), "harm": crew.harm, **asdict(model.pair(time / HOUR))}
    if as_json:
        found = [{"hours": time / HOUR, **state} for time, state in states.items()]
        print(json.dumps({"illustrative": model.illustrative, "states": found}, indent=1))
    elif as_toml:
        print(_table_name(site, "emergency"))
        print(
            *(f"{name} = {json.dumps(value)}" for name, value in model.model_dump(exclude_defaults=True).items()),
            sep="\n",
        )
    else:
        rows = [[format_duration(time), *(f"{p:.4f}" for p in state.values())] for time, state in states.items()]
        print(*terminal_table([["after", *(name.replace("_", " ") for name in states[0])], *rows]), sep="\n")
