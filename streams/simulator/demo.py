"""The embedded runner on the simulator."""

import asyncio
from collections.abc import Callable
from itertools import chain
from pathlib import Path

from risk_core import Fleet, parse_plant
from risk_core.timebase import DAY, HOUR, MINUTE, SECOND
from streams.embedded.inputs import post_route
from streams.embedded.runner import Runner
from streams.embedded.store import Store
from streams.live.process import ProcessState
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, Truth, plant_text, site_names
from streams.web.server import Address, serving

_UNEVENTFUL = Truth(miss_share=0, late_share=0)  # so that only the scripted incidents happen


async def run_demo(directory: Path, address: Address, announce: Callable[[str], None]) -> None:
    process = ProcessState("demo")
    now = process.clock() // SECOND * SECOND
    start, sites = now - 7 * DAY, site_names(3)
    incidents = [
        Incident("silent-monitor", now - 9 * HOUR),
        Incident("power-cut", now - 20 * MINUTE),
        Incident("novice", now - 2 * HOUR),
        Incident("missed-fault", now + 5 * SECOND),
    ]
    runner = Runner(process, Fleet(parse_plant(plant_text(sites, start))), Store(directory), keep_ms=DAY)
    events = simulate(sites, start, None, incidents=incidents, truth=_UNEVENTFUL)
    history = []
    while (upcoming := next(events))["time"] <= now:
        history.append(upcoming)
    runner.accept(history)
    history.clear()

    async def follow() -> None:
        for event in chain([upcoming], events):
            await asyncio.sleep((event["time"] - process.clock()) / SECOND)
            runner.accept([event])

    async with serving(process, address, [post_route(runner, address, None)]) as url:
        announce(url)
        await runner.run(60, follow())
