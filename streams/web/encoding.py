"""Compressing a response for the clients that ask."""

import asyncio
import gzip
import re

from aiohttp import web

_LEVEL = 1  # the fastest; metrics repeat so much that the others gain little
_CODING = re.compile(r"\s*([\w*-]+)\s*(?:;\s*q\s*=\s*([01](?:\.\d*)?)\s*)?", re.ASCII)


async def encoded_response(request: web.Request, body: bytes, content_type: str) -> web.Response:
    headers = {"Content-Type": content_type, "Vary": "Accept-Encoding"}
    if _wants_gzip(",".join(request.headers.getall("Accept-Encoding", ()))):
        body = await asyncio.to_thread(gzip.compress, body, _LEVEL)
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)


def _wants_gzip(accepted: str) -> bool:
    """aiohttp's own choice looks for the word, and so takes `gzip;q=0` for a yes."""
    codings = filter(None, map(_CODING.fullmatch, accepted.lower().split(",")))
    weights = {coding[1].removeprefix("x-"): float(coding[2] or 1) for coding in codings}
    weight = weights.get("gzip", weights.get("*", 0))
    return weight > 0 and weight >= weights.get("identity", 0)
