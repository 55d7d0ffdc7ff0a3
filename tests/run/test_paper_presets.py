"""Each paper's preset, against that paper's own definitions."""

from itertools import pairwise

import pytest

import pumpsched
from pumpsched.problem.constraints import CONSTRAINTS
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.ranking import LOST, deb, penalty, total, worst_pump
from pumpsched.problem.violation import Violation
from pumpsched.run.config import resolve_config
from tests.plain_epanet import replay
from tests.small_network import BASE, OWN_RUNS, broken, problem_of, runs

FOUR_FROM_TIME_ZERO = {"P1": [(0, 7), (9, 10), (14, 17), (21, 23)]}


def breach(constraint, severity, where="P1"):
    return Violation(constraint, where, severity, "", severity, "")


@pytest.mark.parametrize(
    ("method", "excess"),
    [
        ({}, {"P1": 1}),
        ({"representation": "binary"}, {"P1": 1}),
        ({"representation": "level"}, {}),
        ({"algorithm": "hybrid"}, {}),
        ({"algorithm": "hybrid", "representation": "binary"}, {"P1": 1}),
    ],
)
def test_lopez_ibanez_counts_a_start_at_time_zero_except_under_level_triggers(method, excess):
    found = pumpsched.evaluate(BASE, FOUR_FROM_TIME_ZERO, preset="lopez-ibanez", **method)
    assert broken(found, "max_starts") == excess


def test_the_catalogue_says_which_tank_his_level_triggers_watch():
    own = {"preset": "lopez-ibanez", "representation": "level"}
    config = resolve_config("van-zyl", own)
    assert config.settings_of("pmp2").tank == "t6" and "*" in config.pumps
    assert resolve_config("van-zyl", own | {"pumps.pmp2.tank": "t5"}).pumps["pmp2"].tank == "t5"
    assert resolve_config("van-zyl", own | {"representation": "count"}).pumps is None


def test_granate_lets_no_run_wrap_over_midnight():
    limits = {"max_run_hours": 7, "max_starts": 2}
    plain = pumpsched.evaluate(BASE, {"P1": OWN_RUNS}, constraints=limits)
    assert broken(plain, "max_run_hours") == {"P1": 2}
    assert pumpsched.evaluate(BASE, {"P1": OWN_RUNS}, preset="granate", constraints=limits).feasible


def test_pereira_refuses_a_tank_that_ends_fuller_and_allows_any_starts():
    hourly = {"P1": [(hour, hour + 0.6) for hour in range(24)]}
    assert set(pumpsched.evaluate(BASE, hourly).violations.constraint) == {"max_starts"}
    found = pumpsched.evaluate(BASE, hourly, preset="pereira")
    assert set(found.violations.constraint) == {"end_level"}


@pytest.mark.parametrize(
    ("own", "evaluations"),
    [
        ({}, 25_000),
        ({"evaluations": 9}, 9),
        ({"time_limit": 5}, None),
        ({"algorithm": "auto"}, None),
    ],
)
def test_pereiras_budget_gives_way_to_the_users(own, evaluations):
    assert resolve_config(BASE, {"preset": "pereira", **own}).evaluations == evaluations


@pytest.mark.parametrize(
    ("preset", "algorithm"), [("lopez-ibanez", "sea"), ("granate", "es"), ("pereira", "ede")]
)
def test_one_key_runs_the_papers_method(preset, algorithm):
    result = pumpsched.optimize(BASE, preset=preset, evaluations=400, workers=1)
    assert result.to_dict()["config"]["algorithm"] == algorithm
    assert result.feasible


def test_with_equal_worst_pumps_lopez_ibanez_takes_the_cheaper():
    one = [breach("max_starts", 2)]
    two = [*one, breach("max_starts", 1, "P2")]
    assert worst_pump(5, two).rank < worst_pump(6, one).rank
    assert deb(5, two).rank > deb(6, one).rank


def test_pereira_adds_violations_up_as_they_are():
    found = [breach("end_level", 0.5, "A"), breach("end_level", 1.5, "B"), breach("tank_levels", 3)]
    assert total(7, found).violation == 5
    ordered = [total(9, []), total(7, found), total(0, [breach("halted", 2)]), LOST]
    assert all(better < worse for better, worse in pairwise(ordered))


@pytest.mark.parametrize("constraint", sorted(set(CONSTRAINTS) - {"windows"}))
def test_no_breach_is_free_under_granates_penalties(constraint):
    assert penalty(50, [breach(constraint, 0.01)]).rank > penalty(149, []).rank


def test_a_deficit_weighs_as_a_share_of_the_initial_volume():
    """Tank T1 is a cylinder that begins at 3 m (López-Ibáñez's equation 4a)."""
    problem, schedule = problem_of(), (runs((0, 7), (14, 17)),)
    end = replay(problem.export(schedule).to_bytes()).levels["T1"][-1]
    (deficit,) = Evaluator(problem).judge(schedule).violations
    assert deficit.severity == pytest.approx((3 - end) / 3)
