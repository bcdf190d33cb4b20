"""The routes for programs: metrics, the JSON assessment, liveness and readiness."""

from aiohttp import web

from risk_core import format_time, parse_time
from streams.live.process import ProcessState
from streams.metrics.collector import Scraper
from streams.text.json_result import result_json
from streams.web.access import Address
from streams.web.encoding import encoded_response
from streams.web.refusals import refusal

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


def api_routes(process: ProcessState, address: Address) -> list[web.RouteDef]:
    scraper = Scraper(process)

    async def metrics(request: web.Request) -> web.Response:
        return await encoded_response(request, scraper.scrape(), _TEXT_FORMAT)

    async def live(_: web.Request) -> web.Response:
        return web.json_response({"alive": process.alive()}, status=200 if process.alive() else 503)

    async def ready(request: web.Request) -> web.Response:
        obstacles = process.obstacles()
        # Probes carry no token, and notices name sites and files.
        notices = {"notices": list(process.notices.values())} if address.may_read(request) else {}
        state = {"ready": not obstacles, "obstacles": obstacles, **notices}
        return web.json_response(state, status=503 if obstacles else 200)

    async def assessment(request: web.Request) -> web.Response:
        views, wanted = process.views, request.query.get("site")
        if wanted is not None:
            views = [view for view in views if view.site.name == wanted]
            if not views:
                raise refusal(web.HTTPNotFound, f"site: {wanted!r} is not held by this process")
        try:
            at = parse_time(request.query["at"]) if "at" in request.query else process.clock()
            sites = {view.site.name: view.site.assess(at) for view in views}
        except ValueError as error:
            raise refusal(web.HTTPBadRequest, f"at: {error}") from None
        transitions = (each.as_of(at) for view in views for each in view.site.transitions if each.time <= at)
        result = result_json(at, process.accepted.total(), process.rejected.total(), sites, transitions)
        for view in views:
            judged = view.site.judged_until
            result["sites"][view.site.name] |= {
                "catching_up": view.catching_up,
                "judged_until": None if judged is None else format_time(judged),
            }
        obstacles = process.obstacles()
        state = {"ready": not obstacles, "obstacles": obstacles, "notices": list(process.notices.values())}
        return web.json_response({"mode": process.mode, **state, **result})

    return [
        # A replay's figures, scraped, would pass for the present.
        *([] if process.mode == "replay" else [web.get("/metrics", metrics)]),
        web.get("/healthz", live),
        web.get("/readyz", ready),
        web.get("/api/assessment", assessment),
    ]
