"""The form of every refusal."""

import json
from typing import Any

from aiohttp import web


def refusal(kind: type[web.HTTPException], message: str, **more: Any) -> web.HTTPException:
    return kind(text=json.dumps({"error": message}), content_type="application/json", **more)
