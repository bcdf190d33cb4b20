"""Long work, with pauses in which the process reads events and answers requests."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_AT_ONE_GO_S, _WORK_S = 0.1, 0.02  # short work is not drawn out
_PAUSE_S = 0.001  # a pause of zero gives the others one step each, and reading a batch takes several


async def paced(items: Iterable[_Item]) -> AsyncIterator[_Item]:
    due = time.monotonic() + _AT_ONE_GO_S
    for item in items:
        yield item
        if time.monotonic() >= due:
            await asyncio.sleep(_PAUSE_S)
            due = time.monotonic() + _WORK_S
