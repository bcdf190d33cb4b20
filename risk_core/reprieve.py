"""Evidence that shortened settings no longer need, and that is kept for a while in case they are a mistake."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reprieve:
    settings: dict[str, tuple[int | None, int]]  # each key's duration before, if that is known, and now
    events: dict[str, int]  # how many are at stake: "verified" diagnoses and findings, "diagnosis", "alarm", "shift"
    until: int
