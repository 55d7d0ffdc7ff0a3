"""Each limit, against a hand calculation, brute force or plain EPANET."""

from itertools import groupby, product
from math import pi

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import pumpsched
from pumpsched.problem.evaluator import Evaluator
from pumpsched.schedule import tidy
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    OWN_RUNS,
    SECOND_PUMP,
    SPARE_PIPE,
    broken,
    problem_of,
    replayed,
    runs,
    search,
    variant,
)

AREA = pi * 8**2
CAPACITY = AREA * 6.5
OWN = replay(BASE)
LEVELS = OWN.levels["T1"]
GAIN = (LEVELS[-1] - 3) * AREA


def judged(spans=OWN_RUNS, pump=None, **constraints):
    pumps = {"P1": pump or {}}
    return pumpsched.evaluate(BASE, {"P1": spans}, pumps=pumps, constraints=constraints)


def amounts(verdict, constraint):
    return sorted(v.amount for v in verdict.violations if v.constraint == constraint)


def test_min_pressure_for_all_nodes_or_for_each():
    lowest = {node: OWN.pressures[node].min() for node in ("J1", "J2")}
    assert broken(judged(min_pressure=60), "min_pressure") == {"J2": approx(60 - lowest["J2"])}
    assert broken(judged(min_pressure={"J1": 60}), "min_pressure") == {
        "J1": approx(60 - lowest["J1"])
    }
    assert judged(min_pressure=lowest["J2"] - 0.01).feasible


def test_warnings_count_steps():
    dry = judged([])
    assert broken(dry, "warnings") == {"network": len(replayed(dry).warnings)}


def test_tank_bands_and_their_tolerance():
    assert broken(judged(tank_levels={"T1": [0, 5]}), "tank_levels") == {
        "T1": approx(LEVELS.max() - 5)
    }
    eased = judged(tank_levels={"*": ["50%", 7]}, tank_tolerance=0.1)
    assert broken(eased, "tank_levels") == {"T1": approx(3.15 - LEVELS.min())}


@pytest.mark.parametrize("level", [1.0, 1.1, 1.2, 1.3, 1.4])
def test_never_empty_allows_a_graze_whichever_way_epanet_rounds(tmp_path, level):
    """The pump starts in the second in which the tank empties, or a minute later."""
    never_empty = {"tank_levels": {"T1": [0.5003, 7]}}

    def broken_when_late_by(seconds, *added):
        changes = {"L1 J1 T1": "L1 J1 J2", "T1 60 3 ": f"T1 60 {level} "}
        network = variant(tmp_path, *added, replace=changes)
        dry = replay(pumpsched.evaluate(network, {}).to_inp())
        start = (dry.times[dry.levels["T1"] < 0.5003][0] + seconds) / 3600
        late = pumpsched.evaluate(network, {"P1": [(start, 24)]}, constraints=never_empty)
        assert replayed(late).levels["T1"].min() == approx(0.5, abs=1e-4)
        return set(broken(late, "tank_levels"))

    assert broken_when_late_by(0) == set()
    assert broken_when_late_by(60) == {"T1"}
    # With a second link, a flow that has turned does not show that neither was shut.
    assert broken_when_late_by(0, SPARE_PIPE) == {"T1"}


@pytest.mark.parametrize(
    "limits, amount",
    [
        ({}, None),
        ({"end_level": "equal_start"}, None),
        ({"end_level": "equal_start", "end_tolerance": 0.001}, GAIN - 0.001 * CAPACITY),
        ({"end_level": {"T1": 6}}, (6 - LEVELS[-1]) * AREA),
        ({"end_level": {"*": "100%"}}, (7 - LEVELS[-1]) * AREA),
    ],
)
def test_the_forms_of_end_level(limits, amount):
    assert broken(judged(**limits), "end_level") == ({"T1": approx(amount)} if amount else {})


def test_a_tank_may_end_low_only_when_free():
    spans = [(0, 7), (14, 17)]
    short = (3 - replayed(judged(spans)).levels["T1"][-1]) * AREA
    assert broken(judged(spans), "end_level") == {"T1": approx(short)}
    assert judged(spans, end_level="free").feasible


@pytest.mark.parametrize("before", [None, False, True])
def test_wear_limits_by_brute_force(before):
    """Every hourly schedule of six hours, with the state of the two hours before or in a cycle."""
    limits = {"max_starts": 1, "max_run_hours": 3, "min_run_hours": 3, "min_rest_hours": 3}
    pump = {} if before is None else {"initial": {"running": before, "hours": 2}}
    evaluator = Evaluator(problem_of(horizon="6h", pumps={"P1": pump}, constraints=limits))
    for bits in product([False, True], repeat=6):
        if before is None:
            turn = next((at for at in range(6) if bits[at] != bits[at - 1]), None)
            line = bits[turn:] + bits[: turn or 0]
        else:
            turn, line = None, (before, before, *bits)
        stretches = [(on, len(list(group))) for on, group in groupby(line)]
        over = stretches[:-1] if turn is None else stretches
        starts = sum(on for on, _ in (stretches[1:] if turn is None else stretches))
        verdict = evaluator.judge((tidy(runs(*((h, h + 1) for h in range(6) if bits[h]))),))
        assert {name: amounts(verdict, name) for name in limits} == {
            "max_starts": [starts - 1] * (starts > 1),
            "max_run_hours": sorted(n - 3 for on, n in stretches if on and n > 3),
            "min_run_hours": sorted(3 - n for on, n in over if on and n < 3),
            "min_rest_hours": sorted(3 - n for on, n in over if not on and n < 3),
        }, bits


