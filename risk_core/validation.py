"""What the readers of events and of TOML files share, and their errors in plain words."""

import difflib
import tomllib
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

from risk_core.timebase import RFC_3339, explain_bad_time

Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class Table(BaseModel):
    """A TOML table. An unknown key is an error: a mistyped one must not fall back to a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def read_toml(text: str, readable_format: int, refusal: type[Exception]) -> dict[str, Any]:
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise refusal(f"not valid TOML: {error}") from None
    if document.get("format", readable_format) != readable_format:
        raise refusal(f"format: this release reads format {readable_format}, not {document['format']!r}")
    return document


def did_you_mean(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def explain_tables(error: ValidationError, *tables: type[Table]) -> str:
    """The first few problems, each after its key. `tables` are those whose keys the file may hold."""
    keys = [key for table in tables for key in table.model_fields]
    problems = []
    for each in error.errors(include_url=False):
        if each["type"] == "extra_forbidden":
            key = str(each["loc"][-1])
            cause = "does not belong in this table" if key in keys else f"unknown key{did_you_mean(key, keys)}"
        elif each["type"] in ("model_type", "dict_type"):
            cause = "should be a table"
        elif each["type"] == "too_short" and each["input"]:
            continue  # only because its items were refused
        else:
            cause = explain(each)
        problems.append(f"{'.'.join(map(str, each['loc']))}: {cause}".removeprefix(": "))
    return "; ".join(problems[:5])


def explain(error: ErrorDetails) -> str:
    kind, given = error["type"], error["input"]
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "string_pattern_mismatch":
        if error["ctx"]["pattern"] == RFC_3339:
            return explain_bad_time(given)
        return f"{given[:40]!r} holds a control character"
    message = error["msg"].removeprefix("Input ").removeprefix("String ")
    return f"{message}, not {'null' if given is None else repr(given)[:60]}"
