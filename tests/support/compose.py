"""deploy/compose.yaml, with its variables filled in as Compose does."""

import re

import yaml

from tests.support.tools import ROOT

TEXT = (ROOT / "deploy/compose.yaml").read_text()
_INNERMOST = re.compile(r"\$\{(\w+):([-?])([^${}]*)\}")


def services(**variables):
    """A required variable that is not given reads "required"."""

    def value(found):
        return variables.get(found[1]) or (found[3] if found[2] == "-" else "required")

    text = TEXT
    while _INNERMOST.search(text):
        text = _INNERMOST.sub(value, text)
    assert "$" not in text
    return yaml.safe_load(text)["services"]
