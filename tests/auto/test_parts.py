from collections import Counter
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpsched.auto.model.balance import bounds_for
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.sampler import State
from pumpsched.auto.params import PARAMS
from pumpsched.auto.plan.commitment import Commitment
from pumpsched.auto.plan.rounding import rounded
from pumpsched.auto.polish.descent import Descent
from pumpsched.auto.polish.linearization import LATER, linearize
from pumpsched.auto.polish.mending import mended
from pumpsched.problem.problem import ScheduledLink
from tests.auto.support import trials_of
from tests.plain_epanet import replay
from tests.small_network import problem_of, runs, variant

HOURS = list(range(0, 86401, 3600))
PROBLEM = problem_of(constraints={"max_starts": 2})


def test_a_program_worked_by_hand():
    """Most of 3x + 2y with x + y ≤ 4.5 and x ≤ 2.5: 11.5, or 11 when x is whole."""
    program = Program()
    x, y = program.variable(-3, 0, 2.5, integer=True), program.variable(-2)
    program.row([(x, 0.5), (y, 1), (x, 0.5)], high=4.5)
    assert program.solve(integers=[]) == pytest.approx([2.5, 2])
    assert program.solve() == pytest.approx([2, 2.5])
    assert program.objective == pytest.approx(-11)


def test_a_program_that_starts_from_its_levels_finds_the_same_optimum():
    """A tank holds 1 of 3 and gives 2 in each of two periods, in which water costs 1 and then 5.
    So 4 are bought first, and the last 1 that leaves it at 2 is bought dear."""
    program = Program()
    levels = [program.variable(0, *bounds) for bounds in ((1, 1), (0, 3), (2, 3))]
    bought = [program.variable(price) for price in (1, 5)]
    for before, after, pumped in zip(levels, levels[1:], bought, strict=False):
        program.defined[program.row([(before, 1), (pumped, 1), (after, -1)], 2, 2)] = after
    assert program.solve()[bought] == pytest.approx([4, 1])


def test_a_pump_may_run_on_into_twin_tanks_that_are_both_full(tmp_path):
    """With both inlets shut the pump meets the demand alone, and neither tank moves."""
    twins = {
        "T1 60 3 0.5 7 16 0": "T1 60 6 0.5 7 8 0\nT2 60 6 0.5 7 8 0",
        "L2 T1 J2 500 250 120": "L2 J1 J2 500 250 120\nL3 J1 T2 800 250 120",
    }
    trials = trials_of(problem_of(variant(tmp_path, replace=twins)))
    trial = trials.attempt((runs((0, 7.2)),), "draft")
    assert trial.trace.levels.max(0) == pytest.approx([7, 7])
    shifts = linearize(trials.model, trial, frozenset({0})).shifts
    later = [s.sample.inflow for s in shifts if s.direction == LATER and not s.edges[0].starts]
    assert any(abs(inflow).max() < 1e-6 for inflow in later)


@given(st.lists(st.sampled_from([0, 0, 0.25, 0.5, 1, 1]), min_size=24, max_size=24))
def test_rounding_keeps_the_hours_and_the_starts(shares):
    spans = rounded(PROBLEM, [0], shares, HOURS)[0]
    assert sum(end - start for start, end in spans) == sum(shares) * 3600
    over_midnight = bool(spans) and spans[0][0] == 0 and spans[-1][1] == 86400
    assert len(spans) - over_midnight <= 2


@given(st.lists(st.booleans(), min_size=8, max_size=8), st.integers(0, 3))
def test_the_program_charges_just_the_days_with_too_many_starts(bits, limit):
    program = Program()
    link = Commitment(
        program, ScheduledLink("P", max_starts=limit), [limit], HOURS[::3], [True] * 8, 1
    )
    program.solve(fixed=dict(zip(link.shares, map(float, bits), strict=True)))
    starts = int((np.array(bits) > np.roll(bits, 1)).sum())
    assert (program.objective > 1) == (starts > limit)


def test_a_run_is_ended_before_its_pump_can_no_longer_deliver(tmp_path):
    """The weak P2 is shut out from the moment that P1 starts."""
    weak = "[PUMPS]\nP2 R1 J1 HEAD weak\n[CURVES]\nweak 10 41\n"
    problem = problem_of(variant(tmp_path, weak), constraints={"end_level": "free"})
    schedule = runs((2, 8), (12, 20)), runs((0, 5))
    trials = trials_of(problem)
    assert replay(problem.export(schedule).to_bytes()).warnings[0] == (2 * 3600, 4)

    better = mended(trials.model, trials.attempt(schedule, "coarse"), Counter())
    assert better == (schedule[0], runs((0, 2 - 2 / 60)))
    assert not replay(problem.export(better).to_bytes()).warnings


def test_a_run_that_offends_on_every_pump_is_not_passed_round(tmp_path, monkeypatch):
    def every_start(_, trial):
        return [(link, run.start) for link, own in enumerate(trial.schedule) for run in own]

    monkeypatch.setattr("pumpsched.auto.polish.mending._culprits", every_start)
    second = "[PUMPS]\nP2 R1 J1 HEAD second\n[CURVES]\nsecond 30 60\n"
    trials = trials_of(problem_of(variant(tmp_path, second)))
    schedule, offences, holders = (runs((5, 6)), ()), Counter(), []
    for _ in range(6):
        schedule = mended(trials.model, trials.attempt(schedule, "coarse"), offences)
        holders.append([link for link, own in enumerate(schedule) if own])
    # Each pump has two nudges before it loses the run.
    assert holders == [[0], [0], [1], [1], [1], []]


@pytest.mark.parametrize("version", ["2.2", "2.3"])
def test_a_sample_shuts_a_full_tank_in_either_epanet(version):
    sampler = trials_of(problem_of(model={"epanet": version})).model.sampler
    state = State(2 * 3600, np.array([0.9]), (1.0,), ())
    assert sampler.sample(state).inflow[0] > 0.01
    assert sampler.sample(state, full=0).inflow[0] <= 1e-6


def test_a_tank_that_begins_at_its_reserve_gets_a_margin_once_it_has_risen():
    trials = trials_of(problem_of(constraints={"tank_levels": {"T1": [3, 7]}}))
    trial = trials.attempt((runs((0, 24)),), "coarse")
    low, _ = bounds_for(trials, trial, [0, 6 * 3600, 24 * 3600], 0.01)
    start = (3 - 0.5) / (7 - 0.5)
    assert low[:2, 0] == pytest.approx([start, start + 0.01], abs=1e-4)


def test_a_repair_of_less_than_one_step_is_not_rounded_away(monkeypatch):
    # As on a large network, whose moves are rounded to minutes after they are solved for.
    monkeypatch.setitem(vars(PARAMS.polish), "most_integers", 0)
    schedule = (runs((0, 5), (12, 18)),)
    end = trials_of(problem_of()).attempt(schedule, "coarse").trace.levels[-1, 0]
    limits = {"end_level": {"T1": float(end) + 0.002}}
    trials = trials_of(problem_of(schedule_step="1min", constraints=limits))
    trials.model.allowance.renew(inf, inf)
    descent = Descent(trials.attempt(schedule, "coarse"), False, frozenset({0}), 0.02, most_steps=0)
    assert descent.best.penalty
    while descent.step(trials):
        pass
    assert not descent.best.penalty
