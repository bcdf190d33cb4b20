"""The words that every screen, report and message uses for the same things."""

from risk_core import Transition

CAUSE_WORDS = {
    "wrong_diagnosis": "wrong diagnoses",
    "late_diagnosis": "late diagnoses",
    "operator_response": "operator response",
}


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def span(duration_ms: float) -> str:
    """A duration, rounded for reading."""
    seconds = duration_ms / 1000
    for unit, length, least in (("day", 86400, 2), ("hour", 3600, 1), ("minute", 60, 1)):
        if seconds >= length * least:
            amount = round(seconds / length, 1 if seconds < 10 * length else None)
            return f"{amount:g} {unit}{'' if amount == 1 else 's'}"
    return counted(round(seconds), "second")


def describe_transition(transition: Transition) -> str:
    direction = "degraded" if transition.to_class > transition.from_class else "recovered"
    return f"{direction} from class {transition.from_class} to {transition.to_class}: {CAUSE_WORDS[transition.cause]}"
