from itertools import combinations

from pumpsched.problem.ranking import LOST, deb, penalty
from pumpsched.problem.violation import Violation

# Pressure, warnings, volume deficit and starts are in the order of López-Ibáñez et al. (2011).
WORST_FIRST = [
    "halted", "min_pressure", "warnings", "phantom_water", "tank_levels", "level_targets",
    "end_level", "power_caps", "unavailable", "max_starts", "max_total_starts", "max_run_hours",
    "min_run_hours", "min_rest_hours", "speed", "schedule_step",
]  # fmt: skip


def breach(constraint, severity, where="P1"):
    return Violation(constraint, where, severity, "", severity, "")


def test_the_least_breach_of_one_limit_outweighs_any_of_a_later_one():
    for graver, lighter in combinations(WORST_FIRST, 2):
        assert deb(1e6, [breach(lighter, 1e6)]).rank < deb(0, [breach(graver, 1e-6)]).rank


def test_feasible_beats_infeasible_beats_lost_and_cost_breaks_ties():
    slight = [breach("schedule_step", 1e-9)]
    scores = [deb(5, []), deb(9, []), deb(1, slight), deb(2, slight), deb(0, [breach("halted", 2)])]
    assert sorted([LOST, *scores[::-1]]) == [*scores, LOST]
    assert [score.feasible for score in scores] == [True, True, False, False, False]


def test_deficits_add_up_but_only_the_worst_pumps_starts_count():
    for constraint, two_small_are_better in (("end_level", False), ("max_starts", True)):
        two = deb(0, [breach(constraint, 2, "A"), breach(constraint, 2, "B")])
        assert (two.rank < deb(0, [breach(constraint, 3)]).rank) == two_small_are_better


def test_penalties_are_added_to_the_cost():
    score = penalty(50, [breach("max_starts", 2), breach("end_level", 0.1, "T1")])
    assert score.rank[-1] == 50 + 1000 + 200 and score.cost == 50 and not score.feasible
    assert score.rank < penalty(0, [breach("min_pressure", 1e-6)]).rank
