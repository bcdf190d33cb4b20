"""An embedded runner's process from start to end."""

import logging
from collections.abc import Callable, Coroutine
from contextlib import closing
from pathlib import Path
from typing import Any

from risk_core import Fleet
from streams.embedded.inputs import feed_from_stdin, post_route, stdin_has_data
from streams.embedded.runner import Runner
from streams.embedded.store import Store
from streams.live.privacy import Privacy
from streams.live.process import ProcessState
from streams.web.server import Address, serving

log = logging.getLogger("monrisk")


async def run_embedded(
    fleet: Fleet,
    directory: Path,
    keep_ms: int,
    checkpoint_s: float,
    address: Address,
    token: str | None,
    privacy: Privacy,
    beside: Callable[[Runner], Coroutine[Any, Any, None]] | None = None,
) -> None:
    if not token and not address.is_loopback:
        log.warning("off loopback and with no MONRISK_TOKEN, every POST is refused")
    with closing(Store(directory)) as store:
        runner = Runner(ProcessState("embedded"), fleet, store, keep_ms, privacy)
        jobs = [beside(runner)] if beside else []
        async with serving(runner.process, address, [post_route(runner, address, token)]):
            await runner.run(checkpoint_s, *jobs, *([feed_from_stdin(runner)] if stdin_has_data() else []))
