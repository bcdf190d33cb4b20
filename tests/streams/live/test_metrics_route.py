"""How /metrics is encoded."""

import asyncio
import gzip

import aiohttp
import pytest

from risk_core import Fleet, parse_event
from risk_core.timebase import DAY
from streams.embedded.runner import Runner
from streams.embedded.store import Store
from streams.live.process import ProcessState
from streams.web.server import Address, serving
from tests.support.events import T0, alarm, diagnosis
from tests.support.processes import parse_metrics

SITE = 'Süd "6" \\n {a,le="1"} #'


def scrape(directory, accepted):
    """The response's headers and its body as sent. Each of `accepted` is an Accept-Encoding line."""
    runner = Runner(ProcessState("embedded", lambda: T0), Fleet(), Store(directory), DAY)
    runner.accept([parse_event(diagnosis(0, site=SITE)), parse_event(alarm(0, site=SITE))])

    async def main():
        await runner.tick()
        options = {"auto_decompress": False, "skip_auto_headers": ["Accept-Encoding"]}
        async with serving(runner.process, Address("127.0.0.1", 0)) as url, aiohttp.ClientSession(**options) as client:
            response = await client.get(url + "/metrics", headers=[("Accept-Encoding", each) for each in accepted])
            return response.headers, await response.read()

    return asyncio.run(main())


@pytest.mark.parametrize(
    ("accepted", "compressed"),
    [
        (["gzip"], True),
        (["deflate, GZip ; Q=0.5, br"], True),
        (["x-gzip"], True),
        (["*"], True),
        (["br", "gzip"], True),
        (["identity;q=0, gzip;q=0.001"], True),
        (["gzip, *;q=0"], True),
        ([], False),
        ([""], False),
        (["identity"], False),
        (["deflate, notgzip"], False),
        (["gzip;q=0"], False),
        (["gzip; q=0.000, *"], False),
        (["*;q=0"], False),
        (["gzip;q=0.2, identity"], False),
        (["gzip;q=much"], False),
        (["gzip;q=nan"], False),
    ],
    ids=str,
)
def test_metrics_are_compressed_only_for_a_client_that_wants_it(tmp_path, accepted, compressed):
    headers, body = scrape(tmp_path, accepted)
    assert headers.get("Content-Encoding") == ("gzip" if compressed else None)
    assert (headers["Vary"], int(headers["Content-Length"])) == ("Accept-Encoding", len(body))
    assert headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"  # Prometheus 3 refuses to guess
    samples = parse_metrics((gzip.decompress(body) if compressed else body).decode())
    assert samples.value("monrisk_element_held_class", site=SITE, element="e") == 1
    # Prometheus 3 rewrites any other spelling, which would start new series.
    bounds = {each.labels["le"] for each in samples if "le" in each.labels}
    assert len(bounds) > 1 and all(each == str(float(each)) for each in bounds - {"+Inf"})
