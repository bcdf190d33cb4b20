"""Keeps a worker's memory near the size of its evidence, without slowing its reading."""

import ctypes
import gc

_OBJECTS_PER_COLLECTION = 50_000


def collect_rarely() -> None:
    """A fetch's 10,000 records die together. By default the collector walks them many times a second."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


async def release() -> None:
    """After a backlog, glibc keeps hundreds of megabytes of freed fetch buffers unless it is asked for them."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
