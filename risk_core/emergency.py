"""A crew in an emergency: a Markov model whose rates may vary with time. docs/methods.md gives the equations."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from risk_core.timebase import Floats
from risk_core.validation import Table

_Number = Annotated[float, Field(strict=True, ge=0, le=10_000)]
_Rate = Annotated[
    tuple[_Number, ...],
    BeforeValidator(lambda value: value if isinstance(value, (list, tuple)) else (value,)),
    Field(min_length=1),
]


@dataclass(frozen=True, slots=True)
class CrewState:
    working: float  # Q0
    exposed: float  # Q1: working under a hazard
    failed: float  # F

    @property
    def harm(self) -> float:
        return self.exposed + self.failed


@dataclass(frozen=True, slots=True)
class PairState:
    both_working: float  # P00
    controlled_failed: float  # P10
    controlling_failed: float  # P01
    both_failed: float  # P11


class Emergency(Table):
    """Rates per hour. Each is one number, or one for each of `hours`: linear between them, and constant after."""

    hours: Annotated[tuple[_Number, ...], Field(min_length=1, max_length=500)] = (0.0,)
    failure: _Rate  # λ
    exposure: _Rate  # λ1
    escape: _Rate  # μ1
    recovery: _Rate  # μ2
    controlling_failure: _Rate | None = None
    controlling_recovery: _Rate | None = None
    illustrative: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hours[0] != 0 or any(later <= earlier for earlier, later in pairwise(self.hours)):
            raise ValueError("hours should start at 0 and rise")
        for name in RATES:
            if len(getattr(self, name) or (0,)) not in (1, len(self.hours)):
                raise ValueError(f"{name} should be one number, or one for each of the {len(self.hours)} hours")
        if (self.controlling_failure is None) != (self.controlling_recovery is None):
            raise ValueError("give both controlling_failure and controlling_recovery, or neither")
        return self

    def crew(self, hours: float) -> CrewState:
        """The state this long after the start, from Q0 = 1."""
        return CrewState(*self._crew(hours))

    def pair(self, hours: float) -> PairState:
        """Ours: the two fail and recover independently.

        The controlled person has the crew's rates, and so has the controlling one unless given their own.
        """
        controlled, controlling = self._crew(hours)[-1], self._controlling(hours)[-1]
        return PairState(
            (1 - controlled) * (1 - controlling),
            controlled * (1 - controlling),
            (1 - controlled) * controlling,
            controlled * controlling,
        )

    @cached_property
    def _crew(self) -> "_Chain":
        return _Chain(self.hours, self.failure, self.exposure, self.escape, self.recovery)

    @cached_property
    def _controlling(self) -> "_Chain":
        failure, recovery = self.controlling_failure or self.failure, self.controlling_recovery or self.recovery
        return _Chain(self.hours, failure, (0,), (0,), recovery)


RATES = tuple(name for name in Emergency.model_fields if name not in ("hours", "illustrative"))


class _Chain:
    """Solved once up to the last stated hour, and by the matrix exponential beyond, where rates are constant."""

    def __init__(self, hours: tuple[float, ...], *rates: tuple[float, ...]) -> None:
        # Imported here: scipy's solvers take a third of a second to load, and most plants need none.
        from scipy.integrate import solve_ivp
        from scipy.linalg import expm

        self._hours, self._expm = hours, expm
        self._rates = [np.broadcast_to(rate, len(hours)) for rate in rates]
        self._pieces: list[Callable[[float], Floats]] = []
        self._last = np.array([1.0, 0.0, 0.0])
        for span in pairwise(hours):
            solution = solve_ivp(
                lambda time, state: self._generator(time) @ state,
                span,
                self._last,
                "LSODA",
                dense_output=True,
                rtol=1e-10,
                atol=1e-13,
            )
            self._pieces.append(solution.sol)
            self._last = solution.y[:, -1]

    def _generator(self, time: float, *_: Any) -> Floats:
        failure, exposure, escape, recovery = (float(np.interp(time, self._hours, rate)) for rate in self._rates)
        return np.array(
            [
                [-failure - exposure, escape, recovery],
                [exposure, -failure - escape, 0],
                [failure, failure, -recovery],
            ]
        )

    def __call__(self, time: float) -> list[float]:
        if not 0 <= time < np.inf:
            raise ValueError(f"hours: should be 0 or more, not {time:g}")
        piece = bisect_right(self._hours, time) - 1
        if piece < len(self._pieces):
            state = self._pieces[piece](time)
        else:
            state = self._expm(self._generator(time) * (time - self._hours[-1])) @ self._last
        state = np.maximum(state, 0)
        return list((state / state.sum()).tolist())
