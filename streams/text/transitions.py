"""Transitions as people read them: a late crew degrades twenty elements at once, and that is one thing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from risk_core import Transition
from streams.text.wording import counted, describe_confirmation

_NAMED_ELEMENTS = 3


@dataclass(frozen=True)
class TransitionGroup:
    first: Transition
    elements: list[str]
    of_site: bool

    @property
    def degraded(self) -> bool:
        return self.first.degrades

    @property
    def certainty(self) -> str:
        return describe_confirmation(self.first)

    @property
    def who(self) -> str:
        names = self.elements if len(self.elements) <= _NAMED_ELEMENTS else [counted(len(self.elements), "element")]
        return " and ".join(filter(None, (", ".join(names), "the site" * self.of_site)))


def group_transitions(transitions: Iterable[Transition]) -> list[TransitionGroup]:
    groups: dict[tuple[object, ...], list[Transition]] = {}
    for each in transitions:
        groups.setdefault(
            (each.time, each.site, each.from_class, each.to_class, each.cause, each.evidence_lost, each.confirmed), []
        ).append(each)
    return [
        TransitionGroup(
            group[0], [each.element for each in group if each.element], any(not each.element for each in group)
        )
        for group in groups.values()
    ]


def count_transitions(groups: Sequence[TransitionGroup], most_rows: int) -> str:
    """A heading for the latest rows. It counts rows, and says where the JSON counts otherwise."""
    apart = sum(len(each.elements) + each.of_site for each in groups)
    text = f"the latest {most_rows:,} of " * (len(groups) > most_rows) + counted(len(groups), "transition")
    if apart > len(groups):
        return f"{text} (--json lists each element and the site apart, which makes {apart:,})"
    return text + " (--json has all)" * (len(groups) > most_rows)
