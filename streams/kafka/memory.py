"""Keeps a worker's memory near the size of its evidence, without slowing its reading."""

import ctypes
import gc
from pathlib import Path

_OBJECTS_PER_COLLECTION = 50_000
_GROWTH, _CALLS_AFTER_GROWTH = 1.15, 4
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
_trim, _set_option = (getattr(ctypes.CDLL(None), name, None) for name in ("malloc_trim", "mallopt"))


def collect_rarely() -> None:
    """A batch's 10,000 records die together. By default the collector walks them many times a second."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


def keep_freed_arrays() -> None:
    """A third of a busy site's recomputation went on page faults, in arrays that the last one had just given back."""
    if _trim is not None and _set_option is not None:
        _set_option(_TRIM_THRESHOLD, 32 << 20)
        _set_option(_MMAP_THRESHOLD, 4 << 20)


class Releaser:
    """After a backlog, glibc keeps hundreds of megabytes of freed fetch buffers unless it is asked for them.

    Asking stops the worker for longer the more it holds, so it asks only when memory has grown, and for a while after.
    """

    def __init__(self) -> None:
        self._pages, self._calls_left = 0, 0

    def release(self) -> None:
        if _trim is None:
            return
        if _resident_pages() > _GROWTH * self._pages:
            self._calls_left = _CALLS_AFTER_GROWTH
        if self._calls_left:
            self._calls_left -= 1
            gc.collect(1)  # the collector sees to the old objects itself
            _trim(0)
            self._pages = _resident_pages()


def _resident_pages() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1])
