"""Rows of units or totals, which would make a column of flags or numbers look like one of words."""

from dataclasses import replace

from streams.mapping.inference.sample import Sample
from streams.mapping.inference.times import find_times, is_time

_EDGE = 2  # how many rows at each end of a table are looked at


def without_stray_rows(sample: Sample) -> Sample:
    """Only for inference: reading still rejects such a row, and says so."""
    names = {name for time in find_times(sample.columns) for name in time.column.names}
    positions = [n for n, name in enumerate(sample.names) if name in names]

    def kept(rows: list[list[str]]) -> list[list[str]]:
        edges = {*range(len(rows))[:_EDGE], *range(len(rows))[-_EDGE:]}
        strays = {n for n in edges if not any(is_time(rows[n][each]) for each in positions)}
        return [row for n, row in enumerate(rows) if n not in strays]

    parts = [replace(each, first_rows=kept(each.first_rows), later_rows=kept(each.later_rows)) for each in sample.parts]
    left = sum(len(each.first_rows) + len(each.later_rows) for each in parts)
    return Sample(sample.names, parts) if positions and len(sample.rows) > left > len(sample.rows) / 2 else sample