def test_an_overrun_before_the_horizon_does_not_rule_out_every_schedule():
    pump = {"initial": {"running": True, "hours": 10}}
    assert not broken(judged([(1, 8)], pump, max_run_hours=8), "max_run_hours")
    assert broken(judged([(0, 1)], pump, max_run_hours=8), "max_run_hours") == {"P1": 1}


def test_starts_already_used_count():
    pump = {"initial": {"running": False, "starts_used": 2}}
    evaluation = judged(OWN_RUNS, pump, max_total_starts=4)
    assert broken(evaluation, "max_starts") == {"P1": 2}
    assert broken(evaluation, "max_total_starts") == {"all pumps": 1}


def test_limits_for_one_pump_win_over_those_for_all(tmp_path):
    path, plan = (
        variant(tmp_path, SECOND_PUMP),
        dict.fromkeys(["P1", "P2"], [(1, 2), (5, 6), (9, 10)]),
    )
    for options in (
        {"constraints": {"max_starts": {"*": 1, "P2": 2}}},
        {"constraints": {"max_starts": 1}, "pumps": {"P1": {}, "P2": {"max_starts": 2}}},
        {"pumps": {"*": {"max_starts": 1}, "P2": {"max_starts": 2}}},
    ):
        assert broken(pumpsched.evaluate(path, plan, **options), "max_starts") == {"P1": 2, "P2": 1}
    in_all = pumpsched.evaluate(path, plan, constraints={"max_total_starts": 4})
    assert broken(in_all, "max_total_starts") == {"all pumps": 2}


def test_a_change_of_speed_is_no_start():
    assert not broken(judged([(1, 5, 0.9), (5, 12, 1.0)], max_starts=1), "max_starts")


def test_windows_caps_and_targets():
    evaluation = judged(
        pump={"unavailable": "23:00-01:30", "must_run": ["13:00-15:00"]},
        power_caps={"kw": 20, "window": "14:00-16:00"},
        level_targets={"tank": "T1", "by": "12:30", "level": 6},
    )
    assert sum(evaluation.violations.query("constraint == 'unavailable'").amount) == 2.5
    assert broken(evaluation, "must_run") == {"P1": 1}
    peak = OWN.total_power[(OWN.times >= 14 * 3600) & (OWN.times < 16 * 3600)].max()
    assert broken(evaluation, "power_caps") == {"all pumps": approx(peak - 20)}
    assert broken(evaluation, "level_targets") == {"T1": approx(6 - OWN.level_at("T1", 45000))}
    assert judged(power_caps={"kw": 0, "window": "07:00-14:00"}).feasible


def test_switching_off_the_grid():
    evaluation = pumpsched.evaluate(BASE, {"P1": [(0, 7.5), (14, 19)]}, schedule_step="1h")
    assert broken(evaluation, "schedule_step") == {"P1": 1}


def test_a_violation_tells_the_clock_time():
    limits = {"level_targets": {"tank": "T1", "by": "12:00", "level": 7}}
    evaluation = pumpsched.evaluate(BASE, start="09:00", constraints=limits)
    assert "at 12:00 (3:00 into the run)" in str(evaluation)


def test_no_worse_eases_limits_just_as_far_as_the_own_controls_need(tmp_path):
    path = variant(tmp_path, replace={"J2 20 20": "J2 62.5 22"})
    own, limits = replay(path), {"no_worse": True}
    assert own.warnings and own.levels["T1"][-1] < 3
    assert pumpsched.evaluate(path, constraints=limits).verified
    worse = pumpsched.evaluate(path, {"P1": [(0, 7), (14, 16), (22, 24)]}, constraints=limits)
    assert set(worse.violations.constraint) == {"min_pressure", "warnings", "end_level"}
    only = pumpsched.evaluate(path, constraints={"no_worse": ["end_level"]})
    assert set(only.violations.constraint) == {"min_pressure", "warnings"}
    day = replayed(result := search(path, constraints=limits, evaluations=600))
    assert result.feasible and day.levels["T1"][-1] >= own.levels["T1"][-1] - 1e-6
    assert day.pressures["J2"].min() >= own.pressures["J2"].min() - 0.011


def test_no_worse_eases_only_a_limit_on_starts_that_was_not_set(tmp_path):
    more = "".join(f"LINK P1 OPEN AT TIME {h}\nLINK P1 CLOSED AT TIME {h}.1\n" for h in (9, 11, 19))
    path = variant(tmp_path, f"[CONTROLS]\n{more}")
    eased = pumpsched.evaluate(path, constraints={"no_worse": True})
    assert eased.feasible and "as often as under their own controls: P1 (5)" in eased.notes[0]
    kept = pumpsched.evaluate(path, constraints={"no_worse": True, "max_starts": 3})
    assert broken(kept, "max_starts") == {"P1": 2}


def test_the_audit_allows_a_thousandth_of_the_volume_at_the_end():
    fine = replay(BASE, step=60).levels["T1"][-1]
    for share, passes in ((0.0009, True), (0.0011, False)):
        evaluation = judged(end_level={"T1": fine + share * 6.5})
        assert evaluation.audit_violations.empty == passes


EVALUATOR = Evaluator(problem_of())


@given(st.sets(st.integers(0, 86400), max_size=8))
def test_feasible_means_that_plain_epanet_finds_no_fault(times):
    edges = [time / 3600 for time in sorted(times)]
    schedule = (runs(*zip(edges[::2], edges[1::2], strict=False)),)
    score, day = EVALUATOR.score(schedule), replay(EVALUATOR.problem.export(schedule).to_bytes())
    assert day.runs("P1") == [run[:2] for run in schedule[0]]
    assert score.cost == approx(day.cost)
    starts = (day.on["P1"][:-1] & ~day.on["P1"][:-1][[-1, *range(len(day.times) - 2)]]).sum()
    assert score.feasible == (not day.warnings and day.levels["T1"][-1] >= 3 and starts <= 3)
