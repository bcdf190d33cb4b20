"""States from a measured value."""

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# For each type of event, its states from the calmest up. The first is that of a value past no threshold.
LEVELS = {"diagnosis": ("ok", "warning", "danger"), "alarm": ("cleared", "raised"), "outage": ("ended", "started")}
_COMPARISONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
_LIMIT = re.compile(r"\s*(>=|>|<=|<)?\s*([-+]?\d+(?:\.\d+)?(?:e[-+]?\d{1,2})?)\s*", re.ASCII)


@dataclass(frozen=True)
class Limit:
    comparison: str
    value: float

    def passed_at(self, deadband: float) -> float:
        return round(self.value - deadband if self.comparison[0] == ">" else self.value + deadband, 12)

    def passed_by(self, value: float, deadband: float) -> bool:
        return bool(_COMPARISONS[self.comparison](value, self.passed_at(deadband)))


def read_limits(given: object) -> tuple[Limit, ...]:
    """A number, a comparison such as "< 2.5", or a list of them."""
    limits = []
    for each in given if isinstance(given, (list, tuple)) and given else (given,):
        if isinstance(each, Limit):
            limits.append(each)
        elif found := _LIMIT.fullmatch(str(each)):
            limits.append(Limit(found[1] or ">=", float(found[2])))
        elif each == "?":
            raise ValueError('is still "?"; fill it in')
        else:
            raise ValueError(f'should be a number, or a comparison such as "< 2.5", not {repr(each)[:40]}')
    return tuple(limits)


def state_at(value: float, kind: str, thresholds: Mapping[str, Sequence[Limit]], deadband: float = 0) -> str:
    """The gravest state whose threshold the value is past, or within `deadband` of."""
    calm, *graver = LEVELS[kind]
    passed = [state for state in graver if any(each.passed_by(value, deadband) for each in thresholds.get(state, ()))]
    return passed[-1] if passed else calm
