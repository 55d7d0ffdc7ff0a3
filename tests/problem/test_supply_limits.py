"""The limits on pipes, sources, freshness and groups, against plain EPANET and brute force."""

from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pumpsched
from pumpsched.problem.constraints.groups import running
from pumpsched.problem.evaluator import Evaluator
from pumpsched.problem.problem import Group
from pumpsched.run.job import load_job
from tests import two_sources
from tests.plain_epanet import replay
from tests.small_network import BASE, SECOND_PUMP, broken, problem_of, runs, variant
from tests.two_sources import MAIN_DIAMETER, PUMPS, oldest_water, workable


def velocity(day):
    return abs(day.flows["L1"]).max() / 1000 / (pi * MAIN_DIAMETER**2 / 4)


def drawn(day, link):
    return day.flows[link] @ day.durations / 1000


def turnover(day):
    volumes = day.volumes["T1"]
    changes = np.diff(volumes)
    exchanged = min(changes[changes > 0].sum(), -changes[changes < 0].sum())
    return exchanged / np.average((volumes[1:] + volumes[:-1]) / 2, weights=day.durations[:-1])


def pumps_on(day):
    return sum(day.on[pump][:-1].astype(int) for pump in PUMPS)


def closest_starts(day):
    starts = [day.times[:-1][day.on[p][:-1] & ~np.roll(day.on[p][:-1], 1)] for p in PUMPS]
    apart = [abs(one - other) for one in starts[0] for other in starts[1]]
    return min([86400, *apart, *(86400 - gap for gap in apart)]) / 3600


def in_the_evening(day):
    return day.flows["L1"][:-1][day.times[:-1] >= 18 * 3600]


def daily(file):
    """An export switches at times from the start; a run of many days needs them by the clock."""
    return file.replace(b" AT TIME ", b" AT CLOCKTIME ")


LIMITS = {
    "velocity": ({"max_velocity": 0.8}, lambda _, day: velocity(day) <= 0.8),
    "pressure": ({"max_pressure": {"J2": 49}}, lambda _, day: day.pressures["J2"].max() <= 49),
    "flow": (
        {"flows": {"L1": [{"min": 30, "window": "18:00-24:00"}, [None, 45]]}},
        lambda _, day: in_the_evening(day).min() >= 30 and day.flows["L1"].max() <= 45,
    ),
    "licence": ({"volumes": {"R1": {"max": 500}}}, lambda _, day: drawn(day, "P1") <= 500),
    "contract": ({"volumes": {"P1": [1700, None]}}, lambda _, day: drawn(day, "P1") >= 1700),
    "standby": (
        {"groups": [{"pumps": PUMPS, "max_running": 1}]},
        lambda _, day: pumps_on(day).max() <= 1,
    ),
    "duty": (
        {"groups": {"works": {"pumps": PUMPS, "min_running": 1}}},
        lambda _, day: pumps_on(day).min() >= 1,
    ),
    "stagger": (
        {"groups": [{"pumps": PUMPS, "start_gap": "1h"}]},
        lambda _, day: closest_starts(day) >= 1,
    ),
    "turnover": ({"min_turnover": "60%"}, lambda _, day: turnover(day) >= 0.6),
    "age": ({"max_water_age": {"T1": 71}}, lambda file, _: oldest_water(daily(file), "T1") <= 71),
}
ON_THE_GRID = {"schedule_step": "6h", "workers": 1, "evaluations": 80}


@pytest.mark.parametrize("name", LIMITS)
def test_the_limited_plan_holds_in_plain_epanet_and_costs_what_brute_force_finds(name, tmp_path):
    limit, holds = LIMITS[name]
    assert not holds(*workable()[0])
    cheapest = next(day.cost for file, day in workable() if holds(file, day))
    result = pumpsched.optimize(two_sources.written(tmp_path), constraints=limit, **ON_THE_GRID)
    assert result.verified
    assert holds(result.to_inp(), replay(result.to_inp()))
    assert result.cost == pytest.approx(cheapest, rel=1e-3)


@pytest.mark.parametrize("name", ["velocity", "flow", "licence"])
def test_with_free_times_the_plan_holds_and_costs_far_less_than_any_on_the_grid(name, tmp_path):
    limit, holds = LIMITS[name]
    on_the_grid = next(day.cost for file, day in workable() if holds(file, day))
    path = two_sources.written(tmp_path)
    result = pumpsched.optimize(path, constraints=limit, evaluations=60, workers=1)
    assert result.verified
    assert holds(result.to_inp(), replay(result.to_inp(), step=60))
    assert result.cost < 0.8 * on_the_grid


