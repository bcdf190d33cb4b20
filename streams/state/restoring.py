"""What an import decides, whether it goes to Kafka or to a data directory."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from risk_core import Event, format_time
from risk_core.saved import SavedSite
from risk_core.timebase import MINUTE
from streams.clock import now_ms
from streams.errors import UserError
from streams.state.backup import Backup
from streams.state.placing import Placement

_CLOCK_SKEW_MS = 5 * MINUTE  # a worker's clock must not be behind a site's horizon


@dataclass
class Restoring:
    backup: Backup
    replace: bool = False
    allow_gap: bool = False
    warnings: list[str] = field(default_factory=list)
    newer_events: int = 0

    def __post_init__(self) -> None:
        self._horizons = {name: site.horizon for name, site in self.backup.sites.items()}
        self._with_older_history: set[str] = set()
        self._final_until: int | None = None

    def check_free(self, stored: Mapping[str, SavedSite], place: object) -> None:
        """The evidence that an earlier run of the same import has left is no obstacle."""
        pairs = ((stored[name], site) for name, site in self.backup.sites.items() if name in stored)
        taken = [old.name for old, new in pairs if old.has_evidence() and not old.has_evidence_of(new)]
        if taken and not self.replace:
            names = ", ".join(map(repr, taken[:5])) + (f" and {len(taken) - 5:,} more" if taken[5:] else "")
            raise UserError(
                f"{place}: already holds evidence of {names}; nothing was imported. Choose other sites with --site, "
                "or export what is there and add --replace"
            )

    def found_gap(self, place: object) -> None:
        gap = f"{place}: has dropped events that came after the export of {format_time(self.backup.time)}"
        if not self.allow_gap:
            raise UserError(f"{gap}; nothing was imported. Use a newer export, or --allow-gap to do without them")
        self._final_until = now_ms() - _CLOCK_SKEW_MS
        self.warnings.append(
            f"{gap}, so the figures may be too good until you `monrisk load` them; the published transitions stand, "
            "and judging goes on from now"
        )

    def found_newer(self, event: Event) -> None:
        """An event of one of its sites, which arrived after the export."""
        self.newer_events += 1
        name = event["site"]
        horizon = self._horizons[name]
        if horizon is not None and event["time"] <= horizon and name not in self._with_older_history:
            self._with_older_history.add(name)
            self.warnings.append(
                f"{name}: has got events from before {format_time(horizon)} since the export; the transitions until "
                "then stay as they are published, and `monrisk load` can revise them"
            )

    def placement(self, name: str) -> Placement:
        return Placement(self.backup.sites[name], name not in self._with_older_history, self._final_until)
