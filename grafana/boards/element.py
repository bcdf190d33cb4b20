"""One element and its monitor."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from grafana import words
from grafana.boards import risk
from grafana.boards.frame import board, site_variable, transitions, variable
from grafana.panels import Figure, graph, tile
from grafana.queries import ELEMENT, SITE, Scope

_ELEMENT = Scope("element", ELEMENT, "element")


def build() -> dashboard.Dashboard:
    false_alarms = Figure(
        _ELEMENT.optional(_ELEMENT.most("false_alarm_ratio")),
        {words.BLANK: ("no trials", words.GREY)},
        "percentunit",
        1,
    )
    last_miss = Figure(
        _ELEMENT.optional(_ELEMENT.age("last_missed_fault")), {words.BLANK: ("none", words.GREY)}, "dtdurations"
    )
    ages = {"age": _ELEMENT.age("last_diagnosis")}
    panels = [
        *risk.headline(_ELEMENT),
        tile(
            "Condition", "The state of the latest diagnosis.", Figure(_ELEMENT.condition(), words.CONDITIONS), width=6
        ),
        tile(
            "Monitor",
            "Silent after silent_after with no diagnosis.",
            Figure(_ELEMENT.monitor(), words.MONITORS),
            width=6,
        ),
        tile(
            "Missed faults",
            "Dangers in the verification window that its monitor did not diagnose.",
            Figure(_ELEMENT.most("missed_faults"), abnormal_from=1),
        ),
        tile("Since the last miss", "In the verification window.", last_miss),
        tile("False alarms", "Of the states that inspections found healthy.", false_alarms),
        risk.basis(_ELEMENT, 24),
        risk.risk_graph(_ELEMENT),
        *risk.makeup(_ELEMENT),
        graph("Time since the last diagnosis", "A rising line is a silent monitor.", ages, "s"),
    ]
    variables = [site_variable(), variable("element", f"monrisk_element_position{{{SITE}}}")]
    back = dashboard.DashboardLink("Its site").type(model.DashboardLinkType.LINK).url("/d/monrisk-site")
    result = board("element", variables, panels).annotation(transitions("Transitions", _ELEMENT))
    return result.link(back.include_vars(True).keep_time(True))
