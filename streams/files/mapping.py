"""Mapping files: how a table's columns and words become events. docs/tables.md describes the keys."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from risk_core.validation import Table, explain_tables, read_toml
from streams.errors import UserError
from streams.files.encodings import check_encoding
from streams.files.local_times import read_zone
from streams.files.plant_file import read_settings_text
from streams.files.sheets import Header, plain
from streams.files.spellings import DateOrder

MAPPING_FORMAT = 1
EventType = Literal["diagnosis", "alarm", "outage", "shift"]
REQUIRED: dict[str, tuple[str, ...]] = {
    "alarm": ("alarm", "state"),
    "outage": ("factor", "state"),
    "shift": ("operator", "tenure_years"),
    "diagnosis": ("element", "state"),
}
# In a table with one row per alarm or outage, these columns hold the time of each state.
LIFE_STAGES = {"alarm": ("raised", "acknowledged", "cleared"), "outage": ("started", "ended")}
STAGES = tuple(stage for stages in LIFE_STAGES.values() for stage in stages)
_Field = Literal[
    "type",
    "site",
    "time",
    "state",
    "element",
    "actual",
    "alarm",
    "priority",
    "by",
    "until",
    "operator",
    "tenure_years",
    "factor",
    "id",
    "raised",
    "acknowledged",
    "cleared",
    "started",
    "ended",
]
FIELDS: tuple[_Field, ...] = get_args(_Field)
_Texts = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: value if isinstance(value, (list, tuple)) else (value,)),
    Field(min_length=1),
]


def _known_zone(name: str) -> str:
    read_zone(name)
    return name


def _filled_in(value: object) -> str:
    if value == "?":
        raise ValueError('is still "?"; fill it in')
    return str(value)


class Rule(Table):
    """One kind of event that each row gives."""

    type: EventType | None = None
    columns: dict[_Field, _Texts] = Field(default_factory=dict)
    constants: dict[_Field, Annotated[str, BeforeValidator(_filled_in)]] = Field(default_factory=dict)
    words: dict[_Field, dict[str, _Texts]] = Field(default_factory=dict)
    only: dict[str, _Texts] = Field(default_factory=dict)  # column -> the values of the rows to read

    def over(self, base: "Rule") -> "Rule":
        """This rule, with what it leaves unsaid taken from `base`. Its own words are tried first."""
        words = {
            field: own | {word: value for word, value in base.words.get(field, {}).items() if word not in own}
            for field, own in self.words.items()
        }
        return Rule(
            type=self.type or base.type,
            columns={k: v for k, v in base.columns.items() if k not in self.constants} | self.columns,
            constants=base.constants | self.constants,
            words=base.words | words,
            only=base.only | self.only,
        )

    def kind(self) -> str | None:
        """The type of event, if it is the same for every row."""
        given = {*self.columns, *self.constants}
        if self.type or "type" in given:
            return self.type or self.constants.get("type")
        return next((kind for kind, fields in REQUIRED.items() if set(fields) - {"state"} <= given), None)

    def lacks(self) -> list[str]:
        given, kind = {*self.columns, *self.constants}, self.kind()
        if kind not in REQUIRED:
            return [field for field in ("type", "time") if field not in given]
        if LIFE_STAGES.get(kind, ("",))[0] in given and "time" not in given:
            given |= {"time", "state"}
        return [field for field in ("time", *REQUIRED[kind]) if field not in given]


class _MappingFile(Rule):
    format: int = MAPPING_FORMAT
    layout: str | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    dates: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(check_encoding)] | None = None
    events: tuple[Rule, ...] = ()

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.layout is not None and self.layout not in _layout_tables():
            raise ValueError(f"layout: should be one of {', '.join(_layout_tables())}, not {self.layout!r}")
        return self


@dataclass(frozen=True)
class Mapping:
    name: str
    rules: tuple[Rule, ...]
    timezone: str | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    note: str | None = None  # a warning that goes with every table read this way

    @property
    def column_names(self) -> list[str]:
        names = (name for rule in self.rules for group in (*rule.columns.values(), rule.only) for name in group)
        return list(dict.fromkeys(names))

    def missing_from(self, header: Header) -> list[str]:
        present = set(map(plain, header.names))
        return [name for name in self.column_names if plain(name) not in present]


def load_mapping(path: Path) -> list[Mapping]:
    """More than one if it builds on a layout that has several forms."""
    try:
        file = _MappingFile.model_validate(read_toml(read_settings_text(path), MAPPING_FORMAT, ValueError))
    except ValidationError as error:
        raise UserError(f"{path}: {explain_tables(error, _MappingFile)}") from None
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    mappings = []
    for base in [Mapping("", (Rule(),))] if file.layout is None else layouts(file.layout):
        shared = file.over(base.rules[0])
        rules = tuple(rule.over(shared) for rule in file.events) or (shared,)
        for rule in rules:
            if rule.lacks():
                raise UserError(f"{path}: give a column or a constant for {' and '.join(rule.lacks())}")
        # A layout's zone belongs to its own time column.
        zone = (None if "time" in file.columns else base.timezone) or file.timezone
        mappings.append(Mapping(str(path), rules, zone, file.dates or base.dates, file.encoding))
    return mappings


@cache
def _layout_tables() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("layouts.toml").read_text("utf-8"))


@cache
def layouts(only: str | None = None) -> list[Mapping]:
    """The vendors' layouts. Of one layout's forms, the one that uses most columns comes first."""
    found = []
    for name, table in _layout_tables().items():
        if only in (None, name):
            base = Rule.model_validate({key: value for key, value in table.items() if key in Rule.model_fields})
            for form in table.get("forms", [{}]):
                rule = Rule(columns=form.get("columns", {})).over(base)
                found.append(Mapping(name, (rule,), form.get("timezone"), table.get("dates"), note=table.get("note")))
    return found


def native_mapping(header: Header) -> Mapping | None:
    """For a table whose columns are named after the event fields."""
    present = set(map(plain, header.names))
    fields = [field for field in FIELDS if plain(field) in present]
    rule = Rule(columns={field: (field,) for field in fields if field not in STAGES or "time" not in fields})
    return None if rule.lacks() else Mapping("event fields", (rule,))
