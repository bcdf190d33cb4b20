"""Which tags and which hours of the day the late answers come from."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from risk_core.review import Answers
from risk_core.timebase import Bools, Ints
from streams.text.zoned_times import hours_of_day

_HOURS = 24


class Share(NamedTuple):
    name: str
    late: int
    trials: int


@dataclass(frozen=True)
class LateAnswers:
    late: int
    trials: int
    tags: list[Share]  # those with a late answer, worst first
    hours: list[Share]  # all 24, by the local time of the raise

    @classmethod
    def of(cls, answers: Answers, zone: tzinfo) -> "LateAnswers":
        hours = [f"{hour:02}:00-{hour:02}:59" for hour in range(_HOURS)]
        return cls(
            late=int(np.count_nonzero(answers.late)),
            trials=len(answers.late),
            tags=_worst_first(_shares(answers.tags, answers.tag, answers.late)),
            hours=_shares(hours, hours_of_day(answers.raised, zone), answers.late),
        )

    @property
    def worst_hours(self) -> list[Share]:
        return _worst_first(self.hours)

    def to_json(self) -> dict[str, Any]:
        return {
            "late": self.late,
            "trials": self.trials,
            "tags": [{"alarm": name, "late": late, "trials": trials} for name, late, trials in self.tags],
            "hours": [{"hour": n, "late": each.late, "trials": each.trials} for n, each in enumerate(self.hours)],
        }


def _shares(names: list[str], groups: Ints, late: Bools) -> list[Share]:
    lates, trials = (np.bincount(each, minlength=len(names)).tolist() for each in (groups[late], groups))
    return [Share(*each) for each in zip(names, lates, trials, strict=True)]


def _worst_first(shares: list[Share]) -> list[Share]:
    """By the count of late answers, and then by their share."""
    return sorted((each for each in shares if each.late), key=lambda each: (-each.late, each.trials, each.name))
