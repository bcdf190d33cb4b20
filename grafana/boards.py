"""The four dashboards. Queries take `max` over instances, so a site that moves between workers stays one line."""

from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from grafana.panels import (
    BASES,
    CLASSES,
    FEEDS,
    READINESS,
    SILENCE,
    SOURCE,
    Column,
    figure,
    graph,
    link_to,
    listing,
    risk_graph,
)

# Grafana's formats quote the names, which are users' text.
SITE = "site=${site:doublequote}"
ELEMENT = f"{SITE}, element=${{element:doublequote}}"
SITES = 'site=~"$site"'
WORKERS = 'job="monrisk", instance=~"$instance"'
_ROW_SITE, _ROW_ELEMENT = "${__data.fields.site:percentencode}", "${__data.fields.element:percentencode}"
_FACTORS = {
    "correct diagnosis": "correct_diagnosis",
    "timely diagnosis": "timely_diagnosis",
    "timely response": "timely_response",
}


def _variable(name: str, series: str, several: bool = False) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).datasource(SOURCE).query(f"label_values({series}, {name})")
    variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(model.VariableSort.ALPHABETICAL_ASC)
    if several:
        variable.multi(True).include_all(True).all_value(".+").current(model.VariableOption(text="All", value="$__all"))
    return variable


def _board(name: str, variables: Sequence[Any], panels: Sequence[Any]) -> dashboard.Dashboard:
    board = dashboard.Dashboard(f"monrisk: {name}").uid(f"monrisk-{name}").tags(["monrisk"]).timezone("browser")
    board.time("now-24h", "now").refresh("10s").tooltip(model.DashboardCursorSync.CROSSHAIR)
    board.link(
        dashboard.DashboardLink("monrisk").type(model.DashboardLinkType.DASHBOARDS).tags(["monrisk"]).keep_time(True)
    )
    for variable in (dashboard.DatasourceVariable("datasource").type("prometheus"), *variables):
        board.with_variable(variable)
    for number, panel in enumerate(panels, 1):
        board.with_panel(panel.id(number))
    return board


def _transitions(selector: str) -> dashboard.AnnotationQuery:
    held = f"max by (element) (monrisk_element_held_class{{{selector}}}"
    moved = f"{held}) != {held} offset $__interval)"
    cause = f"max by (element, cause) (monrisk_element_cause{{{selector}}} == 1)"
    expression = f'count_values by (element, cause) ("class", {cause} * on (element) group_left () ({moved}))'
    return (
        dashboard.AnnotationQuery()
        .name("Transitions")
        .datasource(SOURCE)
        .enable(True)
        .icon_color("#6b4fa0")
        .expr(expression)
    )


def _standing(level: str, selector: str, by: str) -> str:
    """The held class as `CLASSES` codes it, so that one which rests on nothing does not read as healthy."""

    def value(name: str) -> str:
        return f"max by ({by}) (monrisk_{level}_{name}{{{selector}}})"

    coded = f"{value('held_class')} + ({value('lost_factors')} > bool 0) / 2 + (1 - {value('has_evidence')}) / 4"
    return f"({coded} or {value('out_of_service_since_timestamp_seconds')} * 0)" if level == "element" else f"({coded})"


def _basis(level: str, selector: str, width: int) -> Any:
    def coded(basis: str, code: int) -> str:
        return f'max by (factor) (monrisk_{level}_basis{{{selector}, basis="{basis}"}} == 1) * {code}'

    columns = [
        Column("rests on", " or ".join((coded("lost", 2), coded("assumed", 1), coded("measured", 0))), words=BASES),
        Column("trials", f"max by (factor) (monrisk_{level}_trials{{{selector}}})"),
    ]
    description = "Measured, the starting figure, or lost with its feed. Trials are faults, diagnoses and alarms."
    return listing("What the factors rest on", description, ["factor"], columns, size=(width, 6))


def _headline(level: str, selector: str) -> list[Any]:
    def metric(name: str) -> str:
        return f"monrisk_{level}_{name}{{{selector}}}"

    cause = f'label_replace(max by (cause) ({metric("cause")} == 1), "cause", "$1 $2", "cause", "(.*)_(.*)")'
    return [
        figure("Held class", "The class that alerts use.", _standing(level, selector, "site"), words=CLASSES),
        figure("R", "The chance of missing a dangerous state.", f"max({metric('miss_probability')})", decimals=4),
        figure("Leading cause", "In class 1, the largest factor; else the one that rose most.", cause, label="cause"),
    ]


