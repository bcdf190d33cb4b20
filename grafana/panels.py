"""The kinds of panel that the dashboards are made of: grey when normal, and NO DATA where there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    BigValueTextMode,
    ScaleDistribution,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from streams.text.wording import CAUSE_WORDS, LEFT_OUT_WORDS

SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")
NO_DATA = "NO DATA"
_GREY, _AMBER, _RED, _VIOLET = "#7d858d", "#f2b01e", "#b3261e", "#6b4fa0"

Words = Mapping[str, tuple[str, str]]  # value -> text, colour
# A quarter is added to a class that rests on no evidence, and a half to one that rests on lost evidence.
CLASSES: Words = {
    "0": ("out of service", _GREY),
    "1": ("class 1", _GREY),
    "2": ("▲ class 2", _AMBER),
    "3": ("◆ class 3", _RED),
    **{f"{number}.25": ("? not measured yet", _VIOLET) for number in (1, 2, 3)},
    "1.5": ("? evidence lost", _VIOLET),
    "2.5": ("▲ class 2, evidence lost", _AMBER),
    "3.5": ("◆ class 3, evidence lost", _RED),
}
BASES: Words = {"0": ("measured", _GREY), "1": ("assumed", _GREY), "2": ("? lost", _VIOLET)}
FEEDS: Words = {"1": ("up", _GREY), "0": ("? stopped", _VIOLET)}
CAUSES: Words = {cause: (words, "text") for cause, words in CAUSE_WORDS.items()}
CONDITIONS: Words = {"warning": ("▲ warning", _AMBER), "danger": ("◆ danger", _RED)}
REASONS: Words = {reason: (words, "text") for reason, words in LEFT_OUT_WORDS.items()}
SILENCE: Words = {"0": ("reporting", _GREY), "1": ("? silent", _VIOLET)}
READINESS: Words = {"1": ("yes", _GREY), "0": ("◆ NO", _RED)}


def _mappings(words: Words) -> list[Any]:
    missing = model.DashboardSpecialValueMapOptions(
        model.SpecialValueMatch.NULL_AND_NAN, model.ValueMappingResult(NO_DATA, _VIOLET)
    )
    known = {value: model.ValueMappingResult(text, colour) for value, (text, colour) in words.items()}
    return [*([model.ValueMap(options=known)] if known else []), model.SpecialValueMap(options=missing)]


def _thresholds(abnormal_from: float | None = None) -> dashboard.ThresholdsConfig:
    steps = [model.Threshold(None, _GREY), *([model.Threshold(abnormal_from, _AMBER)] if abnormal_from else [])]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def _query(expression: str, position: int) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).expr(expression).ref_id(chr(ord("A") + position))


def _override(**properties: Any) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(name.replace("__", "."), value) for name, value in properties.items()]


def link_to(name: str, **variables: str) -> dict[str, str]:
    query = "".join(f"&var-{variable}={value}" for variable, value in variables.items())
    return {
        "title": f"Open the {name}",
        "url": f"/d/monrisk-{name}?${{__url_time_range}}&${{datasource:queryparam}}{query}",
    }


def figure(
    title: str,
    description: str,
    expression: str,
    unit: str = "none",
    *,
    decimals: int = 0,
    words: Words | None = None,
    abnormal_from: float | None = None,
    label: str | None = None,
    width: int = 4,
) -> stat.Panel:
    """One value at the end of the time range, or with `label` its label. An instant query cannot show an old one."""
    return (
        stat.Panel()
        .title(title)
        .description(description)
        .datasource(SOURCE)
        .with_target(_query(expression, 0).instant().legend_format(f"{{{{{label}}}}}" if label else title))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .text_mode(BigValueTextMode.NAME if label else BigValueTextMode.VALUE)
        .graph_mode(BigValueGraphMode.NONE)
        .color_mode(BigValueColorMode.BACKGROUND_SOLID)
        .thresholds(_thresholds(abnormal_from))
        .mappings(_mappings(words or {}))
        .no_value(NO_DATA)
        .unit(unit)
        .decimals(decimals)
        .span(width)
        .height(4)
    )


def graph(
    title: str, description: str, series: Mapping[str, str], unit: str = "none", width: int = 8
) -> timeseries.Panel:
    """`series` maps legends to queries. Gaps stay gaps."""
    panel = timeseries.Panel().title(title).description(description).datasource(SOURCE)
    for position, (legend, expression) in enumerate(series.items()):
        panel.with_target(_query(expression, position).range().legend_format(legend))
    shades = dashboard.FieldColor().mode(model.FieldColorModeId.SHADES).fixed_color("#6f8aa5")
    panel.legend(common.VizLegendOptions().show_legend(True)).color_scheme(shades).line_width(2)
    for legend, dash in zip(list(series)[1:], ([10, 6], [2, 4]), strict=False):
        panel.override_by_name(legend, _override(custom__lineStyle={"fill": "dash", "dash": dash}))
    return panel.span_nulls(False).no_value(NO_DATA).unit(unit).span(width).height(8)


def risk_graph(level: str, selector: str, site: str) -> timeseries.Panel:
    name = f"monrisk_{level}_miss_probability"
    series = {
        legend: f"max({name}{end}{selector})" for legend, end in (("R", ""), ("5 %", "_lower"), ("95 %", "_upper"))
    }
    series |= {f"class {n}": f'max(monrisk_site_class_limit{{{site}, class="{n}"}})' for n in (2, 3)}
    description = "The chance of missing a dangerous state, with its 90 % interval and the limits where classes begin."
    panel = graph("Miss probability R", description, series, width=24).decimals(4).height(10)
    panel.scale_distribution(common.ScaleDistributionConfig().type(ScaleDistribution.LOG).log(2))
    panel.override_by_name("95 %", _override(custom__fillBelowTo="5 %", custom__fillOpacity=20, custom__lineWidth=0))
    panel.override_by_name("5 %", _override(custom__lineWidth=0))
    for legend, colour in (("R", "text"), ("class 2", _AMBER), ("class 3", _RED)):
        panel.override_by_name(legend, _override(color={"mode": "fixed", "fixedColor": colour}))
    return panel


@dataclass(frozen=True)
class Column:
    title: str
    expression: str
    decimals: int = 0
    words: Words | None = None
    unit: str = "none"


def listing(
    title: str,
    description: str,
    labels: Sequence[str],
    columns: Sequence[Column],
    *,
    descending: bool = True,
    links: Mapping[str, dict[str, str]] | None = None,
    size: tuple[int, int] = (24, 9),
) -> table.Panel:
    """One row per value of `labels`, sorted by the first column."""
    panel = table.Panel().title(title).description(description).datasource(SOURCE)
    # Grafana names a value's field after its query only when there are several.
    names = {f"Value #{chr(ord('A') + n)}" if columns[1:] else "Value": each.title for n, each in enumerate(columns)}
    for position, column in enumerate(columns):
        panel.with_target(_query(column.expression, position).instant().format(PromQueryFormat.TABLE))
        style = _override(decimals=column.decimals, unit=column.unit, mappings=_mappings(column.words or {}))
        cells = {"type": "color-background", "mode": "basic"}
        panel.override_by_name(column.title, style + (_override(custom__cellOptions=cells) if column.words else []))
    for label, words in (("cause", CAUSES), ("condition", CONDITIONS), ("reason", REASONS)):
        if label in labels:
            panel.override_by_name(
                label, _override(mappings=_mappings(words), custom__cellOptions={"type": "color-text"})
            )
    for label, link in (links or {}).items():
        panel.override_by_name(label, _override(links=[link]))
    order = {name: position for position, name in enumerate([*labels, *names])}
    for name, options in (
        ("filterFieldsByName", {"exclude": {"names": ["Time"]}}),
        ("merge", {}),
        ("organize", {"indexByName": order, "renameByName": names}),
        ("sortBy", {"sort": [{"field": columns[0].title, "desc": descending}]}),
    ):
        panel.with_transformation(model.DataTransformerConfig(id_val=name, options=options))
    return panel.thresholds(_thresholds()).no_value(NO_DATA).span(size[0]).height(size[1])
