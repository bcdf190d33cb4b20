"""What is posted by mistake, and who is answered."""

import asyncio
import base64
import gzip
import io
import json
import tracemalloc
import zlib

import aiohttp
import pytest
import zstandard
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from risk_core import InvalidEvent, parse_event
from streams.embedded.inputs import post_route
from streams.errors import UserError
from streams.web.access import Address, allowed_hosts, guard
from streams.web.server import serving
from tests.support.events import diagnosis
from tests.support.runners import Bench

LOOPBACK = Address("127.0.0.1", 0)
GOOD = json.dumps(diagnosis(0)).encode()


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path).start()


def ask(bench, *requests, address=LOOPBACK):
    """Each request is a path, a body or None, and headers. The answers are statuses with texts."""

    async def main():
        routes, answers = [post_route(bench.runner, address, None)], []
        async with serving(bench.process, address, routes) as url, aiohttp.ClientSession(url) as client:
            for path, body, headers in requests:
                method, data = ("GET", None) if body is None else ("POST", io.BytesIO(body))
                async with client.request(method, path, data=data, headers=headers) as response:
                    answers.append((response.status, await response.text()))
        return answers

    return asyncio.run(main())


def post(bench, body, coding=None):
    ((status, text),) = ask(bench, ("/api/events", body, {"Content-Encoding": coding} if coding else {}))
    return status, json.loads(text)


