"""Every name that programs can rely on is in interface.txt. A line there is a promise: add lines, and remove none."""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer.main

import risk_core
from risk_core.events import AlarmState, Condition, Event
from risk_core.settings import AlarmSettings, ElementSettings, SiteSettings
from streams.cli import app
from streams.collector.config import KINDS
from streams.live.process import ProcessState
from streams.metrics.collector import Scraper
from tests.support.tools import ROOT


def parameters(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            yield f"python {name}({'*' if each.kind == each.KEYWORD_ONLY else position}:{each.name})"


def library():
    for name in risk_core.__all__:
        value = getattr(risk_core, name)
        yield f"python {name}"
        if inspect.isfunction(value):
            yield from parameters(name, value)
        elif inspect.isclass(value) and value is not risk_core.Plant:
            fields = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            members = {key: each for key, each in vars(value).items() if not key.startswith(("_", "model_"))}
            yield from (f"python {name}.{key}" for key in (*fields, *members, *getattr(value, "model_fields", ())))
            for key, each in members.items():
                if inspect.isfunction(each):
                    yield from parameters(f"{name}.{key}", each)
    yield from parameters("Fleet", risk_core.Fleet)


def modules():
    return {each.name for each in pkgutil.iter_modules(risk_core.__path__) if not each.name.startswith("_")}


def alerts():
    return set(re.findall(r"- (?:alert|record): (\S+)", (ROOT / "deploy/prometheus/rules.yml").read_text()))


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            yield from (f"flag {name} {flag}" for flag in each.opts if flag.startswith("-"))
            if each.envvar:
                yield f"variable {each.envvar}"


def metrics():
    return set(re.findall(r"# TYPE (monrisk_\S+)", Scraper(checkpointed_process()).scrape().decode()))


def checkpointed_process():
    process = ProcessState("kafka")
    process.checkpointed_at = 0
    return process


def source_keys(kind):
    fields = import_module(f"streams.sources.{kind}").Settings.model_fields
    return {each.alias or name for name, each in fields.items()} - {"folder", "time_columns"}


def interface():
    return {
        *library(),
        *(f"module risk_core.{name}" for name in modules()),
        *(f"rule {name}" for name in alerts()),
        *commands(),
        *(f"metric {name}" for name in metrics()),
        *(f"event {kind.__name__.lower()} {field}" for kind in get_args(Event) for field in kind.__annotations__),
        *(f"state {state}" for state in (*get_args(Condition), *get_args(AlarmState))),
        *(f"source {kind} {key}" for kind in KINDS for key in source_keys(kind)),
        *(f"setting {key}" for table in (SiteSettings, ElementSettings, AlarmSettings) for key in table.model_fields),
    }


def test_nothing_promised_is_gone_and_nothing_new_is_unlisted():
    listed, present = set(Path(__file__).with_name("interface.txt").read_text().splitlines()), interface()
    assert not sorted(listed - present), "programs may rely on these"
    assert not sorted(present - listed), "add these to interface.txt"


def test_every_metric_and_setting_is_in_the_manual():
    short = {re.sub("^monrisk_(site_|element_)?", "", name) for name in metrics()}
    for page, names in (
        ("metrics", short),
        ("plant-file", {*SiteSettings.model_fields, *ElementSettings.model_fields}),
    ):
        assert names <= set(re.findall(r"`(\w+)", (ROOT / f"docs/{page}.md").read_text()))
    for kind in KINDS:
        pages = (ROOT / "docs/collect.md").read_text() + (ROOT / f"docs/sources/{kind}.md").read_text()
        assert source_keys(kind) <= set(re.findall(r"(?:`|\[\[sources\.)(\w+)", pages))
