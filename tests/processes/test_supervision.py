"""A search with one worker, whose process crashes, hangs or is interrupted."""

import os
import signal

import pytest
from pytest import approx

import pumpsched
from pumpsched.processes.isolation import borrowed_child
from pumpsched.run import supervision
from tests.plain_epanet import replay
from tests.small_network import BASE, NETWORKS, replayed, search, variant

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

DEAR = NETWORKS / "starts_at_seven.inp"
"""Its own controls cost 45.314."""


def once_it_saves(action):
    """A `progress` that acts once, when the search has beaten the own controls."""
    seen = []

    def progress(state):
        if state.feasible and state.best_cost < 45 and not seen:
            seen.append(state.best_cost)
            action()

    return progress, seen


@pytest.mark.parametrize("how, said", [("SIGKILL", "crashed"), ("SIGSTOP", "hung")])
def test_the_best_plan_is_audited_and_written(tmp_path, how, said):
    with borrowed_child() as child:  # The search is given the same one.
        pass

    def strike():
        os.kill(child.pid, getattr(signal, how))
        child._patience = 0.3 if how == "SIGSTOP" else 60

    progress, seen = once_it_saves(strike)
    result = search(DEAR, evaluations=10**5, progress=progress, out=tmp_path)
    assert any(note.startswith(f"EPANET {said}") for note in result.notes)
    assert result.cost <= seen[0] + 1e-6 and result.to_dict()["verified_cost"]
    assert replay(tmp_path / "schedule.inp").cost == approx(result.cost)


def test_a_second_ctrl_c_leaves_out_the_audit_and_keeps_the_plan(monkeypatch):
    def interrupt():
        def again(_):
            raise KeyboardInterrupt

        monkeypatch.setattr(supervision._Follower, "_should_stop", again)
        raise KeyboardInterrupt

    progress, seen = once_it_saves(interrupt)
    result = search(DEAR, evaluations=10**5, progress=progress)
    assert result.feasible and not result.verified and result.to_dict()["verified_cost"] is None
    assert replayed(result).cost <= seen[0] + 1e-6
    assert any("audit was interrupted" in note for note in result.notes)


def test_a_run_of_too_many_steps_is_refused_at_once(tmp_path):
    path = variant(tmp_path, replace={"Hydraulic Timestep 1:00": "Hydraulic Timestep 0:00:01"})
    with pytest.raises(pumpsched.InputError, match="1 s the horizon takes 2,678,400 steps"):
        pumpsched.evaluate(path, horizon="744h")
    with pytest.raises(pumpsched.InputError, match="lengthen audit.step"):
        pumpsched.evaluate(BASE, horizon="744h", audit={"step": "1s"})
