"""Operator error from the design of the console (Kostyukov and Naumenko 2016, eq. 3 to 11)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from risk_core.miss_probability import in_series
from risk_core.validation import did_you_mean, read_toml

CONSOLE_FORMAT = 1
_RESULTS = ("perception", "decision", "execution")

PAPER_CONSOLE = """\
# The console that Kostyukov and Naumenko (2016) assess. Each number is the chance that one step fails.
[steps]
lamp_size = 0.0003               # 6 to 12 mm
lamp_count = 0.0002              # one or two in a group
lamp_steady = 0.0004
lamp = { series = ["lamp_size", "lamp_count", "lamp_steady"] }
banner = 0.016
visual_signal = { redundant = ["lamp", "banner"] }                  # eq. 3; the paper's eq. 6 leaves it out

# A moving, vertical scale; its length, divisions, spacing, ratio, zones and direction.
scale = { series = [0.003, 0.0005, 0.0003, 0.0002, 0.0018, 0.0001, 0.0001, 0.0001] }   # eq. 4
text = 0.0003                    # the paper names two more terms here, and prints no value for them
display = { redundant = ["text", "scale"] }
digits = 0.005
search = 0.001
reading = { series = ["display", "digits", "search"] }              # eq. 5

detection = 0.013
sight = { redundant = ["detection", "reading"] }                    # eq. 6
voice = 0.001
perception = { redundant = ["sight", "voice"] }                     # eq. 7
judgement = 0.005
decision = { redundant = ["voice", "judgement"] }                   # eq. 9
execution = 0.027
machine_execution = 0.011        # pumps and compressors
"""


class InvalidConsole(ValueError):
    """A console description that cannot be used. The message names the step and the cause."""


@dataclass(frozen=True)
class Console:
    errors: Mapping[str, float]  # of every step, in the description's order
    formulas: Mapping[str, str]  # of the steps that are made of others

    @property
    def response_error(self) -> float:
        """L0: perception and decision together."""
        return float(in_series(self.errors["perception"], self.errors["decision"]))

    def execution_error(self, kind: str) -> float:
        general = self.errors["execution"]
        return self.errors.get("machine_execution", general) if kind == "machine" else general

    def operator_error(self, kind: str) -> float:
        """Eq. 10 for a general element, and eq. 11 for a machine."""
        return float(in_series(self.response_error, self.execution_error(kind)))


def parse_console(text: str = PAPER_CONSOLE) -> Console:
    """Read a description's TOML. Steps in series combine as 1 − Π(1 − p), redundant ones as Π p."""
    document = read_toml(text, CONSOLE_FORMAT, InvalidConsole)
    steps = document.get("steps")
    if not isinstance(steps, dict) or document.keys() - {"format", "steps"}:
        raise InvalidConsole("should hold one table, [steps]; `monrisk console --template` shows the form")
    for name in _RESULTS:
        if name not in steps:
            raise InvalidConsole(f"steps.{name}: is required")
    parts = {name: _parts(name, step, steps) for name, step in steps.items()}
    needs = {name: [part for part in each if isinstance(part, str)] for name, (_, each) in parts.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InvalidConsole(f"steps: these are made of each other: {', '.join(error.args[1][1:])}") from None
    errors: dict[str, float] = {}
    for name in order:
        how, each = parts[name]
        values = [errors[part] if isinstance(part, str) else float(part) for part in each]
        errors[name] = float(in_series(*values)) if how == "series" else math.prod(values)
    formulas = {name: f"{how}: {', '.join(map(str, each))}" for name, (how, each) in parts.items() if how}
    return Console({name: errors[name] for name in steps}, formulas)


def _parts(name: str, step: Any, steps: Mapping[str, Any]) -> tuple[str, list[Any]]:
    how, parts = "", [step]
    if isinstance(step, dict):
        how, parts = next(iter(step.items()), ("", []))
        if len(step) != 1 or how not in ("series", "redundant") or not isinstance(parts, list) or not parts:
            raise InvalidConsole(f"steps.{name}: should be a number, {{ series = [...] }} or {{ redundant = [...] }}")
    for part in parts:
        if isinstance(part, str):
            if part not in steps:
                raise InvalidConsole(f"steps.{name}: there is no step {part!r}{did_you_mean(part, steps)}")
        elif type(part) not in (int, float) or not 0 <= part <= 1:
            raise InvalidConsole(f"steps.{name}: a chance of error should be from 0 to 1, not {repr(part)[:40]}")
    return how, parts
