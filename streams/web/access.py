"""Where a process listens, and whom it answers there."""

import base64
import hmac
import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from streams.errors import UserError
from streams.web.refusals import refusal

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)(?:%[\w.%-]+)?\]|([\w.-]+?)\.?)(?::[0-9]*)?", re.ASCII)
_PROBES = ("/healthz", "/readyz")
_WITH_ITS_OWN_TOKEN = "/api/events"


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    allowed_hosts: frozenset[str] = frozenset()
    read_token: str | None = field(default=None, repr=False)

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)

    def may_read(self, request: web.Request) -> bool:
        """A program sends the token as a bearer's, and a browser as the password of any user."""
        if not self.read_token:
            return True
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "basic":
            return carries_token(request, self.read_token)
        try:
            return hmac.compare_digest(base64.b64decode(given).partition(b":")[2], _as_sent(self.read_token))
        except ValueError:
            return False


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def allowed_hosts(given: Iterable[str]) -> frozenset[str]:
    """From the values of --allow-host, each of which may be a list."""
    names = set()
    for text in filter(None, re.split(r"[\s,]+", ",".join(given))):
        if (name := text if text == "*" else _name_in(text)) is None:
            raise UserError(f"--allow-host: {text[:80]!r} should be a host's name, such as risk.example.com, or *")
        names.add(name)
    return frozenset(names)


def carries_token(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(_as_sent(given), _as_sent(token))


def refuse_other_origins(request: web.Request) -> None:
    """A page from elsewhere, open in a browser on this machine, can reach loopback. It must change nothing."""
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.host:
        raise refusal(web.HTTPForbidden, "requests from other sites' pages are refused")


def guard(address: Address, on_loopback: bool) -> Middleware:
    """A page whose name is made to resolve to this machine counts as its own origin. Only `Host` gives it away."""
    checks_host = (on_loopback or bool(address.allowed_hosts)) and "*" not in address.allowed_hosts
    expected = {"localhost", address.host.lower(), *address.allowed_hosts}

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host")
        if checks_host and host and not _is_expected(_name_in(host), expected):
            advice = "if it is a proxy's name, allow it with --allow-host or MONRISK_ALLOW_HOST"
            raise refusal(web.HTTPForbidden, f"Host: {host[:80]!r} is not expected here; {advice}")
        if request.path not in (*_PROBES, _WITH_ITS_OWN_TOKEN) and not address.may_read(request):
            message = "send the token for reading as Authorization: Bearer TOKEN, or in a browser as the password"
            challenges = [("WWW-Authenticate", each) for each in ('Basic realm="monrisk", charset="UTF-8"', "Bearer")]
            raise refusal(web.HTTPUnauthorized, message, headers=challenges)
        return await handler(request)

    return guarded


def _name_in(host: str) -> str | None:
    found = _HOST.fullmatch(host.lower())
    return (found[1] or found[2]) if found else None


def _is_expected(name: str | None, expected: set[str]) -> bool:
    """An IP address is no name that a stranger could point here."""
    try:
        ipaddress.ip_address(name or "")
    except ValueError:
        return name in expected
    return True


def _as_sent(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
