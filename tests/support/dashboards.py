"""What the committed dashboards would say, with no Grafana server.

A real Prometheus answers the queries. This module stands in for Grafana's variables and Prometheus data source, and
tests/dashboards/display hands the frames to Grafana's own transformation and display code.
"""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.support.tools import CACHE, ROOT, tool

NAMES = ("fleet", "site", "element", "pipeline")
_DISPLAY = ROOT / "tests/dashboards/display"


def dashboard(name):
    return json.loads((ROOT / f"grafana/dashboards/{name}.json").read_text())


@contextmanager
def display():
    """Yields a function that draws a panel's frames. Both versions of the library must draw the same."""
    installed = CACHE / "grafana/installed.json"
    if not installed.exists() or installed.read_text() != (_DISPLAY / "package.json").read_text():
        raise RuntimeError("@grafana/data is not installed; run `make tools`")
    env = {**os.environ, "NODE_PATH": str(CACHE / "grafana/node_modules")}
    command = [tool("node"), _DISPLAY / "display.cjs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env, encoding="utf-8") as node:

        def draw(panel, frames, variables):
            print(json.dumps({"panel": panel, "frames": frames, "variables": variables}), file=node.stdin, flush=True)
            oldest, later = json.loads(node.stdout.readline())
            assert isinstance(oldest, list) and isinstance(later, list), (panel["title"], oldest, later)
            if panel["type"] == "timeseries":  # their palettes differ
                for old, new in zip(oldest, later, strict=True):
                    old["colours"] = new["colours"] = (old.pop("colour"), new.pop("colour"))
            assert oldest == later, panel["title"]
            return oldest

        yield draw


class Cell(NamedTuple):
    text: str
    colour: str | None = None
    link: str | None = None


class Line(NamedTuple):
    name: str
    colours: tuple[str, str]  # in each version
    dash: list[int]
    drawn: bool  # false for the edges of a band
    last: str
    until: int


class Mark(NamedTuple):
    time: int
    end: int
    title: str
    text: str


@dataclass
class View:
    """A dashboard as opened at `end_s`. A variable that is not in `chosen` is at All."""

    prometheus: object
    draw: object
    name: str
    end_s: float
    chosen: dict = field(default_factory=dict)
    span_s: int = 86_400
    step_s: int = 60

    def __post_init__(self):
        self.board = dashboard(self.name)
        self.panels = {panel["title"]: panel for panel in self.board["panels"]}
        self.variables = {each["name"]: each for each in self.board["templating"]["list"]}

    def show(self, title, emptied=None):
        """A tile's cells, a table's rows or a graph's lines. The query with the refId `emptied` returns nothing."""
        panel, frames = self.panels[title], []
        for target in panel["targets"]:
            result = [] if target["refId"] == emptied else self.answer(target, self.step_s)
            if target.get("format") == "table":
                frames.append(_table_frame(target["refId"], result, alone=len(panel["targets"]) == 1))
            else:
                frames += _series_frames(target, result, self.step_s)
        drawn = self.draw(panel, frames, {"datasource": "prometheus", **self.chosen})
        if not drawn:
            return [Cell(panel["fieldConfig"]["defaults"].get("noValue", "No data"))]
        if panel["type"] == "table":
            return [{column: Cell(**cell) for column, cell in row.items()} for row in drawn]
        return [(Cell if panel["type"] == "stat" else Line)(**each) for each in drawn]

    def options(self, variable):
        series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", self.variables[variable]["query"]).groups()
        window = {"start": self.end_s - self.span_s, "end": self.end_s}
        return self.prometheus.api(f"v1/label/{label}/values", **{"match[]": self._filled(series, 0)}, **window)

    def marks(self, step_s):
        """The annotations. Grafana joins a series' points that are no more than a step apart into one region."""
        marks = []
        for annotation in self.board["annotations"]["list"]:
            step = max(step_s, int(annotation["step"].removesuffix("s")))
            for series in self.answer(annotation, step):
                title, text = (_legend(annotation[key], series["metric"]) for key in ("titleFormat", "textFormat"))
                own = []
                for seconds, value in series["values"]:
                    time = int(float(value) if annotation.get("useValueForTime") else seconds * 1000)
                    if own and time <= own[-1].end + step * 1000:
                        own[-1] = own[-1]._replace(end=time)
                    else:
                        own.append(Mark(time, time, title, text))
                marks += own
        return sorted(marks)

    def answer(self, target, step_s):
        """Grafana rounds both ends of a range down to a whole step."""
        query = self._filled(target["expr"], step_s)
        if target.get("instant"):
            return self.prometheus.query(query, time=self.end_s)
        start, end = (each // step_s * step_s for each in (self.end_s - self.span_s, self.end_s))
        return self.prometheus.api("v1/query_range", query=query, start=start, end=end, step=step_s)["result"]

    def _filled(self, expression, step_s):
        built_in = {"__interval": step_s, "__rate_interval": max(4 * step_s, 60), "__range": self.span_s}

        def value(match):
            name, form = match[1] or match[3], match[2]
            if name in built_in:
                return f"{built_in[name]}s"
            if name not in self.chosen:
                return self.variables[name]["allValue"]
            return _FORMATS[form](self.chosen[name])

        return re.sub(r"\$\{(\w+):(\w+)\}|\$([a-z_]+)", value, expression)


def _any_of(names, backslash="\\"):
    escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", lambda match: backslash + match[0], name) for name in names]
    return escaped[0] if len(escaped) == 1 else f"({'|'.join(escaped)})"


# With no format, the data source escapes a choice of several for a regular expression, but leaves its quotes.
_FORMATS = {
    "raw": str,
    "regex": _any_of,
    "doublequote": lambda name: '"' + name.replace('"', '\\"') + '"',
    None: lambda names: _any_of(names, "\\\\"),
}


def _legend(form, labels):
    return re.sub(r"\{\{(\w+)\}\}", lambda match: labels.get(match[1], ""), form)


def _field(name, kind, values, **more):
    return {"name": name, "type": kind, "values": values, "config": {}, **more}


def _series_frames(target, result, step_s):
    """One frame a series. An empty result is one frame with no fields."""
    frames = []
    for series in result:
        labels, points = series["metric"], series.get("values") or [series["value"]]
        named = {"displayNameFromDS": _legend(target["legendFormat"], labels)}
        fields = [
            _field("Time", "time", [time * 1000 for time, _ in points], config={"interval": step_s * 1000}),
            _field(labels.get("__name__", "Value"), "number", [v for _, v in points], labels=labels, config=named),
        ]
        frames.append({"refId": target["refId"], "fields": fields, "length": len(points)})
    return frames or [{"refId": target["refId"], "fields": [], "length": 0}]


def _table_frame(ref_id, result, alone):
    """One frame a query. An empty result has no fields if it is alone, and else a time and a value but no labels."""
    labels = dict.fromkeys(name for series in result for name in sorted(series["metric"]))
    fields = [
        _field("Time", "time", [series["value"][0] * 1000 for series in result]),
        *(_field(name, "string", [series["metric"].get(name, "") for series in result]) for name in labels),
        _field("Value" if alone else f"Value #{ref_id}", "number", [series["value"][1] for series in result]),
    ]
    return {"refId": ref_id, "fields": [] if alone and not result else fields, "length": len(result)}
