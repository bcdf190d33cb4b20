"""Writing the files into a directory, again and again, without losing what the user changed there."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, StringConstraints, ValidationError

from streams.errors import UserError
from streams.monitoring.files import Addresses

RECORD = ".monrisk-monitoring.json"
NEW = ".new"  # none of the three programs loads a file that ends so

_Name = Annotated[str, StringConstraints(pattern=r"^(\w[\w .-]*/)*\w[\w .-]*$")]  # cannot lead out of the directory


class Record(BaseModel):
    """What the last run was given and what it offered. A file with another digest is the user's."""

    format: Literal[1] = 1
    addresses: Addresses = Addresses()
    digests: dict[_Name, str] = {}


@dataclass
class Outcome:
    written: list[str] = field(default_factory=list)
    current: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)  # changed by the user only
    unmerged: list[str] = field(default_factory=list)  # changed on both sides
    removed: list[str] = field(default_factory=list)
    obsolete: list[str] = field(default_factory=list)  # no longer shipped, and changed by the user


def read_record(directory: Path) -> Record:
    path = directory / RECORD
    try:
        return Record.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Record()
    except NotADirectoryError:
        raise UserError(f"{directory}: is not a directory") from None
    except (ValidationError, UserError):
        raise UserError(
            f"{path}: is damaged, or from a later release; delete it and give the addresses again, "
            "and every file that differs is kept as yours"
        ) from None


def update(directory: Path, files: dict[str, str], addresses: Addresses, before: Record) -> Outcome:
    outcome, digests = Outcome(), {}
    for name, text in files.items():
        path, beside, content = directory / name, directory / (name + NEW), text.encode()
        digests[name] = offered = _digest(content)
        found, last = _digest_of(path), before.digests.get(name)
        if found == offered:
            outcome.current.append(name)
        elif found in (None, last):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            outcome.written.append(name)
        else:
            if offered != last:
                beside.write_bytes(content)
            (outcome.unmerged if beside.exists() else outcome.kept).append(name)
            continue
        if _digest_of(beside) in (offered, last):
            beside.unlink(missing_ok=True)
    for name in sorted(before.digests.keys() - files.keys()):
        found = _digest_of(directory / name)
        if found == before.digests[name]:
            (directory / name).unlink()
            outcome.removed.append(name)
        elif found is not None:
            outcome.obsolete.append(name)
    draft = directory / (RECORD + NEW)
    draft.write_text(Record(addresses=addresses, digests=digests).model_dump_json(indent=2), "utf-8")
    draft.replace(directory / RECORD)
    return outcome


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.exists() else None