@pytest.mark.parametrize("name", ["velocity", "licence", "standby", "age"])
def test_a_papers_algorithm_keeps_the_limit_too(name, tmp_path):
    limit, holds = LIMITS[name]
    result = pumpsched.optimize(
        two_sources.written(tmp_path),
        constraints=limit,
        representation="binary",
        **ON_THE_GRID | {"evaluations": 300},
    )
    assert result.feasible
    assert holds(result.to_inp(), replay(result.to_inp()))


def test_each_violation_has_the_amount_that_plain_epanet_gives(tmp_path):
    file, day = workable()[0]
    (tmp_path / "cheapest.inp").write_bytes(file)
    limits = {
        "max_velocity": {"L1": 1},
        "max_pressure": 45,
        "flows": {"L1": [10, 50]},
        "volumes": {"R2": [0, 1000]},
        "min_turnover": 0.5,
        "max_water_age": {"T1": 60},
        "groups": {"works": {"pumps": PUMPS, "max_running": 1}},
    }
    found = load_job(tmp_path / "cheapest.inp", {"constraints": limits}).baseline.coarse.violations
    assert [(v.constraint, v.where, v.amount) for v in found] == [
        ("max_pressure", "J2", pytest.approx(day.pressures["J2"].max() - 45)),
        ("max_velocity", "L1", pytest.approx(velocity(day) - 1, abs=1e-4)),
        ("flows", "L1", pytest.approx(10, abs=1e-3)),
        ("flows", "L1", pytest.approx(day.flows["L1"].max() - 50)),
        ("volumes", "R2", pytest.approx(drawn(day, "P2") - 1000, abs=0.1)),
        ("min_turnover", "T1", pytest.approx(100 * (0.5 - turnover(day)))),
        ("groups", "works", 6),
        ("max_water_age", "T1", pytest.approx(oldest_water(file, "T1") - 60, abs=4)),
    ]


def test_wntr_reads_the_same_flows_and_velocities():
    limits = {"max_velocity": 0.5, "max_pressure": 44, "volumes": {"R1": [0, 900]}}
    toolkit, wntr = (
        Evaluator(problem_of(constraints=limits, simulator=name)).judge((runs((0, 13)),)).violations
        for name in ("toolkit", "wntr")
    )
    assert {v.constraint for v in toolkit} >= set(limits)
    assert [v.amount for v in wntr] == pytest.approx([v.amount for v in toolkit], rel=1e-2)


def test_the_estimate_of_age_follows_the_real_one(tmp_path):
    problem = problem_of(
        two_sources.written(tmp_path, ((1, 0, 0, 0), (1, 1, 0, 0))),
        constraints={"max_water_age": {"T1": 1}},
    )
    for slots, schedule in (
        (((1, 0, 0, 0), (1, 0, 0, 1)), (runs((0, 6)), runs((0, 6), (18, 24)))),
        (((0, 0, 0, 0), (1, 0, 1, 1)), ((), runs((0, 6), (12, 24)))),
    ):
        (estimated,) = Evaluator(problem).judge(schedule).violations
        real = oldest_water(two_sources.inp(slots), "T1")
        assert estimated.amount + 1 == pytest.approx(real, rel=0.2)


def test_a_limit_that_is_not_set_reads_nothing():
    trace = Evaluator(problem_of()).judge((runs((0, 12)),)).day.trace
    assert trace.flows.size == trace.velocities.size == trace.high_pressures.size == 0


def test_own_holds_a_limit_to_the_worst_that_the_own_controls_reach():
    limits = problem_of(constraints={"max_velocity": "own", "no_worse": ["max_water_age"]}).limits
    assert limits.max_velocity == pytest.approx({"L1": 0.841, "L2": 0.841}, abs=1e-3)
    assert limits.max_water_age["J2"] == pytest.approx(17.1, rel=0.05)


def test_no_worse_admits_the_own_controls_under_every_limit(tmp_path):
    limits = {
        "max_velocity": 0.1, "max_pressure": 30, "min_turnover": 5, "max_water_age": 2,
        "flows": {"L1": [20, 21]}, "volumes": {"R1": [0, 10]},
        "groups": [{"pumps": PUMPS, "min_running": 2, "start_gap": "9h"}],
    }  # fmt: skip
    path = two_sources.written(tmp_path, ((1, 0, 0, 0), (1, 1, 0, 0)))
    strict = load_job(path, {"constraints": limits}).baseline
    assert {violation.constraint for violation in strict.coarse.violations} == set(limits)
    assert load_job(path, {"constraints": limits | {"no_worse": True}}).baseline.verified


