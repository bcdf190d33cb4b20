"""The folder that keeps damaged files, and a report of what was done about them."""

from itertools import count
from pathlib import Path

from streams.embedded import files

_SHOWN_REPORTS = 3


class DamageFolder:
    def __init__(self, directory: Path) -> None:
        self._folder = directory / "damaged"
        self._report = self._folder / "report.txt"

    def free_path(self, name: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        return next(path for number in count(1) if not (path := self._folder / f"{name}.{number}").exists())

    def report(self, message: str) -> None:
        self._folder.mkdir(exist_ok=True)
        if message not in self._reports()[-1:]:
            files.append(self._report, [message.encode()])

    def notice(self) -> str | None:
        """It stands, across restarts, until someone has seen it."""
        if not (reports := self._reports()):
            return None
        earlier = f"{len(reports) - _SHOWN_REPORTS:,} earlier reports are in {self._report}."
        parts = [*reports[-_SHOWN_REPORTS:], *([earlier] if len(reports) > _SHOWN_REPORTS else [])]
        return f"{' '.join(parts)} Move {self._folder} away to clear this notice."

    def _reports(self) -> list[str]:
        try:
            return self._report.read_text("utf-8", "replace").splitlines()
        except OSError:
            return []
