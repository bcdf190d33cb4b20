"""Writes the dashboards' JSON."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana.boards import element, fleet, pipeline, site
from grafana.boards.frame import ANNOTATION_OPTIONS

DIRECTORY = Path(__file__).parent / "dashboards"


def rendered() -> dict[str, str]:
    """By file name."""
    files = {}
    for name, board in {"fleet": fleet, "site": site, "element": element, "pipeline": pipeline}.items():
        document = json.loads(JSONEncoder().encode(board.build().build()))
        for annotation in document.get("annotations", {}).get("list", ()):
            annotation |= ANNOTATION_OPTIONS
        files[f"{name}.json"] = json.dumps(document, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
    return files


if __name__ == "__main__":
    for name, text in rendered().items():
        (DIRECTORY / name).write_text(text, encoding="utf-8")
