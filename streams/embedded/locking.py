"""Keeps a second process out of a directory of state."""

import fcntl
import os
from pathlib import Path

from streams.errors import UserError


def lock_directory(directory: Path, holder: str, option: str, mode: int) -> int:
    """The lock is held until this descriptor is closed, or the process ends. `option` chooses another directory."""
    descriptor = os.open(directory / "lock", os.O_CREAT | os.O_RDWR, mode)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError):
            raise UserError(f"{directory}: is in use by another {holder}; choose another with {option}") from None
        raise
    return descriptor
