"""What is kept of a rejected record."""

import json

import pytest

from streams.collector.rejected import Rejected, RejectedFile
from streams.live.privacy import Privacy


@pytest.mark.parametrize(
    ("privacy", "kept"),
    [(Privacy(), ["PT-1"]), (Privacy(keep_operators=True), ["PT-1", "olena"]), (Privacy(omit_rejected=True), [])],
)
def test_an_operators_id_is_stored_only_when_asked_for(tmp_path, privacy, kept):
    record = json.dumps({"tag": "PT-1", "Operator": "olena"})
    RejectedFile(tmp_path, privacy).keep("sql", [Rejected("id 7", "invalid_field", "time: is required", record)], 0)
    stored = json.loads((tmp_path / "rejected.jsonl").read_text())
    assert [each for each in ("PT-1", "olena") if each in stored["record"]] == kept
    assert (stored["origin"], stored["error"]) == ("id 7", "time: is required")
