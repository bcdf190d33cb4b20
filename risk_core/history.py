"""A site's past in the shape that charts need."""

from dataclasses import dataclass, field

from risk_core.timebase import Floats, Ints


@dataclass(frozen=True, slots=True)
class Period:
    """An outage or a flood, cut to the span asked for. One of unknown duration ends where it starts."""

    name: str  # the outage's factor, or "flood"
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class History:
    """One value per instant of `times`; NaN where there is none."""

    times: Ints
    miss_probability: Floats
    lower: Floats
    upper: Floats
    p_s: Floats
    p_d: Floats
    p_h: Floats
    external: Floats
    human: Floats
    harm_probability: Floats
    outages: list[Period]
    floods: list[Period]
    lost: list[Period] = field(default_factory=list)  # while a factor was lost: "diagnoses" or "alarms"
    worsening: list[Period] = field(default_factory=list)
