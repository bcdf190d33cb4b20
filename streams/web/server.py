"""The HTTP server of a running process."""

import ipaddress
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiohttp import web

from streams.errors import UserError
from streams.live.process import ProcessState
from streams.web.api import api_routes
from streams.web.page import page_routes

MAX_BODY_BYTES = 16 << 20

log = logging.getLogger("monrisk")


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


@asynccontextmanager
async def serving(process: ProcessState, address: Address, routes: Iterable[web.RouteDef] = ()) -> AsyncIterator[str]:
    """Serve the process and any further routes while the block runs; yields the base URL."""
    application = web.Application(client_max_size=MAX_BODY_BYTES)
    application.add_routes([*api_routes(process), *page_routes(process), *routes])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, address.host, address.port).start()
        except OSError as error:
            raise UserError(
                f"cannot listen on {address.host} port {address.port} ({error.strerror}); see --host and --port"
            ) from None
        host = f"[{address.host}]" if ":" in address.host else address.host
        url = f"http://{host}:{runner.addresses[0][1]}"
        log.info("listening on %s", url)
        yield url
    finally:
        await runner.cleanup()
