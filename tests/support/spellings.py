"""Events as producers write them, each beside the same event in our own spelling."""

import json

T = "2026-01-01T08:00:00Z"
DIAGNOSIS = {"type": "diagnosis", "site": "s", "time": T, "element": "e", "state": "ok"}
ALARM = {"type": "alarm", "site": "s", "time": T, "alarm": "A", "state": "raised"}
SHIFT = {"type": "shift", "site": "s", "time": T, "operator": "7", "tenure_years": 2.5}
TIMES = [
    "2026-01-01T08:00:00+0000",
    "2026-01-01 10:00:00.000 +0200",
    "2026-01-01t08:00:00z",
    "2026-01-01 03:00:00-05",
    "2026-01-01T13:30+05:30",
    "2026-01-01 08:00:00,000 UTC",
    "1767254400",
    1767254400000,
]
PAIRS = [
    *((DIAGNOSIS | {"time": each}, DIAGNOSIS) for each in TIMES),
    ({key.upper(): value for key, value in ALARM.items()} | {"TYPE": "Alarm", "STATE": "RAISED"}, ALARM),
    (DIAGNOSIS | {"state": "OutOfService"}, DIAGNOSIS | {"state": "out_of_service"}),
    (DIAGNOSIS | {"Actual": "Danger", "Priority": "none", "note": [1]}, DIAGNOSIS | {"actual": "danger"}),
    (ALARM | {"Retracted": "true", "REVISION": "2.0"}, ALARM | {"retracted": True, "revision": 2}),
    (ALARM | {"pRiority": "Critical", "until": T}, ALARM | {"priority": "high", "until": T}),
    (ALARM | dict.fromkeys(("priority", "element", "operator", "By", "until", "revision", "retracted"), ""), ALARM),
    (ALARM | {"element": " ", "priority": None}, ALARM),
    (ALARM | {"alarm": 101, "actual": "ok"}, ALARM | {"alarm": "101"}),
    (SHIFT | {"tenure_years": "2.5", "operator": 7}, SHIFT),
    ({key.title().replace("_", ""): value for key, value in SHIFT.items()} | {"TenureYears": "2,5"}, SHIFT),
]
WRITTEN, MEANT = ([pair[side] for pair in PAIRS] for side in (0, 1))
LAYOUTS = {
    "lines": [json.dumps(each) for each in WRITTEN],
    "byte-order marks": ["\ufeff" + json.dumps(each) + "\r" for each in WRITTEN],
    "indented objects": [json.dumps(each, indent=2) for each in WRITTEN],
    "an array": [json.dumps(WRITTEN)],
    "an indented array": ["\ufeff" + json.dumps(WRITTEN, indent="\t").replace("\n", "\r\n")],
    "an item on each line": ["[\n" + ",\n".join(map(json.dumps, WRITTEN)) + "\n]"],
}
