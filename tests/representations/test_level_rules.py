"""Level triggers against the same rules, written into the file and run by plain EPANET."""

import numpy as np
import pytest
from pytest import approx

from pumpsched.problem.evaluator import Evaluator
from pumpsched.representations import build_representation
from pumpsched.score import Score
from pumpsched.simulation.switching import LevelTriggers
from tests.plain_epanet import replay
from tests.small_network import OWN_CONTROLS, OWN_RUNS, problem_of, runs, search, text_with, variant

TARIFF = {"00:00-07:00": 0.06, "07:00-24:00": 0.14}
RULE = """RULE {0}{1}
IF SYSTEM CLOCKTIME {2} 7 AM
AND TANK T1 LEVEL {3} {4}
THEN PUMP P1 STATUS IS {1}
"""
CLOSED = "[STATUS]\nP1 Closed\n"


def day_under(problem, levels, **settings):
    space = build_representation("level", problem, settings)
    return Evaluator(problem).judge(space.decode(np.array(levels, dtype=float))).day


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize("status", ["", CLOSED], ids=["begins on", "begins off"])
@pytest.mark.parametrize("levels", [(4, 5.5, 2, 3.1), (2.5, 4.4, 3.3, 3.3)])
def test_triggers_act_as_rules_in_the_file_do(tmp_path, levels, status, version):
    rules = "[RULES]\n"
    for name, when, (on, off) in (("night", "<", levels[:2]), ("day", ">=", levels[2:])):
        rules += RULE.format(name, "OPEN", when, "BELOW", on)
        rules += RULE.format(name, "CLOSED", when, "ABOVE", off)
    text = text_with(status, rules, replace={OWN_CONTROLS: ""})
    expected = replay(text.encode(), version=version)
    problem = problem_of(variant(tmp_path, status), tariff=TARIFF, model={"epanet": version})
    day = day_under(problem, levels)
    assert day.spans == [expected.runs("P1")]
    assert day.trace.levels[-1, 0] == approx(expected.levels["T1"][-1])
    assert (day.spans[0][0][0] == 0) == (not status)
    assert all(time % 360 == 0 for span in day.spans[0] for time in span)


def test_both_levels_at_the_top_keep_a_pump_on():
    day = day_under(problem_of(tariff=TARIFF), [7, 7, 7, 7])
    assert day.trace.levels.max() == approx(7)
    assert day.spans == [[(0, 86400)]]


def test_controls_stop_the_pump_at_the_very_level():
    problem = problem_of(tariff=TARIFF)
    by_controls = day_under(problem, [2, 4.4, 2, 4.4], switching="controls")
    assert by_controls.trace.levels.max() == approx(4.4, abs=1e-3)
    assert day_under(problem, [2, 4.4, 2, 4.4]).trace.levels.max() > 4.405


def test_triggers_leave_nothing_behind_and_spare_the_files_own_rules(tmp_path):
    own = "[PIPES]\nL3 J1 T1 800 150 120\n[RULES]\nRULE own\nIF SYSTEM TIME >= 3\n"
    problem = problem_of(variant(tmp_path, own + "THEN PIPE L3 STATUS IS CLOSED\n"), tariff=TARIFF)
    evaluator, schedule = Evaluator(problem), (runs(*OWN_RUNS),)
    evaluator.judge(build_representation("level", problem, {}).decode(np.full(4, 2.0)))
    expected = replay(problem.export(schedule).to_bytes())
    assert not expected.on["L3"][-1]
    assert evaluator.judge(schedule).day.cost == approx(expected.cost, rel=1e-6)


def test_names_with_accents_reach_the_rules(tmp_path):
    path = tmp_path / "accents.inp"
    path.write_bytes(text_with(replace={"T1": "Água", "P1": "Estação"}).encode("cp1252"))
    levels = [4, 5.5, 2, 3.1]
    named, plain = (problem_of(*source, tariff=TARIFF) for source in ([path], []))
    assert day_under(named, levels).spans == day_under(plain, levels).spans


def test_triggers_whose_export_breaks_a_limit_do_not_displace_sound_ones(monkeypatch):
    """Here every export below a certain cost fails, though its triggers keep the limits."""
    monkeypatch.setenv("PUMPSCHED_IN_PROCESS", "1")
    score, floor = Evaluator.score, 1.01 * search(representation="level").cost

    def touchy(evaluator, plan):
        found = score(evaluator, plan)
        if isinstance(plan, LevelTriggers) or found.cost > floor:
            return found
        return Score((1, *found.rank[1:]), found.cost, 1)

    monkeypatch.setattr(Evaluator, "score", touchy)
    result = search(representation="level")
    assert result.feasible and result.cost > floor
