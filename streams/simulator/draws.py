"""What the parts of one site's simulation share."""

from collections.abc import Iterator
from random import Random
from typing import Any, cast

from risk_core import Event, parse_plant
from risk_core.timebase import HOUR
from streams.simulator.plant import plant_text

SPEC = parse_plant(plant_text(["site"], 0)).sites["site"]


class Draws:
    """The events drawn so far, each with the time at which it is sent."""

    def __init__(self, site: str, seed: int) -> None:
        self._site = site
        # Incidents and habits draw from generators of their own, so the rest is the same with and without them.
        self.random = Random(f"{seed}/{site}")
        self.for_incidents, self.for_habits = Random(f"{seed}/{site}/incidents"), Random(f"{seed}/{site}/habits")
        self.events: list[tuple[int, Event]] = []

    def emit(self, kind: str, time: int, delay: int = 0, **fields: Any) -> None:
        self.events.append((time + delay, cast(Event, {"type": kind, "site": self._site, "time": time, **fields})))


def arrivals(random: Random, hour: int, per_ms: float) -> Iterator[int]:
    time = float(hour)
    while per_ms and (time := time + random.expovariate(per_ms)) < hour + HOUR:
        yield int(time)