def peak_of(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


ROW = "2026-01-01 00:00:00,PAH-1,raised,Olena\n"
MISTAKES = {
    "csv": (lambda: ROW.encode() * 230_000, 422, "monrisk replay FILE"),
    "csv with guids": (lambda: f"{{0A-1B}},{ROW}".encode() * 200_000, 422, "monrisk replay FILE"),
    "csv in utf-16": (lambda: (ROW * 110_000).encode("utf-16"), 422, "monrisk replay FILE"),
    "csv with old line ends": (lambda: ROW.replace("\n", "\r").encode() * 230_000, 422, "monrisk replay FILE"),
    "csv over the limit": (lambda: ROW.encode() * 450_000, 413, "monrisk replay FILE"),
    "workbook": (lambda: b"PK\x03\x04" + b'\n{"' * 3_000_000, 422, "monrisk replay FILE"),
    "gzip with no header": (lambda: gzip.compress(ROW.encode() * 230_000, 0), 422, "Content-Encoding: gzip"),
    "array cut short": (lambda: b"[" + (GOOD + b",") * 20_000, 422, "whole JSON array"),
    "one object": (lambda: b'{"events":[' + b"[]," * 50_000 + b'"%s"]}' % (b"x" * 9_000_000), 422, "over the limit"),
}


@pytest.mark.parametrize(("make", "status", "advice"), MISTAKES.values(), ids=MISTAKES)
def test_a_body_of_another_kind_is_refused_whole_in_bounded_memory(bench, make, status, advice):
    body = make()
    (found, answer), peak = peak_of(lambda: post(bench, body))
    assert (found, bench.process.accepted.total()) == (status, 0)
    assert advice in json.dumps(answer) and len(json.dumps(answer)) < 1000
    assert peak < 60e6
    assert "Olena" not in json.dumps(bench.records("rejected.jsonl"))


def test_a_good_event_among_very_many_bad_lines_is_accepted_and_the_rest_are_counted(bench):
    (status, answer), peak = peak_of(lambda: post(bench, b"{}\n" * 12_000 + b"a,b\n" * 100_000 + GOOD))
    assert (status, answer["accepted"], answer["rejected"]) == (422, 1, 112_000)
    assert (bench.process.rejected["invalid_field"], bench.process.rejected["not_json"]) == (12_000, 100_000)
    assert len(bench.records("rejected.jsonl")) == 10_000
    assert peak < 30e6


def test_an_array_of_millions_of_items_is_refused_whole(bench):
    status, answer = post(bench, b"[" + b"{}," * 3_000_000 + b"{}]")
    assert (status, "too short to be events" in answer["error"]) == (422, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("indent", [None, 2])
def test_an_array_is_split_as_a_json_reader_would(bench, encoding, indent):
    items = [diagnosis(0, note='"],{\\', more={"a": [1, {"b": "]"}]}), 7, "}", [[]], None, diagnosis(1, element="ё")]
    status, answer = post(bench, json.dumps(items, indent=indent, ensure_ascii=False).encode(encoding))
    assert (status, answer["accepted"], [each["line"] for each in answer["errors"]]) == (422, 2, [2, 3, 4, 5])


def raw_deflate(data):
    return zlib.compress(data, wbits=-15)


PACKERS = [("gzip", gzip.compress), ("deflate", zlib.compress), ("deflate", raw_deflate), ("zstd", zstandard.compress)]


@pytest.mark.parametrize(("coding", "pack"), PACKERS)
def test_a_compressed_body_is_read_and_a_false_or_cut_one_is_the_clients_error(bench, coding, pack):
    for body in (GOOD, pack(GOOD)[:-5], pack(GOOD) + b"more text"):
        status, answer = post(bench, body, coding)
        assert (status, answer["error"].startswith(f"Content-Encoding: says {coding}")) == (400, True)
    assert bench.process.accepted.total() == 0
    assert post(bench, pack(GOOD), coding.upper()) == (200, {"accepted": 1, "rejected": 0, "errors": []})
    huge = pack(b" " * (80 << 20))
    (status, _), peak = peak_of(lambda: post(bench, huge, coding))
    assert (status, peak < 70e6) == (413, True)


def test_other_encodings(bench):
    assert [post(bench, GOOD, coding)[0] for coding in ("identity", "utf-8", "br")] == [200, 200, 415]
    assert post(bench, gzip.compress(GOOD + b"\n") * 2, "gzip")[1]["accepted"] == 2


@pytest.mark.parametrize("escaped", [False, True])
@pytest.mark.parametrize("layout", ["%s", "[%s]", "%s\n" + GOOD.decode()])
def test_text_is_measured_in_utf_8_however_it_is_written(bench, layout, escaped):
    fits, too_long = (json.dumps(diagnosis(0, note="ж" * n), ensure_ascii=escaped) for n in (32_000, 32_768))
    assert post(bench, (layout % fits).encode())[0] == 200
    assert "over the limit" in post(bench, (layout % too_long).encode())[1]["errors"][0]["error"]


def test_an_escaped_backslash_before_a_u_is_no_escape():
    assert parse_event(json.dumps(diagnosis(0, note="😀" * 16_000)))["state"] == "ok"
    with pytest.raises(InvalidEvent, match="over the limit"):
        parse_event(json.dumps(diagnosis(0, note="\\u0436" * 10_000)))


def test_on_loopback_only_expected_hosts_are_answered_on_any_route(bench):
    welcome = ["localhost", "LOCALHOST.:80", "127.0.0.1:9750", "[::1]:9750", "192.0.2.7", "proxy.example:8443"]
    strange = ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example", "localhost@evil.example", "a:b:c"]
    address = Address("127.0.0.1", 0, allowed_hosts(["Proxy.Example"]))
    for path, body in (("/", None), ("/metrics", None), ("/healthz", None), ("/api/events", GOOD)):
        answers = ask(bench, *((path, body, {"Host": host}) for host in welcome + strange), address=address)
        assert [status for status, _ in answers] == [200] * len(welcome) + [403] * len(strange)
        assert "--allow-host" in answers[-1][1]
    assert bench.process.accepted.total() == len(welcome)


@pytest.mark.parametrize(
    ("allowed", "on_loopback", "answered"), [([], False, True), (["proxy"], False, False), (["*"], True, True)]
)
def test_off_loopback_any_host_is_answered_unless_some_are_named(allowed, on_loopback, answered):
    async def visit():
        async def handler(_):
            return True

        request = make_mocked_request("GET", "/metrics", {"Host": "worker-1:9750"})
        try:
            return await guard(Address("0.0.0.0", 0, allowed_hosts(allowed)), on_loopback)(request, handler)
        except web.HTTPForbidden:
            return False

    assert asyncio.run(visit()) == answered


def test_a_url_is_no_hosts_name():
    with pytest.raises(UserError, match=r"--allow-host: 'https://a\.example/' should be a host's name"):
        allowed_hosts(["https://a.example/"])


def test_the_token_for_reading_serves_prometheus_and_browsers_and_spares_probes(bench):
    def basic(password):
        return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()

    bench.tick()
    bench.seconds -= 20
    bench.process.notify("damaged_checkpoint", "a site's name")
    address = Address("127.0.0.1", 0, read_token="se:same")
    given = ["Bearer se:same", basic("se:same"), "Bearer se", basic("se"), "Basic é", "se:same", ""]
    for path in ("/", "/page.js", "/metrics", "/api/assessment"):
        answers = ask(bench, *((path, None, {"Authorization": each}) for each in given), address=address)
        assert [status for status, _ in answers] == [200, 200, 401, 401, 401, 401, 401]
    probes = ("/healthz", None, {}), ("/readyz", None, {}), ("/readyz", None, {"Authorization": given[0]})
    answers = ask(bench, *probes, address=address)
    assert [(status, json.loads(text).get("notices")) for status, text in answers] == [
        (200, None),
        (200, None),
        (200, ["a site's name"]),
    ]
