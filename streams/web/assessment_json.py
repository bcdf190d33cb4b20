"""The JSON result of a running process, written a site at a time so that a large fleet holds nothing up."""

import json
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from risk_core import format_time
from risk_core.transitions import in_order
from streams.live.pacing import paced
from streams.live.process import ProcessState
from streams.live.shard import SiteView
from streams.text.json_result import result_json

_TRANSITIONS_PER_CHUNK = 500


async def assessment_json(process: ProcessState, views: Sequence[SiteView], at: int) -> list[bytes]:
    """A `ValueError` says why a site cannot be assessed at that instant."""
    obstacles = process.obstacles()
    result = result_json(at, process.accepted.total(), process.rejected.total(), {}, ())
    sites: dict[str, bytes] = {}
    transitions: list[tuple[Any, str]] = []
    async for view in paced(views):
        sites[view.site.name] = json.dumps({view.site.name: _site(view, at)})[1:-1].encode()
        known = (each.as_of(at) for each in view.site.transitions if each.time <= at)
        transitions += ((in_order(each), json.dumps(each.to_json())) for each in known)
    transitions.sort(key=itemgetter(0))

    obstacles = list(dict.fromkeys([*obstacles, *process.obstacles()]))
    state = {"ready": not obstacles, "obstacles": obstacles, "notices": list(process.notices.values())}
    del result["transitions"], result["sites"]
    chunks = [json.dumps({"mode": process.mode, **state, **result})[:-1].encode() + b', "transitions": [']
    async for start in paced(range(0, len(transitions), _TRANSITIONS_PER_CHUNK)):
        texts = (text for _, text in transitions[start : start + _TRANSITIONS_PER_CHUNK])
        chunks.append((b", " if start else b"") + ", ".join(texts).encode())
    members = [chunk for site in sites.values() for chunk in (b", ", site)]
    return [*chunks, b'], "sites": {', *members[1:], b"}}"]


def _site(view: SiteView, at: int) -> dict[str, Any]:
    judged = view.site.judged_until
    return view.site.assess(at).to_json() | {
        "catching_up": view.catching_up,
        "judged_until": None if judged is None else format_time(judged),
    }
