"""An emergency's rates from a table or a plant file, and its plot."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from risk_core import Emergency
from risk_core.emergency import RATES
from risk_core.validation import did_you_mean, explain_tables
from streams.errors import UserError
from streams.mapping.names import plain
from streams.sources.files.settings_files import load_plant
from streams.sources.files.small_tables import read_records
from streams.web.charts import Chart, Line, linear_axis

_REQUIRED = tuple(name for name in RATES if Emergency.model_fields[name].is_required())
_STYLES = ("first", "second", "third", "fourth")


def read_rates(path: Path, encoding: str | None, notes: list[str]) -> dict[str, Any]:
    records = read_records(path, [_REQUIRED], encoding, notes)
    given = [name for name in ("hours", *RATES) if records[0].header.position(name) is not None]
    unused = (name for name in records[0].header.names if name and plain(name) not in map(plain, given))
    notes += [f"{path}: the column {name!r} is not used{did_you_mean(name, RATES)}" for name in unused]
    if "hours" in given:
        records.sort(key=lambda record: record.number("hours"))
    elif len(records) > 1:
        raise UserError(f"{path}: has several rows, so it needs a column named hours")
    return {name: [record.number(name) for record in records] for name in given}


def rates_of_site(path: Path, site: str | None) -> dict[str, Any]:
    plant = load_plant(path)
    if site is None and len(plant.sites) == 1:
        (site,) = plant.sites
    if site is not None and site not in plant.sites:
        raise UserError(f"--site: {path} names no {site!r}{did_you_mean(site, plant.sites)}")
    emergency = (plant.unnamed_site if site is None else plant.sites[site]).settings.emergency
    if emergency is None:
        raise UserError(f"{path}: has no emergency table for {site or '[defaults]; see --site'}")
    return emergency.model_dump()


def build_emergency(rates: Mapping[str, Any], source: Path | None) -> Emergency:
    if missing := [f"--{name}" for name in _REQUIRED if name not in rates]:
        raise UserError(f"there are no default rates; give a table, --plant, or {', '.join(missing)}")
    try:
        return Emergency.model_validate(rates)
    except ValidationError as error:
        raise UserError(f"{source or 'the options'}: {explain_tables(error, Emergency)}") from None


def plot(model: Emergency, end_hours: float) -> str:
    from streams.web.rendering import render

    hours = np.linspace(0, end_hours, 241).tolist()
    crew = [{"harm": state.harm, **asdict(state)} for state in map(model.crew, hours)]
    pair = [asdict(model.pair(each)) for each in hours]
    charts = [
        Chart(
            title + " (illustrative rates)" * model.illustrative,
            linear_axis(0, end_hours),
            linear_axis(0, 1),
            [
                Line(name.replace("_", " "), hours, [state[name] for state in states], style)
                for name, style in zip(states[0], _STYLES, strict=True)
            ],
            x_label="hours since the start",
        )
        for title, states in (("The crew", crew), ("A controlling and a controlled person", pair))
    ]
    return render("plot.svg", charts=charts)
