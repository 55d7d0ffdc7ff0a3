"""A file that describes one day repeats its timers over a longer horizon."""

import pytest
from pytest import approx

import pumpsched
from tests.small_network import BASE, BASE_COST, OWN_CONTROLS, hours, replayed, variant

TWO_DAYS = [(0, 7), (14, 17), (22, 31), (38, 41), (46, 48)]
AS_RULES = """[RULES]
RULE night
IF SYSTEM TIME >= 7
AND SYSTEM TIME < 22
THEN PUMP P1 STATUS IS CLOSED
ELSE PUMP P1 STATUS IS OPEN
"""


def test_two_days_cost_what_two_days_cost():
    own = pumpsched.evaluate(BASE, horizon="48h")
    assert hours(replayed(own), "P1") == TWO_DAYS
    assert own.cost == approx(2 * BASE_COST, abs=0.01)


def test_rules_on_the_elapsed_time_repeat_too(tmp_path):
    own = pumpsched.evaluate(variant(tmp_path, AS_RULES, replace={OWN_CONTROLS: ""}), horizon="48h")
    assert hours(replayed(own), "P1") == [(0, 7), (22, 31), (46, 48)]


@pytest.mark.parametrize(
    ("change", "last_start"),
    [
        ({"Duration 24:00": "Duration 48:00"}, 22),
        ({OWN_CONTROLS: "LINK P1 OPEN AT TIME 0\nLINK P1 CLOSED IF NODE T1 ABOVE 4\n"}, 0),
    ],
)
def test_a_longer_file_and_a_starting_state_are_no_routine(tmp_path, change, last_start):
    own = pumpsched.evaluate(variant(tmp_path, replace=change), horizon="48h")
    assert hours(replayed(own), "P1")[-1][0] == last_start
