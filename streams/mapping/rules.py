"""Which of a record's columns and words give which fields of an event."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from risk_core.validation import Table
from streams.mapping.header import Header
from streams.mapping.names import plain
from streams.mapping.spellings import DateOrder

EventType = Literal["diagnosis", "alarm", "outage", "shift", "finding", "feed"]
REQUIRED: dict[str, tuple[str, ...]] = {
    "alarm": ("alarm", "state"),
    "outage": ("factor", "state"),
    "shift": ("operator", "tenure_years"),
    "diagnosis": ("element", "state"),
    "finding": ("element", "actual"),
    "feed": ("feed", "state"),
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
    "feed",
    "revision",
    "retracted",
]
FIELDS: tuple[_Field, ...] = get_args(_Field)
_Texts = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: value if isinstance(value, (list, tuple)) else (value,)),
    Field(min_length=1),
]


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
            kind = self.type or self.constants.get("type")
        else:
            kind = next((kind for kind, fields in REQUIRED.items() if set(fields) - {"state"} <= given), None)
        # The truth about an element, with no word of what its monitor said, is a finding.
        return "finding" if kind == "diagnosis" and "actual" in given and "state" not in given else kind

    def lacks(self) -> list[str]:
        given, kind = {*self.columns, *self.constants}, self.kind()
        if kind not in REQUIRED:
            return [field for field in ("type", "time") if field not in given]
        if LIFE_STAGES.get(kind, ("",))[0] in given and "time" not in given:
            given |= {"time", "state"}
        return [field for field in ("time", *REQUIRED[kind]) if field not in given]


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


def native_mapping(header: Header) -> Mapping | None:
    """For a table whose columns are named after the event fields."""
    present = set(map(plain, header.names))
    fields = [field for field in FIELDS if plain(field) in present]
    rule = Rule(columns={field: (field,) for field in fields if field not in STAGES or "time" not in fields})
    return None if rule.lacks() else Mapping("event fields", (rule,))
