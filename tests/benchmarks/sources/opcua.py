"""A burst in node-opcua's queue, read by the whole collector and by asyncua alone, which asks for the same fields.

The server sends nothing while it makes the burst, so the clock starts when it has.
"""

import asyncio
import statistics
import time

from asyncua import Client

from streams.sources.opcua.snapshots import event_filter
from tests.support.collecting import Collecting
from tests.support.opcua import NodeServer, source, states

ALARMS, ROUNDS = 1600, 3  # three events each, which just fit the server's queue of 5,000


async def bare(server):
    active, done = [], asyncio.Event()

    class Handler:
        def event_notification(self, event):
            active.append(getattr(event, "ActiveState/Id"))
            if len(active) == 3 * ALARMS:
                done.set()

    async with Client(f"opc.tcp://127.0.0.1:{server.port}", timeout=60, watchdog_intervall=60) as client:
        subscription = await client.create_subscription(100, Handler())
        await subscription.subscribe_events(evfilter=event_filter(), queuesize=5000)
        server.repeat(name="Tank.Level", times=ALARMS)
        began = time.perf_counter()
        await asyncio.wait_for(done.wait(), 60)
        seconds = time.perf_counter() - began
    assert active == [True, True, False] * ALARMS
    return seconds


def collect(server, folder):
    folder.mkdir()
    with Collecting(folder, source(server.port).replace('"1s"', '"10s"')) as c:
        c.up()
        server.repeat(name="Tank.Level", times=ALARMS)
        began = time.perf_counter()
        while c.status.events < 3 * ALARMS or c.collector.spool.bytes:
            assert time.perf_counter() < began + 60
            time.sleep(0.005)
        seconds = time.perf_counter() - began
    server.endSessions()
    assert (states(c.events), c.status.losses) == (["raised low", "acknowledged", "cleared"] * ALARMS, 0)
    return seconds


def measure(directory, report):
    (directory / "opcua").mkdir()
    with NodeServer(directory / "opcua") as server:
        server.area(name="Tank")
        server.alarm(area="Tank", name="Level")
        rounds = [(collect(server, directory / f"opcua-{n}"), asyncio.run(bare(server))) for n in range(ROUNDS)]
    ratios = [theirs / ours for ours, theirs in rounds]
    ours, theirs = (3 * ALARMS / statistics.median(each) for each in zip(*rounds, strict=True))
    detail = f"{ours:,.0f} events/s against {theirs:,.0f}; {min(ratios):.2f} to {max(ratios):.2f}"
    report("OPC UA source / bare client", statistics.median(ratios), detail, at_least=0.5)
