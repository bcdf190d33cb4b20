"""Sending a long response, compressed for the clients that ask."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from aiohttp import web

from streams.live.pacing import paced
from streams.metrics.deflated import Deflated, gzipped

_CODING = re.compile(r"\s*([\w*-]+)\s*(?:;\s*q\s*=\s*([01](?:\.\d*)?)\s*)?", re.ASCII)


async def encoded_response(request: web.Request, parts: Sequence[Deflated], content_type: str) -> web.StreamResponse:
    headers = {"Content-Type": content_type, "Vary": "Accept-Encoding"}
    if _wants_gzip(",".join(request.headers.getall("Accept-Encoding", ()))):
        return web.Response(body=gzipped(parts), headers=headers | {"Content-Encoding": "gzip"})
    return await streamed_response(request, map(Deflated.text, parts), sum(part.size for part in parts), headers)


async def streamed_response(
    request: web.Request, chunks: Iterable[bytes], size: int, headers: Mapping[str, str]
) -> web.StreamResponse:
    """The size is stated, so that no client takes a part for the whole."""
    response = web.StreamResponse(headers=headers)
    response.content_length = size
    with suppress(ConnectionError):  # the client has left
        await response.prepare(request)
        async for chunk in paced(() if request.method == "HEAD" else chunks):
            await response.write(chunk)
    return response


def _wants_gzip(accepted: str) -> bool:
    """aiohttp's own choice looks for the word, and so takes `gzip;q=0` for a yes."""
    codings = filter(None, map(_CODING.fullmatch, accepted.lower().split(",")))
    weights = {coding[1].removeprefix("x-"): float(coding[2] or 1) for coding in codings}
    weight = weights.get("gzip", weights.get("*", 0))
    return weight > 0 and weight >= weights.get("identity", 0)
