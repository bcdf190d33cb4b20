"""Measured values, of which a rule tells apart only those that lie between different limits."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streams.mapping.rules import Rule
from streams.mapping.words import SPAN, matches
from streams.sources.files.columnar.codes import Coded, cell_text, coded_cells

_NUMBER = r"^-?[0-9]{1,15}(?:[.,][0-9]{1,20})?$"
_THOUSANDS = r"^[0-9]{1,3},[0-9]{3}$"  # or a decimal comma; only a leading 0 settles it


def limits_of(rule: Rule) -> list[float]:
    """Empty unless nothing but its size decides what state a number is."""
    limits = [each.passed_at(0) for group in rule.thresholds.values() for each in group]
    for pattern in rule.words.get("state", ()):
        if span := SPAN.fullmatch(pattern):
            limits += map(float, span.groups())
        elif re.fullmatch(r"-?\d{1,15}", pattern):
            limits.append(float(pattern))
        elif pattern != "*" and (pattern.startswith("bit ") or not re.search("[a-zA-Z]", pattern)):
            return []
    return sorted(set(limits))


def graded_cells(column: Any, rule: Rule, limits: list[float]) -> Coded:
    """One cell stands for all the numbers on the same limit, or between the same two."""
    thousands = pc.and_not(pc.match_substring_regex(column, _THOUSANDS), pc.starts_with(column, "0"))
    plain = pc.and_not(pc.match_substring_regex(column, _NUMBER), thousands)
    rows = np.flatnonzero(plain.to_numpy(zero_copy_only=False))
    numbers = pc.replace_substring(column.take(rows), ",", ".").cast(pa.string()).cast(pa.float64()).to_numpy()
    grades = np.searchsorted(limits, numbers, "left") + np.searchsorted(limits, numbers, "right")
    stand_ins = np.arange(len(column))
    for grade in np.flatnonzero(np.bincount(grades)):
        alike = rows[grades == grade]
        text = cell_text(column[alike[0]].as_py())
        if rule.thresholds or any(matches(pattern, text) for pattern in rule.words["state"]):
            stand_ins[alike] = alike[0]
    return coded_cells(column.take(stand_ins))
