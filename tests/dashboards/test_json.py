"""What can be checked of the dashboards' JSON alone."""

import json
import re

from grafana.generate import DIRECTORY, rendered


def test_the_committed_dashboards_are_the_generated_ones():
    assert {path.name: path.read_text() for path in DIRECTORY.iterdir()} == rendered(), "run `make dashboards`"


def test_panels_are_described_show_missing_data_and_link_to_dashboards_that_exist():
    boards = {board["uid"]: board for board in map(json.loads, rendered().values())}
    for board in boards.values():
        for panel in board["panels"]:
            defaults = panel["fieldConfig"]["defaults"]
            assert panel["description"] and "NO DATA" in defaults["noValue"]
            assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
            assert [each["title"] for each in board["panels"]].count(panel["title"]) == 1
            if panel["type"] == "timeseries":
                assert defaults["unit"] and defaults["custom"]["spanNulls"] is False
            else:
                assert all(target["instant"] for target in panel["targets"])
        links = re.findall(r'"/d/([\w-]+)([^"]*)"', json.dumps(board))
        assert links
        for uid, query in links:
            assert set(re.findall(r"var-(\w+)", query)) <= {each["name"] for each in boards[uid]["templating"]["list"]}


def test_the_uids_and_variables_that_bookmarks_use_stay():
    boards = map(json.loads, rendered().values())
    assert {board["uid"]: [each["name"] for each in board["templating"]["list"]] for board in boards} == {
        "monrisk-fleet": ["datasource", "site"],
        "monrisk-site": ["datasource", "site"],
        "monrisk-element": ["datasource", "site", "element"],
        "monrisk-pipeline": ["datasource", "instance"],
    }


def test_no_query_matches_on_a_label_that_prometheus_3_rewrites():
    assert not re.findall(r"\b(?:le|quantile) *(?:=|!=|!~)", "".join(rendered().values()))
