"""Writes that a kill or a full disk cannot leave half done."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

_BLOCK_BYTES = 1 << 20


def size_of(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def append(path: Path, lines: Iterable[bytes]) -> None:
    data = memoryview(b"".join(line + b"\n" for line in lines))
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise
    if not size:
        sync_directory(path.parent)


def replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_directory(path.parent)


def sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def cut_torn_line(path: Path, is_whole: Callable[[bytes], object] = lambda _: False) -> None:
    """A last line with no end was never confirmed to anyone. Left there, it would spoil the next one.

    One that `is_whole` has lost only its end, and gets it back.
    """
    with path.open("r+b") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _BLOCK_BYTES))
            newline = file.read(end - start).rfind(b"\n")
            end = start + newline + 1
            if newline >= 0:
                break
        file.seek(end)
        tail = file.read(_BLOCK_BYTES)
        for line in (tail, tail[:-1]):
            if is_whole(line):
                file.seek(end + len(line))
                end += len(line) + file.write(b"\n")
                break
        file.truncate(end)
