"""What is remembered of the broker's session, and whether it can have lost messages. A broker never says so."""

import re
import secrets
from dataclasses import dataclass, field

from risk_core.timebase import DAY, SECOND

_QOS_0_MEMORY = 30 * DAY
_UPTIME_LAG = 20 * SECOND  # Mosquitto renews it every 10 or 11 s, and we may read it late
_MAX_TOPICS = 5000


def new_client_id() -> str:
    """Every broker must accept 23 letters and digits."""
    return f"monrisk{secrets.token_hex(8)}"


@dataclass
class Session:
    """Its fields fit JSON."""

    client_id: str
    settled: bool = False  # it has been read to its end before
    doubt: str | None = None  # why messages may be missing since then
    backlog: int = 0  # messages since the broker's queue was last empty
    qos_0_at: int | None = None
    qos_1_seen: bool = False
    uptime: int | None = None  # the broker's, in ms
    broker_started: int = 0
    unconfirmed: list[int] = field(default_factory=list)  # checksums of messages that are stored, but may come again
    latest: dict[str, int] = field(default_factory=dict)  # the checksum of each topic's last payload

    def suspect(self, why: str) -> None:
        if self.settled:
            self.doubt = self.doubt or why

    def resume(self, present: bool, now: int) -> None:
        if not present:
            self.suspect("the broker had not kept the session")
            self.unconfirmed = []
        if self.qos_0_at is not None and now - self.qos_0_at < _QOS_0_MEMORY:
            self.suspect("messages come with QoS 0, which the broker does not keep for an absent reader")

    def end_absence(self, now: int) -> None:
        """Once the backlog has shown what it can of the publishers."""
        self.resume(True, now)
        if not self.qos_1_seen:
            self.suspect("no message has yet shown that the publishers use QoS 1")

    def note_uptime(self, payload: bytes, now: int, after_absence: bool) -> None:
        """A broker that crashed comes back with the sessions that it last saved, and without the messages since."""
        if found := re.fullmatch(rb"(\d{1,10}) seconds", payload):
            uptime = int(found[1]) * SECOND
            started_later = now - uptime > self.broker_started + _UPTIME_LAG
            if after_absence and self.uptime is not None and (uptime < self.uptime or started_later):
                self.suspect("the broker was restarted")
            self.uptime, self.broker_started = uptime, now - uptime

    def note_payload(self, topic: str, checksum: int) -> None:
        if topic in self.latest or len(self.latest) < _MAX_TOPICS:
            self.latest[topic] = checksum

    def take_loss(self, queue_limit: int) -> str | None:
        """When the queue is empty: why something may be missing. It can only have overflowed if it was full."""
        why = self.doubt
        if 0 < queue_limit <= self.backlog:
            why = f"{self.backlog:,} messages had piled up, and the broker may drop those past queue_limit"
        self.settled, self.doubt, self.backlog = True, None, 0
        return why
