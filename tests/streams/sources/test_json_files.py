"""JSON files as people write them."""

import json

import pytest

from streams.errors import UserError
from tests.support.processes import replay
from tests.support.tables import read

EVENTS = [
    {"type": "alarm", "site": "s", "time": f"2026-01-01T08:0{minute}:00Z", "alarm": "A", "state": state}
    for minute, state in enumerate(("raised", "acknowledged", "cleared"))
]
FOREIGN = [
    {"ts": 1767254400000, "Alarm": {"source": {"tag": "A"}, "flags": [True]}, "note": None},
    {"ts": "2026-01-01 08:01:00+0000", "alarm": {"Source": {"TAG": "A"}, "flags": ["seen"]}},
    {"ts": "1767254520", "alarm": {"source": {"tag": "A"}, "flags": [False, 1]}, "extra": {}},
]
MAPPING = """
    type = "alarm"
    columns = { time = "ts", alarm = "alarm.source.tag", state = "alarm.flags.0" }
    words.state = { true = "raised", seen = "acknowledged", false = "cleared" }
"""
FORMS = {
    "lines": lambda records: "\n".join(map(json.dumps, records)),
    "array": json.dumps,
    "indented array": lambda records: json.dumps(records, indent=2),
    "array of lines": lambda records: "[\n" + ",\n".join(map(json.dumps, records)) + "\n]",
    "indented objects": lambda records: "\n".join(json.dumps(each, indent=2) for each in records),
    "wrapped": lambda records: json.dumps({"count": 3, "data": {"links": [{}], "items": records}}),
    "indented and wrapped": lambda records: json.dumps({"items": records}, indent="\t"),
    "long and wrapped": lambda records: json.dumps({"items": [each | {"pad": "x" * 40_000} for each in records]}),
    "utf-16": lambda records: json.dumps(records, indent=1).replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("records", "mappings"), [(EVENTS, []), (FOREIGN, [MAPPING])], ids=["events", "mapped"])
def test_every_form_gives_the_same_events(tmp_path, form, records, mappings):
    events, tally = read(tmp_path, {"export.txt": FORMS[form](records)}, *mappings)
    assert (events, tally.rejections, tally.warnings) == (EVENTS, [], [])


def test_the_flags_complete_records_with_no_site_or_zone(tmp_path):
    bare = [{"Time": each["time"][:-1], "ALARM": "A", "state": each["state"].upper()} for each in EVENTS]
    assert read(tmp_path, {"a.json": json.dumps(bare)})[0] == EVENTS
    assert read(tmp_path, {"a.json": json.dumps({"site": "s", "rows": bare})}, site=None)[0] == EVENTS


def test_a_bad_record_is_named_by_its_line_or_else_its_number(tmp_path):
    records = [EVENTS[0], 7, EVENTS[1] | {"state": "seen"}]
    for form, name, lines in (("array of lines", "a.json", [3, 4]), ("array", "a.json[record]", [2, 3])):
        events, tally = read(tmp_path, {"a.json": FORMS[form](records)})
        assert (events, [each.line for each in tally.rejections]) == (EVENTS[:1], lines)
        assert tally.rejections[0].source.endswith(name)
    deep = '{"a":' * 40 + "1" + "}" * 40
    events, tally = read(tmp_path, {"a.jsonl": FORMS["lines"](FOREIGN) + f"\n{{cut\n{deep}\n{'[' * 9999}"}, MAPPING)
    assert (events, [each.line for each in tally.rejections]) == (EVENTS, [4, 5, 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMS["array of lines"](EVENTS)[:-2], r"a.json:4: is not JSON: the array is cut short"),
        ('[\n{"a": 1},\n{"a": }]', r"a.json:3: is not JSON: Expecting value"),
        ('[{"a":' * 99_999, "nested too deeply"),
        (json.dumps(FOREIGN), 'no known layout: "ts", "Alarm.source.tag"'),
    ],
    ids=["cut", "broken", "deep", "unknown"],
)
def test_a_document_that_cannot_be_read_is_refused(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        read(tmp_path, {"a.json": text})


def test_a_pipe_can_be_mapped(tmp_path):
    (tmp_path / "m.toml").write_text(MAPPING)
    result = replay("--mapping", tmp_path / "m.toml", "--site", "s", input=FORMS["lines"](FOREIGN))
    assert result["sites"]["s"]["alarms"]["timely"] == 1
