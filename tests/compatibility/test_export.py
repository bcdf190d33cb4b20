"""What a release exported is imported by this one. export-1 holds format-1's state, and one event beyond it."""

import json
from contextlib import closing
from pathlib import Path

from risk_core import Fleet, parse_event
from streams.embedded.recovery import restore
from streams.embedded.store import Store
from streams.sources.files.settings_files import load_plant
from tests.support.agreement import standing
from tests.support.events import at, diagnosis
from tests.support.processes import monrisk

HERE = Path(__file__).parent


def test_an_export_of_format_1(tmp_path):
    plant, end = HERE / "format-1/plant.toml", at(72 * 3600)
    events = [json.loads(line) for line in (HERE / "format-1/events.jsonl").read_text().splitlines()]
    replay = Fleet(load_plant(plant))
    for each in (*events, diagnosis(71 * 3600 + 1, actual="danger")):
        replay.add(parse_event(each))
    monrisk("import", HERE / "export-1/sites.export", "--data", tmp_path)
    fleet = Fleet(load_plant(plant))
    with closing(Store(tmp_path)) as store:
        outbox, refused = restore(fleet, store, end)
    revision = fleet.judge(end)
    assert fleet.assess(end)["s"] == replay.assess(end)["s"] and not refused
    published = standing([*outbox, *(each.as_of(end).to_json() for each in (*revision.updated, *revision.added))])
    # By id, since format 1 kept no confirmations.
    expected = {each.id for each in replay.transitions(end) if each.site == "s"}
    assert expected and expected <= published.keys()
