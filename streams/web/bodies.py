"""Reading a request's body, which may be compressed, within the limit on its size."""

import asyncio
import gzip
import io
import zlib
from collections.abc import Callable

import zstandard
from aiohttp import web

from streams.web.refusals import refusal

MAX_BODY_BYTES = 16 << 20


async def read_body(request: web.Request, too_large: Callable[[bytes], str] = lambda _: "") -> bytes:
    """`too_large` gives advice from the start of a body that is over the limit."""
    chunks, size = [], 0
    try:
        async for chunk in request.content.iter_any():
            chunks.append(chunk)
            if (size := size + len(chunk)) > MAX_BODY_BYTES:
                break
    except (web.RequestPayloadError, ConnectionError):
        raise refusal(web.HTTPBadRequest, "the body is cut short, or its chunks are malformed") from None
    body = b"".join(chunks)
    chunks.clear()
    for coding in reversed(",".join(request.headers.getall("Content-Encoding", ())).lower().split(",")[-4:]):
        if 0 < len(body) <= MAX_BODY_BYTES:
            body = await _decoded(body, coding.strip().removeprefix("x-"))
    if len(body) > MAX_BODY_BYTES:
        message = f"the body is over the limit of {MAX_BODY_BYTES >> 20} MiB{too_large(body[: 1 << 16])}"
        raise refusal(web.HTTPRequestEntityTooLarge, message, max_size=MAX_BODY_BYTES, actual_size=len(body))
    return body


async def _decoded(body: bytes, coding: str) -> bytes:
    if coding in ("br", "compress"):
        message = f"Content-Encoding: {coding} is not read; use gzip, deflate or zstd"
        raise refusal(web.HTTPUnsupportedMediaType, message)
    if coding not in _DECODERS:
        return body  # clients put the likes of "utf-8" and "none" here
    try:
        return await asyncio.to_thread(_DECODERS[coding], body)
    except (OSError, EOFError, zlib.error, zstandard.ZstdError):
        message = f"Content-Encoding: says {coding}, but the body is not {coding} data, or is damaged or cut short"
        raise refusal(web.HTTPBadRequest, message) from None


def _gunzip(body: bytes) -> bytes:
    return gzip.GzipFile(fileobj=io.BytesIO(body)).read(MAX_BODY_BYTES + 1)


def _inflate(body: bytes) -> bytes:
    """Some clients leave out zlib's header."""
    decoder = zlib.decompressobj(zlib.MAX_WBITS if body[0] & 15 == zlib.DEFLATED else -zlib.MAX_WBITS)
    data = decoder.decompress(body, MAX_BODY_BYTES + 1)
    if len(data) <= MAX_BODY_BYTES and (not decoder.eof or decoder.unused_data):
        raise EOFError
    return data


def _unzstd(body: bytes) -> bytes:
    """In small pieces, since this decoder takes no limit, and its reader does not tell a frame that is cut short."""
    data, decoder = bytearray(), zstandard.ZstdDecompressor().decompressobj()
    for start in range(0, len(body), 256):
        piece = body[start : start + 256]
        while piece:
            decoder = zstandard.ZstdDecompressor().decompressobj() if decoder.eof else decoder
            data += decoder.decompress(piece)
            if len(data) > MAX_BODY_BYTES:
                return bytes(data)
            piece = decoder.unused_data
    if not decoder.eof:
        raise EOFError
    return bytes(data)


_DECODERS = {"gzip": _gunzip, "deflate": _inflate, "zstd": _unzstd}
