"""Valves whose setting is scheduled within a range."""

import pytest

import pumpsched
from tests.plain_epanet import replay
from tests.small_network import VALVE, broken, problem_of, replayed, runs, variant

PUMPING = [(0, 8), (13, 18), (22, 24)]
RANGED = {"P1": {}, "V1": {"setting": [1, 6]}}


def test_the_settings_of_a_schedule_are_those_of_its_export(tmp_path):
    schedule = {"P1": PUMPING, "V1": [(0, 6, 5.5), (6, 24, 1.5)]}
    day = replayed(pumpsched.evaluate(variant(tmp_path, VALVE), schedule, pumps=RANGED))
    assert day.flows["V1"] == pytest.approx([5.5 if t < 6 * 3600 else 1.5 for t in day.times], 1e-3)


def test_a_valve_must_stay_within_its_range_and_in_service(tmp_path):
    path, schedule = variant(tmp_path, VALVE), {"P1": PUMPING, "V1": [(0, 20, 7)]}
    found = pumpsched.evaluate(path, schedule, pumps=RANGED)
    assert (broken(found, "speed"), broken(found, "must_run")) == ({"V1": 1}, {"V1": 4})
    closing = RANGED | {"V1": {"setting": [1, 7], "may_close": True}}
    found = pumpsched.evaluate(path, schedule, pumps=closing)
    assert not broken(found, "speed") | broken(found, "must_run")


def test_filling_a_gap_in_service_keeps_the_settings_around_it(tmp_path):
    problem = problem_of(variant(tmp_path, VALVE), pumps=RANGED)
    assert problem.within_windows(((), runs((2, 9, 1.5), (12, 20, 4))))[1] == runs(
        (0, 12, 1.5), (12, 24, 4)
    )


@pytest.mark.parametrize("method", [{}, {"representation": "speed"}])
def test_a_search_turns_a_transfer_down_to_within_its_contract(method, tmp_path):
    """The file's setting passes 259 m³ a day, all of which has to be pumped."""
    result = pumpsched.optimize(
        variant(tmp_path, VALVE), pumps=RANGED, constraints={"volumes": {"V1": [130, 230]}},
        evaluations=400 if method else 60, workers=1, **method,
    )  # fmt: skip
    day = replay(result.to_inp())
    assert result.feasible
    assert 130 - 0.01 <= day.flows["V1"] @ day.durations / 1000 <= 230.01
    assert day.flows["V1"].min() > 0.999


def test_only_a_valve_has_a_setting():
    with pytest.raises(pumpsched.InputError, match="pumps.P1.setting: P1 is a pump"):
        problem_of(pumps={"P1": {"setting": [1, 2]}})
