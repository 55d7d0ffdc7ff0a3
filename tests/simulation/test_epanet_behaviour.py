"""The ways of EPANET that an evaluation must allow for."""

import os
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched.problem.evaluator import Evaluator
from pumpsched.representations import build_representation
from pumpsched.simulation import library
from tests.plain_epanet import Epanet, replay
from tests.small_network import (
    BASE,
    BASE_COST,
    NETWORKS,
    ONE_PUMP,
    OWN_RUNS,
    PRICES,
    SECOND_PUMP,
    VALVE,
    broken,
    problem_of,
    replayed,
    runs,
    variant,
)
from tests.support import DATA, public_network


def random_plans(problem, representation, count):
    space, rng = build_representation(representation, problem, {}), np.random.default_rng(3)
    return [space.decode(space.random(rng)) for _ in range(count)]


def reported_cost(path, tmp_path):
    """The total of EPANET's own energy report."""
    with Epanet(path, report=tmp_path / "own.rpt") as en:
        en.call("setreport", b"ENERGY YES")
        for name in ("solveH", "saveH", "report"):
            en.call(name)
    return float(re.search(r"Total Cost:\s+(\S+)", (tmp_path / "own.rpt").read_text())[1])


@pytest.mark.parametrize("version", ["2.2", "2.3"])
def test_a_run_does_not_depend_on_those_before_it(version):
    problem = problem_of("ada", model={"epanet": version})
    plans = [p for name in ("binary", "relative", "level") for p in random_plans(problem, name, 4)]
    forwards, backwards = Evaluator(problem), Evaluator(problem)
    assert [forwards.score(p) for p in plans] == [backwards.score(p) for p in plans[::-1]][::-1]


def test_valves_leave_nothing_behind_for_the_next_run(tmp_path):
    problem = problem_of(variant(tmp_path, VALVE), links={"V1": {"follows": "P1"}})
    plans = [p for name in ("relative", "level") for p in random_plans(problem, name, 4)]
    shared = Evaluator(problem)
    assert [shared.score(p) for p in plans * 2] == [Evaluator(problem).score(p) for p in plans] * 2


def test_epanet_prints_nothing(capfd):
    assert broken(pumpsched.evaluate(BASE, {"P1": []}), "warnings")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize("removed", [False, True])
def test_the_working_folder_need_not_be_writable(tmp_path, monkeypatch, version, removed):
    """Permissions do not hold back root, but nobody can write to a folder that is gone."""
    if removed and os.name == "nt":
        pytest.skip("Windows cannot remove the working folder")
    (folder := tmp_path / "here").mkdir()
    monkeypatch.chdir(folder)
    folder.rmdir() if removed else folder.chmod(0o555)
    assert pumpsched.evaluate(BASE, model={"epanet": version}).cost == approx(BASE_COST, abs=0.01)
    assert removed or not list(folder.iterdir())


def test_a_halted_run_ranks_below_any_finished_one():
    halted = Evaluator(problem_of(NETWORKS / "unbalanced_stop.inp")).score((runs(*OWN_RUNS),))
    dry = Evaluator(problem_of()).score(((),))
    assert not halted.feasible and not dry.feasible
    assert dry.rank < halted.rank


def test_unbalanced_continue_gets_through():
    stopped = NETWORKS / "unbalanced_stop.inp"
    evaluation = pumpsched.evaluate(stopped, model={"unbalanced": "continue"})
    assert not replayed(evaluation).halted and not broken(evaluation, "halted")


def test_a_pump_warning_does_not_hide_negative_pressure(tmp_path):
    path = variant(tmp_path, replace={"J2 20 20": "J2 70 20"})
    evaluation = pumpsched.evaluate(path, {"P1": [(0, 24, 0.5)]}, horizon="24h")
    day = replayed(evaluation)
    assert day.warnings[0] == (0, 4)
    assert broken(evaluation, "min_pressure") == {"J2": approx(-day.pressures["J2"].min())}


@pytest.mark.parametrize("horizon, seconds", [("90min", 5400), ("23h", 82800)])
def test_the_last_step_ends_at_the_horizon(tmp_path, horizon, seconds):
    steps = "[TIMES]\nHydraulic Timestep 5:00\nPattern Timestep 5:00\nReport Timestep 5:00\n"
    day = replayed(pumpsched.evaluate(variant(tmp_path, steps), horizon=horizon))
    assert day.times[-1] == seconds


def test_a_pattern_start_between_steps(tmp_path):
    """The file's own prices change late, as in EPANET. A tariff is still charged exactly."""
    path = variant(tmp_path, "[TIMES]\nPattern Start 0:20\n")
    own = pumpsched.evaluate(path)
    assert own.cost == approx(replay(path).cost) and "a little late" in own.notes[0]
    day = replayed(pumpsched.evaluate(path, tariff={"00:00-05:00": 1, "05:00-24:00": 2}))
    assert {2400, 18000} <= set(day.times.tolist())
    assert day.prices["P1"][:-1].tolist() == [1 + (time >= 18000) for time in day.times[:-1]]


