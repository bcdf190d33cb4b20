"""Experts' comparisons and nominations, from tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from risk_core import Weighing, weigh
from risk_core.experts import check_preference
from streams.errors import UserError
from streams.mapping.names import folded, plain
from streams.sources.files.small_tables import Names, Record, read_records

_KEYS = ("expert", "element", "factor")


def read_weighings(path: Path, encoding: str | None, notes: list[str]) -> dict[str, Weighing]:
    """By element. The table has a row per pair, with `versus` and `preference`, or the matrices' rows."""
    experts, elements = Names(), Names()
    found: dict[str, dict[str, dict[tuple[str, str], float]]] = defaultdict(lambda: defaultdict(dict))
    records = read_records(path, [_KEYS], encoding, notes)
    factors = {folded(record.text("factor")) for record in records}
    for record in records:
        pairs = found[elements(record.text("element"))][experts(record.text("expert"))]
        for other, column in _cells(record, factors):
            pair, value = (folded(record.text("factor")), folded(other)), record.number(column)
            try:
                check_preference(value)
            except ValueError as error:
                raise record.error(f"{column}: {error}") from None
            if pairs.setdefault(pair, value) != value:
                raise record.error(f"{pair[0]} against {pair[1]} was given as {pairs[pair]:g} before")
    weighings = {}
    for element, comparisons in found.items():
        try:
            weighings[element] = weigh(comparisons)
        except ValueError as error:
            raise UserError(f"{path}: {element}: {error}") from None
    return weighings


def _cells(record: Record, factors: set[str]) -> Iterator[tuple[str, str]]:
    """The other factor of each comparison in a row, and the column that holds its value."""
    if record.header.position("versus") is not None:
        yield record.text("versus"), "preference"
        return
    for name in record.header.names:
        # The last factor needs no row of its own, so a column with a number in it is a factor too.
        cell = record.get(name) if name and plain(name) not in _KEYS else ""
        if cell and (folded(name) in factors or re.match(r"[-+−]?[.,]?\d", cell)):
            yield name, name


def read_nominations(path: Path, encoding: str | None, notes: list[str]) -> list[tuple[str, str]]:
    """An expert who was asked and named nobody has a row with no nominee."""
    people = Names()
    records = read_records(path, [("expert", "nominee")], encoding, notes)
    return [(people(each.text("expert")), people(each.get("nominee") or each.text("expert"))) for each in records]
