"""The JSON result that `replay` prints and a running process serves."""

from collections.abc import Iterable, Mapping
from typing import Any

from risk_core import SiteAssessment, Transition, format_time
from risk_core.transitions import in_order


def result_json(
    at: int,
    accepted: int,
    rejected: int,
    sites: Mapping[str, SiteAssessment],
    transitions: Iterable[Transition],
) -> dict[str, Any]:
    return {
        "at": format_time(at),
        "events": {"accepted": accepted, "rejected": rejected},
        "transitions": [transition.to_json() for transition in sorted(transitions, key=in_order)],
        "sites": {name: site.to_json() for name, site in sites.items()},
    }
