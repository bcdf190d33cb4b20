"""The templates, and how they write numbers and times."""

from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from risk_core.timebase import span
from streams.text import wording
from streams.text.explanations import certainty, explain_certainty, losses, set_aside, shown_class
from streams.text.zoned_times import wall_time


@cache
def asset(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text("utf-8")


def render(template: str, zone: tzinfo = UTC, **values: Any) -> str:
    return _environment().get_template(template).render(zone=zone, **values)


@pass_context
def _local(context: Context, instant: int) -> str:
    return wall_time(instant, context["zone"])


def _fixed(value: float | None, digits: int = 4) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def _link(**query: str | None) -> str:
    """Relative, so that the page works behind a proxy under any path."""
    return "?" + urlencode({name: value for name, value in query.items() if value is not None})


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"local": _local, "fixed": _fixed, "span": span, "counted": wording.counted}
    environment.filters |= {"per_year": wording.per_year, "long_span": wording.long_span}
    environment.globals |= {"asset": asset, "link": _link, "shown_class": shown_class, "causes": wording.CAUSE_WORDS}
    environment.globals |= {"losses": losses, "set_aside": set_aside, "trials_of": wording.trials_of}
    environment.globals |= {"factor_titles": wording.FACTOR_TITLES, "factor_causes": wording.FACTOR_CAUSES}
    environment.globals |= {"certainty": certainty, "explain_certainty": explain_certainty}
    return environment
