"""Transitions are marked at their own times, however coarse the graph's step."""

import pytest

from tests.dashboards.plants import NOW
from tests.dashboards.timeline import DOWN
from tests.support.events import at


def marks(view, step_s):
    assert all(mark.time == mark.end for mark in view.marks(step_s))
    return [((mark.time - at(0)) / 1000, mark.title, mark.text) for mark in view.marks(step_s)]


@pytest.mark.parametrize("step_s", [30, 900, 7200])
def test_a_transition_is_marked_once_at_its_time(view, step_s):
    # The fault is missed at 607 s, and the class is held after the steps at 610, 620 and 630 s.
    fan, site = (630, "fan: class 2", "wrong diagnosis"), (630, "missed: class 2", "wrong diagnosis")
    assert marks(view("site", DOWN, site="missed"), step_s) == [fan, site]
    assert marks(view("element", site="missed", element="fan"), step_s) == [fan]
    assert marks(view("element", site="missed", element="pump"), step_s) == []


@pytest.mark.parametrize("when", [1790, NOW])
def test_two_transitions_in_one_step_are_both_marked_even_in_the_last(view, when):
    # The bursts at 1,207 and 1,507 s are late after 180 s more.
    assert marks(view("element", when, site="bursts", element="fan"), 1800) == [
        (1410, "fan: class 2", "operator response"),
        (1710, "fan: class 3", "operator response"),
    ]


def test_a_transition_that_is_first_seen_much_later_is_not_given_todays_cause(view):
    ((time, title, cause),) = marks(view("element", site="late", element="fan"), 900)
    assert time < -300 and (title, cause) == ("fan: class 2", "")
