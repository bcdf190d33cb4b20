"""The row of live sources."""

from tests.dashboards.looks import looks, rows
from tests.dashboards.timeline import COLLECTING, COLLECTOR_GONE


def test_a_source_that_is_down_comes_first_and_rejected_records_stand_out(view):
    board = view("pipeline", COLLECTING)
    down, good = table = board.show("Sources")
    assert rows(table, "source", "kind", "last caught up") == [("plc", "opcua", "–"), ("journal", "sql", "4 s")]
    assert looks([down["state"], good["state"]]) == [("◆ down or behind", "red"), ("up", "grey")]
    assert looks([down["rejected"], good["rejected"]]) == [("0", "grey"), ("3", "amber")]
    (collector,) = board.show("Collectors")
    assert looks(collector.values())[1:] == [("yes", "grey"), ("◆ NO", "red"), ("90%", "amber")]


def test_the_sources_of_a_collector_that_is_gone_stay_listed_with_no_old_figure(view):
    board = view("pipeline", COLLECTOR_GONE)
    assert sorted(rows(board.show("Sources"))) == [
        ("journal", "sql", "c", "? collector gone", *["NO DATA"] * 5),
        ("plc", "opcua", "c", "? collector gone", *["NO DATA"] * 5),
    ]
    assert rows(board.show("Collectors")) == [("c", "◆ NO", "NO DATA", "NO DATA")]
