import os
import pickle
import subprocess
import sys
from itertools import chain, repeat
from math import inf
from time import monotonic

import highspy
import numpy as np
import pytest

import pumpsched
from pumpsched.algorithms.budget import Budget
from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.search.annealing import Annealing
from pumpsched.auto.search.line import FROM_A_SCHEDULE, FROM_NOTHING, Line
from pumpsched.auto.search.stage import Context, Memory, Task
from pumpsched.run.job import load_job
from pumpsched.run.search import search, with_method
from tests.auto.support import groundwork_and_trials
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, OWN_CONTROLS, problem_of, runs, text_with

COSTLY = (runs((6, 19)),)


@pytest.mark.parametrize("name", sorted({*FROM_NOTHING, *FROM_A_SCHEDULE} - {"finish"}))
def test_every_stage_improves_a_costly_day_and_survives_a_change_of_process(name):
    options = {"schedule_step": "3h"} if name == "sweep" else {}
    groundwork, trials = groundwork_and_trials(problem_of(**options))
    trials.attempt(COSTLY, "final")
    before = trials.best
    queue = [Task(name, COSTLY)] * (4 if name == "vary" else 1)
    line = Line(Memory(np.random.default_rng(1), queue, groundwork.trajectories[0]), ("plan",), ())
    trials.model.allowance.renew(inf, inf)
    for _ in range(400):
        line.advance(trials)
        line = pickle.loads(pickle.dumps(line))
        if trials.best.cost < before.cost or not (line.under_way or line.memory.queue):
            break
    assert line.memory.stage == name
    assert trials.best.cost < before.cost


def test_a_descent_is_not_begun_twice():
    groundwork, trials = groundwork_and_trials(problem_of())
    queue = [Task("descend", COSTLY)] * 2
    line = Line(Memory(np.random.default_rng(1), queue, groundwork.trajectories[0]), ("plan",), ())
    line.advance(trials)
    assert line.under_way
    line.under_way, used = None, trials.model.allowance.evaluations
    line.advance(trials)
    assert (line.under_way, trials.model.allowance.evaluations) == (None, used)


def test_a_run_that_warns_is_dropped_once_the_time_is_up():
    _, trials = groundwork_and_trials(problem_of(**{"demand.scale": 3}))
    dry = (runs(),)
    assert trials.attempt(dry, "coarse").trace.warnings
    trials.best = None
    trials.model.allowance.cancelled = chain([False], repeat(True)).__next__
    with pytest.raises(StopSearch):
        trials.attempt(dry, "coarse")
    assert trials.best is None


def test_random_moves_begin_from_a_sound_draft_and_not_from_a_hopeless_run():
    groundwork, trials = groundwork_and_trials(problem_of())
    trials.attempt((runs(),), "coarse")
    memory = Memory(np.random.default_rng(1), [Task("anneal")], groundwork.trajectories[0])
    memory.note(trials.attempt(COSTLY, "draft").merit, COSTLY)
    line = Line(memory, ("plan",), ())
    line.advance(trials)
    assert line.under_way.current.schedule == COSTLY


def test_a_search_that_has_found_nothing_takes_the_time_that_was_kept_for_the_report():
    job = load_job(BASE, {"constraints.min_pressure": 60, "workers": 1})
    budget = Budget(None, 0.5, monotonic(), spare_seconds=3)
    assert not search(job, with_method(job.config), budget).audit.feasible
    assert budget.elapsed >= 3.5


def test_a_host_that_has_used_two_threads_of_highs_gets_the_same_plan():
    program = f"""
import highspy, pumpsched
solver = highspy.Highs()
solver.setOptionValue("output_flag", False)
solver.setOptionValue("threads", 2)
solver.minimize(solver.addVariable(1, 2))
result = pumpsched.optimize({str(BASE)!r}, evaluations=20, workers=1)
print(result.cost, any("HiGHS" in note for note in result.notes))
"""
    environment = os.environ | {"PUMPSCHED_IN_PROCESS": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    cost, has_failures = done.stdout.split()
    assert has_failures == b"False"
    assert float(cost) == pumpsched.optimize(BASE, evaluations=20, workers=1).cost < BASE_COST


def test_a_solver_that_fails_is_named_in_the_result(monkeypatch):
    monkeypatch.setenv("PUMPSCHED_IN_PROCESS", "1")
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    result = pumpsched.optimize(BASE, evaluations=20, workers=1)
    assert any(note.startswith("HiGHS ended with") for note in result.notes)
    assert any("no estimate" in note for note in result.notes)


def test_on_a_grid_a_small_miss_is_cured_though_a_whole_step_costs_more():
    short = (runs((0, 9)),)
    controls = "LINK P1 OPEN AT TIME 0\nLINK P1 CLOSED AT TIME 9\n"
    day = replay(text_with(replace={OWN_CONTROLS: controls}).encode(), everything=False)
    limits = {"end_level": {"T1": float(day.levels["T1"][-1]) + 0.03}}
    groundwork, trials = groundwork_and_trials(problem_of(schedule_step="3h", constraints=limits))
    trials.model.allowance.renew(inf, inf)
    context = Context(trials, Memory(np.random.default_rng(1), [], groundwork.trajectories[0]))
    miss = trials.screened(short)
    cure = Annealing.towards_the_limits(miss)
    while cure.step(context):
        pass
    assert miss.penalty and not cure.best.penalty
    assert miss.merit < cure.best.merit
