"""Limits that are taken from the file's own controls: no_worse, and the operator preset."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pumpsched
from pumpsched.problem.audit import audit
from pumpsched.problem.build import build_with_baseline
from pumpsched.run.assumptions import assumed_states
from pumpsched.run.job import load_job
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    NETWORKS,
    OWN_CONTROLS,
    OWN_RUNS,
    broken,
    problem_of,
    runs,
    variant,
)

NO_WORSE = {"constraints": {"no_worse": True}}
OPERATOR = {"preset": "operator"}
HIGH_NODE = "[JUNCTIONS]\nJ3 50 0.1\n[PIPES]\nL3 J2 J3 100 100 120\n"
WELL_FILLED = {
    OWN_CONTROLS: "LINK P1 CLOSED AT TIME 9\nLINK P1 OPEN AT TIME 13\nLINK P1 CLOSED AT TIME 18\n"
}


def eased(problem):
    rows = problem.applied_limits
    return {(r.key, r.where): (r.asked, r.applied) for r in rows if r.asked != r.applied}


def routine(spans):
    lines = (f"LINK P1 OPEN AT TIME {a}\nLINK P1 CLOSED AT TIME {b}\n" for a, b in spans)
    return {
        OWN_CONTROLS: ("" if spans[0][0] == 0 else "LINK P1 CLOSED AT TIME 0\n") + "".join(lines)
    }


def draining(folder, level):
    return variant(
        folder, replace=routine([(20, 24)]) | {"T1 60 3 0.5 7 16": f"T1 60 {level} 0.5 7 4"}
    )


def phantom_water(day):
    """What J2 is given, less what is pumped and what the tank loses."""
    supplied = (day.flows["L2"] - day.flows["L1"]) @ day.durations / 1000
    return supplied - (day.volumes["T1"][0] - day.volumes["T1"][-1])


def test_a_plan_may_draw_the_phantom_water_that_the_own_controls_do_and_no_more(tmp_path):
    path = draining(tmp_path, 2.5)
    own = phantom_water(replay(path))
    job = load_job(path, NO_WORSE)
    assert own > 10
    assert job.baseline.verified
    assert job.problem.limits.phantom_water == {"T1": pytest.approx(own, rel=0.01)}
    worse = pumpsched.evaluate(path, {"P1": [(7, 7.25)]}, **NO_WORSE)
    more = phantom_water(replay(worse.to_inp())) - own
    assert broken(worse, "phantom_water") == {"T1": pytest.approx(more, rel=0.01)}


@settings(max_examples=8)
@given(st.sets(st.integers(0, 23), min_size=2, max_size=12), st.floats(0.6, 6.9))
def test_any_own_controls_meet_no_worse(tmp_path, hours, level):
    edges = sorted(hours)
    changes = routine(list(zip(edges[::2], edges[1::2], strict=False)))
    path = variant(tmp_path, HIGH_NODE, replace=changes | {"T1 60 3 ": f"T1 60 {level:.2f} "})
    job = load_job(path, {"constraints": {"no_worse": True, "min_pressure": 20}})
    assert audit(job.problem, None).verified


def test_the_replay_that_sets_the_limits_is_the_baseline(tmp_path):
    job = load_job(draining(tmp_path, 2.5), OPERATOR | {"constraints": {"max_velocity": 0.5}})
    problem, reused = build_with_baseline("", job.file, job.config)
    fresh = audit(problem, None)
    assert reused.coarse.violations == fresh.coarse.violations != []
    assert reused.fine.violations == fresh.fine.violations


def test_own_controls_that_halt_are_run_on_to_set_the_limits():
    path = NETWORKS / "unbalanced_stop.inp"
    halted, carried = (
        problem_of(path, **NO_WORSE, model={"unbalanced": how}) for how in (None, "continue")
    )
    assert audit(halted, None).coarse.day.trace.halt
    assert halted.limits.end_volumes == carried.limits.end_volumes
    assert ("warnings", "network") in eased(halted)


def test_the_reserve_is_a_share_of_the_usable_volume_or_the_own_lowest_level(tmp_path):
    assert problem_of(variant(tmp_path, replace=WELL_FILLED), **OPERATOR).limits.bands[0][
        0
    ] == pytest.approx(0.5 + 0.3 * 6.5)
    lowest = replay(BASE, step=60).levels["T1"].min()
    assert eased(problem_of(**OPERATOR))["lowest_level", "T1"] == pytest.approx(
        (2.45, lowest), abs=1e-3
    )


def test_a_reserve_that_the_user_sets_is_firm_unless_the_tank_starts_below_it():
    for share, level in (("35%", 0.5 + 0.35 * 6.5), (0.6, 3)):
        problem = problem_of(**OPERATOR, constraints={"reserve": {"T1": share}})
        assert problem.limits.bands[0][0] == pytest.approx(level)


def test_each_node_keeps_twenty_metres_or_its_own_lowest(tmp_path):
    path = variant(tmp_path, HIGH_NODE)
    lowest = replay(path).pressures["J3"].min()
    lows = problem_of(path, **OPERATOR).limits.min_pressure
    assert lows == {"J2": 20, "J3": pytest.approx(lowest, abs=0.02)}
    named = problem_of(path, **OPERATOR, constraints={"min_pressure": {"J3": 15}})
    assert named.limits.min_pressure == {"J2": 20, "J3": 15}


def test_twenty_metres_are_given_in_the_files_unit(tmp_path):
    path = variant(tmp_path, replace={"Units LPS": "Units GPM"})
    (row, *_) = problem_of(path, **OPERATOR).applied_limits
    assert (row.key, row.asked, row.unit) == ("min_pressure", pytest.approx(28.43, abs=0.01), "psi")


def test_a_pump_may_not_run_against_a_full_tank():
    found = pumpsched.evaluate(BASE, {"P1": [(0, 24)]}, constraints={"stop_when_full": True})
    day = replay(found.to_inp())
    hours = day.durations @ (day.levels["T1"] > 6.999) / 3600
    assert hours > 1
    assert broken(found, "full_tank") == {"P1": pytest.approx(hours)}
    assert not broken(pumpsched.evaluate(BASE, {"P1": [(0, 24)]}), "full_tank")


def test_whole_minutes_bind_a_plan_but_not_level_controls(tmp_path):
    by_level = "LINK P1 OPEN IF NODE T1 BELOW 2.9\nLINK P1 CLOSED IF NODE T1 ABOVE 5\n"
    path = variant(tmp_path, replace={OWN_CONTROLS: by_level})
    assert any(start % 60 for start, _ in replay(path).runs("P1"))
    assert load_job(path, OPERATOR).baseline.verified
    found = pumpsched.evaluate(path, {"P1": [("0:00", "12:00:30")]}, **OPERATOR)
    assert broken(found, "schedule_step") == {"P1": 1}


def test_the_preset_leans_on_none_of_the_audits_tolerance():
    capacity = np.pi * 8**2 * 6.5
    end = replay(BASE, step=60).levels["T1"][-1]
    limits = {"constraints": {"end_level": {"T1": end + 0.0005 * capacity / (np.pi * 8**2)}}}
    for preset, missed in (({}, []), (OPERATOR, ["end_level"])):
        found = pumpsched.evaluate(BASE, {"P1": OWN_RUNS}, **limits, **preset).to_dict()
        assert [violation["constraint"] for violation in found["audit_violations"]] == missed


def test_an_operators_plan_keeps_every_rule_in_plain_epanet(tmp_path):
    path = variant(tmp_path, replace=WELL_FILLED)
    result = pumpsched.optimize(path, **OPERATOR, evaluations=40, workers=1, control_room=False)
    day = replay(result.to_inp(), step=60)
    edges = np.ravel(day.runs("P1"))
    assert result.verified
    assert result.cost < replay(path).cost
    assert 2.45 <= day.levels["T1"].min() <= day.levels["T1"].max() < 7
    assert not (edges % 60).any()
    assert np.diff(edges)[1::2].min() >= 15 * 60


def test_tanks_that_overshoot_each_other_may_fill_only_at_the_files_step(tmp_path):
    twins = {
        "T1 60 3 0.5 7 16 0": "T1 60 3.5 0.5 12 12 0\nT2 60 3 0.5 12 12 0",
        "L2 T1 J2 500 250 120": "L2 T1 J2 500 250 120\nL3 T1 T2 100 230 120",
    }
    path = variant(tmp_path, replace=twins | WELL_FILLED)
    rough, smooth = (replay(path, **step).levels["T1"] for step in ({}, {"step": 60}))
    assert rough.max() < 11.9
    assert abs(np.diff(rough)).sum() > 3 * abs(np.diff(smooth)).sum()
    problem = load_job(path, OPERATOR).problem
    assert problem.limits.bands[0][1] == 12
    assert problem.audit_limits.bands[0][1] == pytest.approx(12 - 0.001 * 11.5)
    alone = load_job(variant(tmp_path, replace=WELL_FILLED), OPERATOR).problem
    assert alone.limits.bands[0][1] == pytest.approx(7 - 0.001 * 6.5)


def test_own_controls_that_only_wear_a_pump_beat_a_plan_that_fails_a_tank():
    """One run of 23 hours overfills the tank, and none at all empties it."""
    limits = {"constraints": {"min_run_hours": 23}, "evaluations": 20, "workers": 1}
    result = pumpsched.optimize(BASE, **OPERATOR, **limits, control_room=False)
    assert set(result.violations.constraint) == {"min_run_hours"}
    assert replay(result.to_inp()).runs("P1") == replay(BASE).runs("P1")
    assert any("The nearest plan broke a graver limit" in note for note in result.notes)


def test_a_first_run_that_is_long_enough_only_with_the_day_before_is_pointed_out():
    problem = problem_of(**OPERATOR)
    (note,) = assumed_states(problem, audit(problem, (runs((0, 0.1), (12, 24)),)))
    assert note.startswith("P1 stops 6 min after 00:00")
    assert not list(assumed_states(problem, audit(problem, (runs((0, 1), (12, 24)),))))


def test_a_tank_that_the_own_controls_leave_empty_is_held_to_no_level(tmp_path):
    path = variant(tmp_path, replace=routine([(0, 1)]))
    assert replay(path).levels["T1"][-1] == pytest.approx(0.5, abs=2e-4)
    for stop in ("0:59:51", "0:59:53", "0:59:57"):
        found = pumpsched.evaluate(path, {"P1": [("0:00", stop)]}, **OPERATOR)
        assert not broken(found, "end_level") | broken(found, "tank_levels")
