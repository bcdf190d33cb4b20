"""The two ways into the embedded runner: HTTP POST and standard input."""

import asyncio
import codecs
import hmac
import json
import logging
import os
import stat
import threading
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress

from aiohttp import web

from streams.embedded.runner import NotStored, Runner
from streams.sources.files.source import MAX_LINE_BYTES
from streams.web.api import refusal, refuse_other_origins
from streams.web.server import MAX_BODY_BYTES, Address

log = logging.getLogger("monrisk")


def post_route(runner: Runner, address: Address, token: str | None) -> web.RouteDef:
    async def post(request: web.Request) -> web.Response:
        refuse_other_origins(request)
        if token:
            given = request.headers.get("Authorization", "").encode(errors="surrogateescape")
            if not hmac.compare_digest(given, f"Bearer {token}".encode(errors="surrogateescape")):
                message = "send the token as Authorization: Bearer TOKEN"
                raise refusal(web.HTTPUnauthorized, message, headers={"WWW-Authenticate": "Bearer"})
        elif not address.is_loopback:
            raise refusal(web.HTTPForbidden, "off loopback, posting needs a token: start with MONRISK_TOKEN set")
        try:
            body = await request.read()
        except web.HTTPRequestEntityTooLarge:
            message = f"the body is over the limit of {MAX_BODY_BYTES >> 20} MiB; post it in parts"
            return web.json_response({"error": message}, status=413)
        try:
            tally = runner.ingest(_records(body), "post")
        except NotStored as error:
            raise refusal(web.HTTPInsufficientStorage, f"{error}; nothing was accepted") from None
        if not tally.accepted and not tally.rejected:
            raise refusal(web.HTTPBadRequest, "the body holds no events")
        errors = [{"line": each.line, "error": each.cause} for each in tally.rejections]
        result = {"accepted": tally.accepted, "rejected": tally.rejected, "errors": errors}
        return web.json_response(result, status=422 if errors else 200)

    return web.post("/api/events", post)


def _records(body: bytes) -> Iterable[tuple[int, bytes]]:
    """JSON Lines, or else one JSON object or array in any layout; an array's items count as its lines."""
    with suppress(ValueError, RecursionError):
        document = json.loads(body)
        items = document if isinstance(document, list) else [document]
        return [(number, json.dumps(item).encode()) for number, item in enumerate(items, 1)]
    return enumerate(body.removeprefix(codecs.BOM_UTF8).split(b"\n"), 1)


def stdin_has_data() -> bool:
    """True for a pipe or a file; a terminal, a closed descriptor and /dev/null are not feeds."""
    try:
        mode = os.fstat(0).st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISREG(mode) or stat.S_ISSOCK(mode)


async def feed_from_stdin(runner: Runner) -> None:
    """Read until the input ends. The runner goes on after that."""
    runner.input_behind = stat.S_ISREG(os.fstat(0).st_mode)
    read = 0
    async for lines in _stdin_lines():
        while True:
            try:
                tally = runner.ingest(enumerate(lines, read + 1), "stdin")
                break
            except NotStored:
                await asyncio.sleep(1)  # the writer waits behind the pipe, and nothing is lost
        read += len(lines)
        for rejection in tally.rejections[:20]:
            log.warning("%s", rejection)
    runner.input_behind = False


async def _stdin_lines() -> AsyncIterator[list[bytes]]:
    loop = asyncio.get_running_loop()
    chunks: asyncio.Queue[bytes] = asyncio.Queue(maxsize=1)

    def pump() -> None:
        # A daemon thread, since a blocked read can be neither cancelled nor, for a file, awaited.
        while True:
            chunk = os.read(0, MAX_LINE_BYTES)
            try:
                asyncio.run_coroutine_threadsafe(chunks.put(chunk), loop).result()
            except Exception:
                return  # the loop has closed
            if not chunk:
                return

    threading.Thread(target=pump, daemon=True).start()
    rest, chunk = b"", (await chunks.get()).removeprefix(codecs.BOM_UTF8)
    while chunk:
        *lines, rest = (rest + chunk).split(b"\n")
        rest = rest[:MAX_LINE_BYTES]  # it will be rejected as too large whatever else it holds
        yield lines
        chunk = await chunks.get()
    yield [rest]
