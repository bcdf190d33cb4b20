"""Progress bars for long work. They show only on a terminal, and leave nothing behind."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

_T = TypeVar("_T")


def _bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4)


def _escaped(text: str) -> str:
    from rich.markup import escape

    return escape(text)


@contextmanager
def watching(file: BinaryIO, size: int, description: str) -> Iterator[BinaryIO]:
    """The same file, with a bar that follows its position."""
    if not sys.stderr.isatty():
        yield file
        return
    with _bar() as bar:
        yield bar.wrap_file(file, size, description=_escaped(description))


def tracked(items: Iterable[_T], total: int | None, description: str) -> Iterator[_T]:
    if not sys.stderr.isatty():
        yield from items
        return
    with _bar() as bar:
        yield from bar.track(items, total, description=_escaped(description))


@contextmanager
def counting(total: int, description: str) -> Iterator[Callable[[int], None]]:
    """Yields a function that moves the bar on."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with _bar() as bar:
        task = bar.add_task(_escaped(description), total=total)
        yield lambda count: bar.advance(task, count)
