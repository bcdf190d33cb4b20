"""Prometheus's text format, for the risk metrics.

prometheus-client checks and escapes every label of every sample anew, which is too slow for a fleet even if only
the changed families are rendered. So here each label set is spelled once, and its parsers check the text in tests.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

Sample = tuple[str, str, float]  # the sample's own name, its labels joined by commas, its value


class Family(NamedTuple):
    name: str
    description: str
    samples: list[Sample]
    type: str = "gauge"

    @property
    def header(self) -> str:
        return f"# HELP {self.name} {self.description}\n# TYPE {self.name} {self.type}\n"


@lru_cache(maxsize=1 << 14)
def label(key: str, value: str) -> str:
    escaped = value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    return f'{key}="{escaped}"'


def lines(samples: Iterable[Sample]) -> str:
    return "".join([f"{name}{{{labels}}} {_number(value)}\n" for name, labels, value in samples])


@lru_cache(maxsize=1 << 10)
def _number(value: float) -> str:
    """A site's elements share many values. Adding zero makes a float of a flag or a count, and 0 of -0."""
    return str(float(value) + 0.0)
