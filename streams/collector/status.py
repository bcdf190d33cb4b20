"""What is known of one source. Its own thread writes it; the heartbeats and the metrics read it."""

from collections import Counter
from dataclasses import dataclass, field

from risk_core.events import FeedName
from risk_core.timebase import NEVER, SECOND

REASONS = ("not_json", "too_large", "no_mapping", "invalid_field", "future")
_LEAST_PATIENCE_MS = 30 * SECOND

SiteFeed = tuple[str, FeedName]


@dataclass
class SourceStatus:
    name: str
    kind: str
    heartbeat_ms: int
    started: int
    feeds: frozenset[SiteFeed] = frozenset()
    good_until: int | None = None  # all that the server had by then is in the spool
    trouble: str | None = None
    cut_off: frozenset[str] = frozenset()  # sites that the server cannot reach
    said_down: frozenset[SiteFeed] = frozenset()  # by the records' own feed events
    lost_at: int = -NEVER  # when a loss was last noticed
    records: int = 0
    events: int = 0
    failures: int = 0
    losses: int = 0
    rejected: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(REASONS, 0)))

    def is_failing(self, now: int) -> bool:
        """A source that hangs, or is far behind, has failed too."""
        patience = max(3 * self.heartbeat_ms, _LEAST_PATIENCE_MS)
        return self.trouble is not None or now - (self.good_until or self.started) > patience

    def is_up(self, now: int) -> bool:
        return self.good_until is not None and not self.is_failing(now)

    def cannot_hear(self, feed: SiteFeed) -> bool:
        return feed[0] in self.cut_off or feed in self.said_down
