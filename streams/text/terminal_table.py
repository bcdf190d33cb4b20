"""Columns of text for a terminal."""

from collections.abc import Sequence

from rich.cells import cell_len


def terminal_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Aligned lines. Nothing is wrapped, cut or read as markup, so names survive a pipe and grep."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(f"  {cell}{' ' * (width - cell_len(cell))}" for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
