"""Each limit holds just inside its bound and breaks just outside, as plain EPANET sees the day.

A check that is too lax or too strict by a little passes any test with a gross violation.
"""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched.problem.constraints import CONSTRAINTS
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.water_age import settled_age
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    DEMAND,
    OWN_RUNS,
    SECOND_PUMP,
    broken,
    problem_of,
    runs,
    variant,
)

OWN = replay(BASE)
LEVELS, PRESSURES = OWN.levels["T1"], OWN.pressures["J2"]
AREA = pi * 8**2
SECOND = 1 / 3600
DRAWN = 20e-3 * 3600 * sum(DEMAND)  # By J2, in m³.
FALLS = -np.minimum(np.diff(LEVELS), 0).sum()
MEAN_LEVEL = (LEVELS[1:] + LEVELS[:-1]) / 2 @ OWN.durations[:-1] / 86400

# The key, its value for a bound, the bound that the day just meets, and a step to a tighter one.
BOUNDS = [
    ("min_pressure", lambda x: {"J2": x}, PRESSURES.min(), 1e-3),
    ("max_pressure", lambda x: {"J2": x}, PRESSURES.max(), -1e-3),
    ("max_velocity", lambda x: {"L1": x}, 0.841, -1e-3),
    ("tank_levels", lambda x: {"T1": [x, 7]}, LEVELS.min(), 1e-5),
    ("tank_levels", lambda x: {"T1": [0, x]}, LEVELS.max(), -1e-5),
    ("level_targets", lambda x: {"tank": "T1", "by": "12:30", "level": x},
     OWN.level_at("T1", 45000), 1e-5),
    ("end_level", lambda x: {"T1": x}, LEVELS[-1], 1e-5),
    ("power_caps", lambda x: {"kw": x}, OWN.total_power.max(), -1e-3),
    ("flows", lambda x: {"L2": [x, None]}, 20 * 0.4, 0.01),
    ("flows", lambda x: {"L2": [None, x]}, 20 * 1.6, -0.01),
    ("volumes", lambda x: {"L2": [x, None]}, DRAWN, 0.1),
    ("volumes", lambda x: {"L2": [None, x]}, DRAWN, -0.1),
    ("min_turnover", float, FALLS / MEAN_LEVEL, 1e-3),
    ("max_run_hours", float, 9, -SECOND),
    ("min_run_hours", float, 3, SECOND),
    ("min_rest_hours", float, 5, SECOND),
]  # fmt: skip


def broken_by(schedule, source=BASE, **options):
    verdict = Evaluator(problem_of(source, **options)).judge(tuple(runs(*own) for own in schedule))
    return [(violation.constraint, violation.amount) for violation in verdict.violations]


def amounts(name, *arguments, **options):
    return [amount for found, amount in broken_by(*arguments, **options) if found == name]


@pytest.mark.parametrize("name, form, bound, tighter", BOUNDS, ids=[row[0] for row in BOUNDS])
def test_a_bound_on_either_side(name, form, bound, tighter):
    assert broken_by([OWN_RUNS], constraints={name: form(bound - tighter)}) == []
    found = broken_by([OWN_RUNS], constraints={name: form(bound + tighter)})
    assert [constraint for constraint, _ in found] == [name]


@pytest.mark.parametrize("name", ["max_starts", "max_total_starts"])
def test_starts_may_reach_their_limit(name):
    assert broken_by([OWN_RUNS], constraints={name: 2}) == []
    assert broken_by([OWN_RUNS], constraints={name: 1}) == [(name, 1)]


def test_starts_already_used_count_on_the_first_day_only():
    pumps = {"P1": {"max_starts": 2, "initial": {"running": False, "starts_used": 1}}}
    days = {"horizon": "48h", "pumps": pumps}
    assert amounts("max_starts", [[(1, 9), (25, 30), (35, 40)]], **days) == []
    assert amounts("max_starts", [[(1, 5), (9, 12), (25, 30)]], **days) == [1]


@pytest.mark.parametrize(
    "name, kept, missed", [("must_run", "14:00", "13:59"), ("unavailable", "07:00", "06:59")]
)
def test_a_window_missed_by_a_minute(name, kept, missed):
    end = "17:00" if name == "must_run" else "14:00"
    assert broken_by([OWN_RUNS], pumps={"P1": {name: f"{kept}-{end}"}}) == []
    assert broken_by([OWN_RUNS], pumps={"P1": {name: f"{missed}-{end}"}}) == [
        (name, approx(1 / 60))
    ]


@pytest.mark.parametrize(
    "speed, beyond", [(0.899, [0.001]), (0.9, []), (0.95, []), (0.951, [0.001])]
)
def test_both_ends_of_a_range_of_speeds(speed, beyond):
    pumps = {"P1": {"speed": [0.9, 0.95]}}
    assert amounts("speed", [[(0, 9, speed)]], pumps=pumps) == approx(beyond)