def _makeup(level: str, selector: str, width: int) -> list[Any]:
    factors = {legend: f"max(monrisk_{level}_{name}_probability{{{selector}}})" for legend, name in _FACTORS.items()}
    coefficients = {
        name.replace("_", " "): f"min(monrisk_{level}_{name}_coefficient{{{selector}}})"
        for name in ("external", "human", "external_next_year")
    }
    coefficients["{{coefficient}} limit"] = f"max by (coefficient) (monrisk_site_coefficient_limit{{{SITE}}})"
    return [
        graph("The three factors", "R is 1 minus their product.", factors, width=width).decimals(4).max(1),
        graph("Safety coefficients", "1 is safest. They do not enter R.", coefficients, width=width).min(0).max(1),
    ]


def fleet() -> dashboard.Dashboard:
    def site(name: str, how: str = "max") -> str:
        return f"{how} by (site) (monrisk_site_{name}{{{SITES}}})"

    def labelled(name: str, label: str) -> str:
        return f" * on (site) group_left ({label}) topk by (site) (1, monrisk_site_{name}{{{SITES}}} == 1)"

    # A site with no elements has no worst one, and one that is catching up has no figures at all: both stay listed.
    worst = (
        f"({site('miss_probability')}{labelled('worst_element', 'element')} or on (site) {site('miss_probability')})"
    )
    known = f"max by (site) (present_over_time(monrisk_site_catching_up{{{SITES}}}[6h]))"
    alerts = 'max by (alertname, severity, site, element) (ALERTS{alertname=~"Monrisk.*", alertstate="firing"})'
    standing = _standing("site", SITES, "site")
    columns = [
        Column("R", worst + labelled("cause", "cause"), 4),
        Column("held class", standing, words=CLASSES),
        Column("external", site("external_coefficient", "min"), 2),
        Column("human", site("human_coefficient", "min"), 2),
        Column("overdue alarms", site("overdue_alarms")),
        Column("out of service", site("out_of_service_elements")),
        Column("suppressed tags", site("suppressed_alarms")),
        Column("outages", f"sum by (site) (max by (site, factor) (monrisk_site_outage_active{{{SITES}}}))"),
        Column("current", f"{known} and {site('held_class')} or {known} * 0", words=READINESS),
    ]
    links = {
        "site": link_to("site", site=_ROW_SITE),
        "element": link_to("element", site=_ROW_SITE, element=_ROW_ELEMENT),
    }
    return _board(
        "fleet",
        [_variable("site", "monrisk_site_catching_up", several=True)],
        [
            figure("Worst class", "The worst held class of any site.", f"max{standing}", words=CLASSES, width=6),
            figure(
                "Worst site",
                "The site with the highest R.",
                f"topk(1, {site('miss_probability')})",
                label="site",
                width=6,
            ),
            figure(
                "Degraded sites",
                "Sites in class 2 or 3.",
                f"sum({site('held_class')} > bool 1)",
                abnormal_from=1,
                width=6,
            ),
            figure(
                "Sites with no figures",
                "Seen in the last six hours, and now catching up or held by no worker.",
                f"count({known} unless {site('held_class')}) or count({known}) * 0",
                abnormal_from=1,
                width=6,
            ),
            listing(
                "Sites",
                "The highest R first, with its element and cause.",
                ["site", "element", "cause"],
                columns,
                links=links,
            ),
            graph(
                "R of the ten worst sites",
                "Ranked at each instant.",
                {"{{site}}": f"topk(10, {site('miss_probability')})"},
                width=12,
            ).decimals(4),
            listing(
                "Firing alerts",
                "From Prometheus, before Alertmanager inhibits any.",
                ["severity", "alertname", "site", "element"],
                [Column("firing", alerts)],
                links=links,
                size=(12, 8),
            ).no_value("none firing, or NO DATA"),
        ],
    )


