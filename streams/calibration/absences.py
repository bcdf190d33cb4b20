"""Age groups' absences, from tables. This is health data: nothing but a group's means leaves this module."""

from collections import defaultdict
from pathlib import Path

from risk_core import CheckupPlan, plan_checkups
from risk_core.checkups import absence_means
from streams.errors import UserError
from streams.sources.files.small_tables import Names, Record, read_records

Group = tuple[dict[str, float], CheckupPlan]  # the means as a plant file takes them, and their result

_MEANS = ("group", "days_between_absences", "absence_days")
_TOTALS = ("group", "headcount", "absences", "days_absent")


def plan_group(place: str, between: float, absence: float, checkup: float) -> Group:
    means = {"days_between_absences": between, "absence_days": absence, "checkup_days": checkup}
    try:
        return means, plan_checkups(**means)
    except ValueError as error:
        raise UserError(f"{place}: {error}") from None


def read_groups(
    path: Path, checkup_days: float | None, least_people: int, encoding: str | None, notes: list[str]
) -> dict[str, Group]:
    names, rows = Names(), defaultdict(list)
    for record in read_records(path, [_MEANS, _TOTALS], encoding, notes):
        # A total, less the groups shown, would give a withheld one away.
        if record.get("group").casefold() not in ("total", "totals", "sum"):
            rows[names(record.text("group"))].append(record)
    groups, withheld = {}, 0
    for name, records in rows.items():
        first = records[0]
        if _people(records) < least_people:
            withheld += 1
            continue
        if checkup_days is None and not all(record.get("checkup_days") for record in records):
            raise first.error("checkup_days: give it in a column, or with --checkup-days")
        checkup, *others = {record.number("checkup_days", checkup_days) for record in records}
        if others:
            raise first.error(f"checkup_days: differs between the rows of {name}")
        if first.header.position("days_between_absences") is not None:
            if len(records) > 1:
                raise records[1].error(f"group: {name} has a row already")
            means = first.number("days_between_absences"), first.number("absence_days")
        elif any(record.number("absences") or record.number("days_absent") for record in records):
            means = _means_of_totals(name, records)
        else:
            notes.append(f"{name}: is left out; with no absence, its time between absences is unknown")
            continue
        groups[name] = plan_group(first.place, *means, checkup)
    if withheld:
        # Not even by name: in a table of persons, the group column could hold one.
        notes.append(f"{withheld} of {len(rows)} groups withheld for having under {least_people} people; merge them")
    if not groups:
        raise UserError(f"{path}: no group is left: {'; '.join(notes)}")
    return groups


def _people(records: list[Record]) -> float:
    """The rows of one period add up, and other periods count the same people again."""
    if records[0].header.position("headcount") is None:
        return float("inf")
    by_period: dict[str, float] = defaultdict(float)
    for record in records:
        by_period[record.get("period") or record.get("year")] += record.number("headcount")
    return max(by_period.values())


def _means_of_totals(name: str, records: list[Record]) -> tuple[float, float]:
    person_years = sum(record.number("headcount") * record.number("years", 1) for record in records)
    absences, days = (sum(record.number(column) for record in records) for column in ("absences", "days_absent"))
    try:
        return absence_means(person_years, absences, days)
    except ValueError as error:
        raise records[0].error(f"{name}: {error}") from None