def test_threads_do_not_disturb_each_other():
    paths = [BASE, NETWORKS / "demand_charge.inp"] * 3
    with ThreadPoolExecutor(3) as threads:
        costs = [evaluation.cost for evaluation in threads.map(pumpsched.evaluate, paths)]
    assert costs == approx([BASE_COST, 41.527] * 3, abs=0.01)


def test_a_chattering_run_can_be_cut_short():
    verdict = Evaluator(problem_of()).judge((runs(*OWN_RUNS),), max_steps=5)
    assert [violation.constraint for violation in verdict.violations] == ["halted"]


def test_phantom_water_is_found_though_epanet_does_not_warn():
    path, schedule = public_network("van_zyl.inp"), DATA / "schedules/van_zyl_phantom_water.csv"
    evaluation = pumpsched.evaluate(path, schedule)
    assert evaluation.cost == approx(274.06, abs=0.01)
    assert replayed(evaluation).warnings == []
    assert sum(broken(evaluation, "phantom_water").values()) == approx(806, abs=1)
    assert not evaluation.feasible


def test_the_audit_runs_at_sixty_seconds():
    plan = {
        "pmp1": [("0:00", "11:28"), ("16:06", "24:00")],
        "pmp2": [("0:00", "3:27"), ("17:00", "24:00")],
        "pmp6": [("13:18", "24:00")],
    }
    evaluation = pumpsched.evaluate(public_network("van_zyl.inp"), plan)
    assert (evaluation.cost, evaluation.verified_cost) == approx((324.81, 326.48), abs=0.01)


def test_a_cost_from_unbalanced_steps_is_called_meaningless():
    evaluation = pumpsched.evaluate(public_network("van_zyl.inp"))
    assert 1 in dict(replay(evaluation.to_inp(), step=60).warnings).values()
    assert re.search("cost at the audit's step .* means nothing", str(evaluation))
    assert "means nothing" not in str(pumpsched.evaluate(BASE))


@pytest.mark.parametrize("name", ["base", "starts_at_seven", "volume_curve", "speed_pattern"])
def test_costs_agree_with_epanets_report(name, tmp_path):
    path = NETWORKS / f"{name}.inp"
    assert pumpsched.evaluate(path).cost == approx(reported_cost(path, tmp_path), abs=0.006)


@pytest.mark.parametrize(
    "added, price_at",
    [
        ("[TIMES]\nPattern Start 5:00", lambda hour: PRICES[(hour + 5) % 24]),
        ("[TIMES]\nStart ClockTime 5 AM", lambda hour: PRICES[hour]),
        ("[ENERGY]\nPump P1 Price 2", lambda hour: 2 * PRICES[hour]),
        ("[ENERGY]\nPump P1 Price 0", lambda hour: PRICES[hour]),
        ("[PATTERNS]\nown 1 3\n[ENERGY]\nPump P1 Pattern own", lambda hour: (1, 3)[hour % 2]),
    ],
)
def test_prices_are_looked_up_as_epanet_does(tmp_path, added, price_at):
    path = variant(tmp_path, added + "\n")
    day = replay(path)
    steps = zip(day.times[:-1], day.durations, day.power["P1"], strict=False)
    by_hand = sum(price_at(time // 3600) * kw * seconds / 3600 for time, seconds, kw in steps)
    assert pumpsched.evaluate(path).cost == approx(by_hand)
    assert by_hand == approx(reported_cost(path, tmp_path), abs=0.006)


def test_the_demand_charge_is_on_the_systems_peak_or_on_each_pumps(tmp_path):
    path, in_turn = variant(tmp_path, SECOND_PUMP), {"P1": [(0, 6)], "P2": [(14, 20)]}
    energy = pumpsched.evaluate(path, in_turn)
    peaks = [kw.max() for kw in replayed(energy).power.values()]
    for on, kw in (("system", max(peaks)), ("pump", sum(peaks))):
        tariff = {"demand_charge": 2, "demand_charge_on": on}
        assert pumpsched.evaluate(path, in_turn, tariff=tariff).cost == approx(energy.cost + 2 * kw)


def test_a_platform_without_2_2_uses_2_3(monkeypatch):
    monkeypatch.setenv("PUMPSCHED_IN_PROCESS", "1")
    load = library.load
    monkeypatch.setattr(
        library, "load", lambda version: load(version) if version == "2.3" else None
    )
    evaluation = pumpsched.evaluate(BASE, ONE_PUMP)
    assert evaluation.cost == approx(BASE_COST, abs=0.01)
    assert "This run uses EPANET 2.3." in evaluation.notes
    with pytest.raises(pumpsched.InputError, match="EPANET 2.2 is not available"):
        pumpsched.evaluate(BASE, model={"epanet": 2.2})
