"""The events of a fault schedule, and what must hold at its end. Everything here happens within seconds."""

import json
from collections import Counter

from risk_core import format_event
from tests.support.agreement import standing

PLANT = """[defaults]
alarm_window = "20s"
diagnosis_window = "10s"
deadlines = { high = "2s", medium = "2s", low = "2s" }
development_time = "500s"
starting_p_s = 0.999
class_limits = [0.5, 0.6]
prior_strength = 2
step = "1s"
degrade_after = "0s"
recover_after = "2s"
revision_window = "%ds"
"""
POISON = (b"{", b"", b"\xff\x00", b"[1]", b'{"type":"diagnosis"}')


def plant_of(sites, revision_s):
    return PLANT % revision_s + "".join(f"[sites.{name}]\nelements.e = {{}}\n" for name in sites)


def events_of(random, sites, start, seconds):
    """In time order. A crew that is by turns prompt and late makes a transition every few seconds."""
    events = []
    for site in sites:
        for number, time in enumerate(range(start + random.randrange(999), start + (seconds - 4) * 1000, 2000)):
            own = {"site": site, "time": time}
            late = random.random() < (0.95 if (number + len(site)) // 9 % 2 else 0.1)
            events.append({"type": "diagnosis", "element": "e", "state": "ok", **own})
            events.append({"type": "alarm", "alarm": f"T{number % 5}", "state": "raised", **own})
            events.append(events[-1] | {"state": "acknowledged", "time": time + (3500 if late else 500)})
    return sorted(events, key=lambda each: each["time"])


def poison(random, site, time):
    """Some of it is refused only by its site's owner, after it has been passed on."""
    stranger = {"type": "diagnosis", "site": site, "time": time, "element": "unheard-of", "state": "ok"}
    return random.choice([*POISON, *[format_event(stranger).encode()] * 3])


def assert_published_once(transitions, rejects, poisoned):
    """`rejects` are the rejected topic's records, and `poisoned` the origins of the bad input records."""
    latest = {}
    for record in transitions:
        assert record != latest.get(record["id"]), f"published twice: {json.dumps(record)}"
        assert not record.get("withdrawn") or record["id"] in standing(latest.values())
        latest[record["id"]] = record
    assert Counter(dict(each.headers)["monrisk-origin"].decode() for each in rejects) == Counter(poisoned)
