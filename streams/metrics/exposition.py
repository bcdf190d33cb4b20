"""Prometheus's text format, for the risk metrics.

prometheus-client checks and escapes every label of every sample anew. For 1,000 elements that takes a fifth
of a second a scrape, in which a worker reads no event, so here each label set is spelled once.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple


class Family(NamedTuple):
    name: str
    description: str
    samples: list[tuple[str, str, float]]  # the sample's own name, its labels joined by commas, its value
    type: str = "gauge"

    @property
    def header(self) -> str:
        return f"# HELP {self.name} {self.description}\n# TYPE {self.name} {self.type}\n"


@lru_cache(maxsize=1 << 14)
def label(key: str, value: str) -> str:
    escaped = value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    return f'{key}="{escaped}"'


def exposition(families: Iterable[Family]) -> str:
    return "".join(
        family.header + "".join([f"{name}{{{labels}}} {value}\n" for name, labels, value in family.samples])
        for family in families
    )