def test_a_volume_counts_for_each_day():
    two_days = {"P1": [(0, 10), (14, 17), (24, 31), (38, 41)]}
    found = pumpsched.evaluate(
        BASE, two_days, horizon="48h", constraints={"volumes": {"R1": [1600, None]}}
    )
    late = [v for v in found.to_dict()["violations"] if v["constraint"] == "volumes"]
    assert [violation["time"] for violation in late] == ["24:00"]


def test_the_gap_between_starts_runs_over_midnight_and_from_a_start_just_made(tmp_path):
    path = variant(tmp_path, SECOND_PUMP)
    gap = {"groups": {"works": {"pumps": PUMPS, "start_gap": "30min"}}}
    over_midnight = {"P1": [("0:10", "5:00")], "P2": [("23:50", "24:00")]}
    assert broken(pumpsched.evaluate(path, over_midnight, constraints=gap), "groups") == {
        "works": 10
    }
    just_started = {"P1": {"initial": {"running": True, "hours": 0.25}}, "P2": {}}
    soon = {"P1": [(0, 5)], "P2": [("0:10", "5:00")]}
    found = pumpsched.evaluate(path, soon, constraints=gap, pumps=just_started)
    assert broken(found, "groups") == {"works": 5}


@given(st.lists(st.sets(st.integers(0, 11)), min_size=1, max_size=4))
def test_the_count_of_running_pumps_is_right_at_every_moment(slots):
    spans = [[(slot, slot + 1) for slot in sorted(own)] for own in slots]
    counts = running(Group("", tuple(range(len(slots))), 0, 0, 0), spans, 12)
    by_slot = [count for start, end, count in counts for _ in range(start, end)]
    assert by_slot == [sum(slot in own for own in slots) for slot in range(12)]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("max_velocity", 0.3),
        ("max_pressure", 40),
        ("flows", {"L1": [None, 10]}),
        ("volumes", {"R1": [5000, None]}),
        ("min_turnover", 0.9),
        ("max_water_age", 2),
        ("reserve", "50%"),
        ("groups", {"works": {"pumps": PUMPS, "max_running": 0}}),
    ],
)
def test_diagnose_names_a_limit_that_no_schedule_meets(key, value, tmp_path):
    path = two_sources.written(tmp_path)
    options = {
        "constraints": {key: value, "max_starts": None, "end_level": "free"},
        "schedule_step": "12h" , "evaluations": 30, "workers": 1, "representation": "binary",
    }  # fmt: skip
    if key == "reserve":
        options["pumps"] = {"*": {"unavailable": "00:00-12:00"}}
    remedies = pumpsched.diagnose(path, **options).to_dict()["remedies"]
    (remedy,) = (remedy for remedy in remedies if key in remedy["limit"])
    assert pumpsched.optimize(path, **options, **remedy["changes"]).feasible


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_velocity": {"P1": 1}}, "max_velocity: there is no pipe or valve 'P1'"),
        ({"max_water_age": {"R1": 9}}, "no junction or tank 'R1'"),
        ({"min_turnover": "lots%"}, "min_turnover: 'lots%' is not a share"),
        ({"min_turnover": 25}, "25 tankfuls a day is out of reach"),
        ({"reserve": 30}, "reserve: 30 is more than the whole"),
        ({"flows": {"L1": [9, 3]}}, "flows.L1.*reversed"),
        ({"flows": {"L1": 9}}, "flows.L1: 9 is not a band"),
        ({"volumes": {"T1": [0, 9]}}, "no link or reservoir 'T1'"),
        ({"groups": [{"pumps": ["P1", "P9"]}]}, "groups.1: there is no scheduled pump 'P9'"),
        ({"groups": {"a": {"pumps": ["P1"], "start_gap": 10}}}, "give 10 a unit"),
        ({"groups": {"a": {"pumps": ["P1"], "min_running": 2}}}, "above the number of pumps"),
    ],
)
def test_a_faulty_limit_is_named(limits, words):
    with pytest.raises(pumpsched.InputError, match=words):
        problem_of(constraints=limits)
