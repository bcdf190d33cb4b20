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
            if panel["type"] == "timeseries":
                assert defaults["unit"] and defaults["custom"]["spanNulls"] is False
            else:
                assert all(target["instant"] for target in panel["targets"])
        links = re.findall(r'"/d/([\w-]+)([^"]*)"', json.dumps(board))
        assert links
        for uid, query in links:
            assert set(re.findall(r"var-(\w+)", query)) <= {each["name"] for each in boards[uid]["templating"]["list"]}