@pytest.mark.parametrize("run, off", [((1, 9), []), ((1 + SECOND, 9), [1]), ((1, 9 - SECOND), [1])])
def test_a_start_or_a_stop_off_the_grid(run, off):
    assert amounts("schedule_step", [[run]], schedule_step="1h") == off


@pytest.mark.parametrize(
    "limit, kept, missed",
    [
        ({"max_running": 1}, (6, 9), (6 - SECOND, 9)),
        ({"min_running": 1}, (6, 24), (6 + SECOND, 24)),
        ({"start_gap": "1h"}, (1, 9), (1 - SECOND, 9)),
        ({"start_gap": "1h"}, (23, 23.5), (23 + SECOND, 23.5)),
    ],
)
def test_a_group_missed_by_a_second(tmp_path, limit, kept, missed):
    path, limits = variant(tmp_path, SECOND_PUMP), {"groups": [{"pumps": ["P1", "P2"], **limit}]}
    assert amounts("groups", [[(0, 6)], [kept]], path, constraints=limits) == []
    assert len(amounts("groups", [[(0, 6)], [missed]], path, constraints=limits)) == 1


def test_a_pump_against_a_full_tank_for_a_minute(tmp_path):
    path = variant(tmp_path, replace={"L1 J1 T1": "L1 J1 J2"})
    day = replay(pumpsched.evaluate(path, {"P1": [(0, 24)]}).to_inp())
    full, limits = day.times[day.levels["T1"] > 6.9995][0] / 3600, {"stop_when_full": True}
    assert amounts("full_tank", [[(0, full - 1 / 60)]], path, constraints=limits) == []
    assert amounts("full_tank", [[(0, full + 1 / 60)]], path, constraints=limits) == approx(
        [1 / 60]
    )


def test_pressure_driven_demand_is_held_to_its_required_pressure(tmp_path):
    """EPANET gives no warning then, so every step's pressure has to be read."""
    options = "Headloss H-W\nDemand Model PDA\nMinimum Pressure {}\nRequired Pressure {}"
    path = variant(tmp_path, replace={"Headloss H-W": options.format(0, 45)})
    lowest = replay(path).pressures["J2"].min()
    assert amounts("min_pressure", [OWN_RUNS], path) == approx([45 - lowest])

    path = variant(tmp_path, replace={"Headloss H-W": options.format(0, 5), "J2 20": "J2 65"})
    day = replay(path)
    assert not day.warnings and day.pressures["J2"].min() < 0
    found = amounts("min_pressure", [OWN_RUNS], path, constraints={"min_pressure": 0})
    assert found == approx([-day.pressures["J2"].min()])


@pytest.mark.parametrize("seconds_too_long, drawn", [(1, []), (10, [0.2])])
def test_phantom_water_of_a_few_seconds(seconds_too_long, drawn):
    """A tank gives 20 L/s until it is empty, which takes 1,000 s, and then for a little longer."""
    problem = problem_of()
    day = Evaluator(problem).judge((runs(*OWN_RUNS),)).day
    seconds = 1000 + seconds_too_long
    trace = replace(
        day.trace,
        times=np.array([0, seconds]),
        durations=np.array([seconds, 0]),
        levels=np.array([[0.5 + 20 / AREA], [0.5]]),
        inflows=np.array([[-0.02], [0.0]]),
    )
    check = CONSTRAINTS["phantom_water"](problem, problem.limits)
    assert [found.amount for found in check(replace(day, trace=trace))] == approx(drawn, abs=1e-3)


def test_verified_needs_the_limits_at_both_steps():
    fine = replay(BASE, step=60)
    assert fine.levels["T1"][-1] < 3 < LEVELS[-1]
    only_coarse = pumpsched.evaluate(BASE)
    assert only_coarse.feasible and not only_coarse.verified

    assert fine.levels["T1"].max() < LEVELS.max()
    top = (fine.levels["T1"].max() + LEVELS.max()) / 2
    limits = {"end_level": "free", "tank_levels": {"T1": [0, top]}}
    only_fine = pumpsched.evaluate(BASE, constraints=limits)
    assert only_fine.audit_violations.empty and not only_fine.feasible and not only_fine.verified
    assert pumpsched.evaluate(BASE, constraints={"end_level": "free"}).verified


def test_a_band_of_demand_repeats_no_fault_of_the_schedule_itself():
    limits = {"max_starts": 1, "demand_band": [0.99, 1.01], "end_level": "free"}
    assert broken_by([OWN_RUNS], constraints=limits) == [("max_starts", 1)]


@pytest.mark.parametrize("slack, too_old", [(0.05, set()), (-0.05, {"J2"})])
def test_water_that_is_minutes_too_old(slack, too_old):
    """The limit is on the settled age, which test_water_age.py compares with plain EPANET's."""
    problem = problem_of()
    hours = settled_age(problem, problem.own_file).hours["J2"] + slack
    day = pumpsched.evaluate(BASE, constraints={"max_water_age": {"J2": hours}})
    assert set(broken(day, "max_water_age")) == too_old
