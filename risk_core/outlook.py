"""The papers' planning views: both coefficients as curves, with today's point on each."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Curve:
    years: list[float]
    values: list[float]
    today: tuple[float, float]


@dataclass(frozen=True, slots=True)
class Outlook:
    """None where the plant file gives no weights, or no sensitivities."""

    external: Curve | None  # by years in service, at today's learned rates and with no outage in progress
    human: Curve | None  # by tenure; today is the crew member with the lowest coefficient
