"""Keeps a worker's memory near the size of its evidence, without slowing its reading."""

import ctypes
import gc

_OBJECTS_PER_COLLECTION = 50_000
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


def release() -> None:
    """After a backlog, glibc keeps hundreds of megabytes of freed fetch buffers unless it is asked for them.

    Only young objects are collected: walking every site's would stop the worker for longer the more sites it has.
    The collector still does that by itself, once the old ones have grown by a quarter.
    """
    gc.collect(1)
    if _trim is not None:
        _trim(0)
