"""What is around a dashboard's panels: its variables, links and annotations."""

from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from grafana.panels import SOURCE
from grafana.queries import Scope
from grafana.words import GREY

ROW_SITE, ROW_ELEMENT = "${__data.fields.site:percentencode}", "${__data.fields.element:percentencode}"
# The SDK has no builder for these options of Prometheus annotations. The step is that of `Scope.transitions`.
ANNOTATION_OPTIONS = {
    "titleFormat": "{{site}}{{element}}: class {{class}}",
    "textFormat": "{{cause}}",
    "step": "30s",
    "useValueForTime": True,
}


def variable(name: str, series: str, several: bool = False) -> dashboard.QueryVariable:
    choice = dashboard.QueryVariable(name).datasource(SOURCE).query(f"label_values({series}, {name})")
    choice.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(model.VariableSort.ALPHABETICAL_ASC)
    if several:
        choice.multi(True).include_all(True).all_value(".+").current(model.VariableOption(text="All", value="$__all"))
    return choice


def site_variable(several: bool = False) -> dashboard.QueryVariable:
    """A site that has been unreported for the whole time range can still be chosen."""
    return variable("site", '{__name__=~"monrisk_site_catching_up|site:monrisk_unreported"}', several)


def board(name: str, variables: Sequence[Any], panels: Sequence[Any]) -> dashboard.Dashboard:
    result = dashboard.Dashboard(f"monrisk: {name}").uid(f"monrisk-{name}").tags(["monrisk"]).timezone("browser")
    result.time("now-24h", "now").refresh("10s").tooltip(model.DashboardCursorSync.CROSSHAIR)
    result.link(
        dashboard.DashboardLink("monrisk").type(model.DashboardLinkType.DASHBOARDS).tags(["monrisk"]).keep_time(True)
    )
    for each in (dashboard.DatasourceVariable("datasource").type("prometheus"), *variables):
        result.with_variable(each)
    for number, panel in enumerate(panels, 1):
        result.with_panel(panel.id(number))
    return result


def transitions(name: str, scope: Scope) -> dashboard.AnnotationQuery:
    annotation = dashboard.AnnotationQuery().name(name).datasource(SOURCE).enable(True)
    return annotation.icon_color(GREY).expr(scope.transitions())