def site() -> dashboard.Dashboard:
    def value(name: str) -> str:
        return f"max(monrisk_site_{name}{{{SITE}}})"

    def by(label: str, name: str) -> str:
        return f"max by ({label}) (monrisk_site_{name}{{{SITE}}})"

    def element(name: str) -> str:
        return f"max by (element) (monrisk_element_{name}{{{SITE}}})"

    def labelled(label: str) -> str:
        return f"max by (element, {label}) (monrisk_element_{label}{{{SITE}}} == 1)"

    silent = element("silent")
    elements = [
        Column("order", element("position")),
        Column("held class", _standing("element", SITE, "element"), words=CLASSES),
        Column("R", f"{labelled('cause')} * on (element) group_left () {element('miss_probability')}", 4),
        Column(
            "monitor",
            f"{labelled('condition')} * on (element) group_left () {silent} or on (element) {silent}",
            words=SILENCE,
        ),
        Column("external", element("external_coefficient"), 2),
        Column("human", element("human_coefficient"), 2),
    ]
    times = {"median": value("median_acknowledgement_seconds"), "95th percentile": value("p95_acknowledgement_seconds")}
    rate = {"last 10 minutes": value("recent_alarms"), "mean over the window": value("mean_recent_alarms")}
    checkups = [
        Column("best interval", by("group", "checkup_interval_seconds"), unit="dtdurations"),
        Column("efficiency", by("group", "checkup_efficiency_ratio"), unit="percentunit"),
        Column("if yearly", by("group", "checkup_yearly_efficiency_ratio"), unit="percentunit"),
    ]
    to_element = link_to("element", site="${site:percentencode}", element=_ROW_ELEMENT)
    panels = [
        *_headline("site", SITE),
        figure(
            "Worst element",
            "The element with the highest R.",
            by("element", "worst_element") + " == 1",
            label="element",
        ),
        figure("Overdue alarms", "Past their deadline and unanswered.", value("overdue_alarms"), abnormal_from=1),
        figure(
            "Outages", "Factors with an outage in progress.", f"sum({by('factor', 'outage_active')})", abnormal_from=1
        ),
        _basis("site", SITE, 8),
        listing(
            "Feeds",
            "Those that report their state.",
            ["feed"],
            [Column("state", by("feed", "feed_up"), words=FEEDS)],
            descending=False,
            size=(6, 6),
        ).no_value("none reports, or NO DATA"),
        listing(
            "Data that does not fit",
            "The setting that would mend it; the site's own page explains.",
            ["kind", "setting"],
            [Column("warning", by("kind, setting", "data_warning") + " == 1")],
            size=(10, 6),
        ).no_value("none, or NO DATA"),
        risk_graph("site", f"{{{SITE}}}", SITE),
        listing(
            "Elements",
            "In process order.",
            ["element", "cause", "condition"],
            elements,
            descending=False,
            links={"element": to_element},
            size=(24, 22),
        ),
        listing(
            "Out of service",
            "These have no class, and are left out of the site's R.",
            ["element"],
            [Column("for", f"time() - {element('out_of_service_since_timestamp_seconds')}", unit="dtdurations")],
            size=(8, 8),
        ).no_value("none, or NO DATA"),
        listing(
            "Suppressed tags",
            "The ten that have been shelved, suppressed or out of service longest.",
            ["alarm", "state"],
            [Column("for", f"time() - {by('alarm, state', 'suppressed_since_timestamp_seconds')}", unit="dtdurations")],
            size=(8, 8),
        ).no_value("none, or NO DATA"),
        listing(
            "Raises left out",
            "Raises in the alarm window that are no trials of the crew.",
            ["reason"],
            [
                Column("raises", by("reason", "left_out_alarms") + " > 0"),
                Column(
                    "since the last", f"time() - {by('reason', 'last_left_out_timestamp_seconds')}", unit="dtdurations"
                ),
            ],
            size=(8, 8),
        ).no_value("none, or NO DATA"),
        *_makeup("site", SITE, 8),
        graph("Time to acknowledge", "Over the alarm window.", times, "s"),
        figure(
            "Time in flood",
            "A flood starts above 10 alarms in 10 minutes and ends below 5.",
            value("alarm_flood_ratio"),
            "percentunit",
            decimals=1,
            width=8,
        ),
        figure("Chattering alarms", "Tags raised three times within a minute.", value("chattering_alarms"), width=8),
        figure("Standing alarms", "Tags active for over 24 hours.", value("standing_alarms"), width=8),
        graph("Alarms per 10 minutes", "Above 10 is a flood.", rate, width=6),
        graph("Alarms by outcome", "Raises in the alarm window.", {"{{outcome}}": by("outcome", "alarms")}, width=6),
        listing(
            "Most frequent tags",
            "Raises in the alarm window.",
            ["alarm"],
            [Column("raises", by("alarm", "frequent_alarms"))],
            size=(6, 8),
        ),
        listing(
            "Priority mix",
            "Raises in the alarm window.",
            ["priority"],
            [Column("raises", by("priority", "alarms_by_priority"))],
            size=(6, 8),
        ),
        graph(
            "Outages in progress", "1 while the factor is out.", {"{{factor}}": by("factor", "outage_active")}, width=6
        )
        .min(0)
        .max(1),
        graph(
            "Chance of harm to the crew",
            "Only during an outage, and only with emergency rates in the plant file.",
            {"{{rates}} rates": by("rates", "harm_probability")},
            width=6,
        ).min(0),
        listing(
            "Outage rates",
            "Learned, per year.",
            ["factor"],
            [Column("per year", by("factor", "yearly_outage_rate"), 3)],
            size=(4, 8),
        ),
        listing("Staff check-ups", "For the groups in the plant file.", ["group"], checkups, size=(8, 8)),
    ]
    return _board("site", [_variable("site", "monrisk_site_catching_up")], panels).annotation(_transitions(SITE))


def element() -> dashboard.Dashboard:
    def value(name: str) -> str:
        return f"max(monrisk_element_{name}{{{ELEMENT}}})"

    age = f"time() - {value('last_diagnosis_timestamp_seconds')}"
    condition = f"max by (condition) (monrisk_element_condition{{{ELEMENT}}} == 1)"
    panels = [
        *_headline("element", ELEMENT),
        figure("Condition", "The state of the latest diagnosis.", condition, label="condition"),
        figure("Monitor", "Silent after silent_after with no diagnosis.", value("silent"), words=SILENCE),
        figure(
            "False alarms",
            "Of the states that inspections found healthy.",
            value("false_alarm_ratio"),
            "percentunit",
            decimals=1,
        ),
        _basis("element", ELEMENT, 24),
        risk_graph("element", f"{{{ELEMENT}}}", SITE),
        *_makeup("element", ELEMENT, 8),
        graph("Time since the last diagnosis", "A rising line is a silent monitor.", {"age": age}, "s"),
    ]
    variables = [
        _variable("site", "monrisk_site_catching_up"),
        _variable("element", f"monrisk_element_position{{{SITE}}}"),
    ]
    back = (
        dashboard.DashboardLink("Its site").type(model.DashboardLinkType.LINK).url("/d/monrisk-site").include_vars(True)
    )
    return _board("element", variables, panels).annotation(_transitions(ELEMENT)).link(back.keep_time(True))


def pipeline() -> dashboard.Dashboard:
    def metric(name: str) -> str:
        return f"{name}{{{WORKERS}}}"

    def age(name: str) -> str:
        return f"max by (instance) (time() - {metric(f'monrisk_last_{name}_timestamp_seconds')})"

    def rate(label: str, name: str) -> dict[str, str]:
        return {f"{{{{{label}}}}}": f"sum by ({label}) (rate({metric(name)}[$__rate_interval]))"}

    workers = [
        Column("up", f"max by (instance) ({metric('up')})", words=READINESS),
        Column("ready", f"max by (instance) ({metric('monrisk_ready')})", words=READINESS),
        Column("sites", f"count by (instance) ({metric('monrisk_site_catching_up')})"),
        Column("last assessment", age("assessment"), unit="s"),
        Column("last checkpoint", age("checkpoint"), unit="s"),
        Column("expired records", f"max by (instance) ({metric('monrisk_expired_records_total')})"),
    ]
    sites = [Column("current", f"1 - max by (site, instance) ({metric('monrisk_site_catching_up')})", words=READINESS)]
    memory = {"{{instance}}": metric("process_resident_memory_bytes")}
    panels = [
        listing(
            "Workers",
            "A worker that is not ready says why at /readyz.",
            ["instance"],
            workers,
            descending=False,
            size=(16, 7),
        ),
        listing(
            "Sites",
            "Which worker holds each.",
            ["site", "instance"],
            sites,
            descending=False,
            links={"site": link_to("site", site=_ROW_SITE)},
            size=(8, 7),
        ),
        graph("Events accepted", "Per second, by type.", rate("type", "monrisk_events_total"), "cps"),
        graph("Events rejected", "Per second, by reason.", rate("reason", "monrisk_rejected_events_total"), "cps"),
        graph(
            "Lag",
            "Records waiting in Kafka.",
            {"{{topic}}": f"sum by (topic) ({metric('monrisk_lag_records')})"},
            "short",
        ),
        graph(
            "Events rerouted",
            "Sent with another key or partitioner.",
            rate("instance", "monrisk_rerouted_events_total"),
            "cps",
        ),
        graph("Processor", "Of one core.", rate("instance", "process_cpu_seconds_total"), "percentunit"),
        graph("Memory", "Flat once the windows are full.", memory, "bytes").min(0),
    ]
    return _board("pipeline", [_variable("instance", 'up{job="monrisk"}', several=True)], panels)
