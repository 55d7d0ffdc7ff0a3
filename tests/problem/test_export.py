"""What is simulated in memory is what plain EPANET makes of the export."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.problem.evaluator import Evaluator
from pumpsched.representations import REPRESENTATIONS, build_representation
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    NETWORKS,
    OWN_RUNS,
    SECOND_PUMP,
    SPARE_PIPE,
    VALVE,
    broken,
    hours,
    problem_of,
    replayed,
    runs,
    search,
    variant,
)

DRIVE = {"speed": [0.85, 1.0], "drive_efficiency": 0.95}
SETUPS = {
    "drives": {"pumps": {"P1": DRIVE, "P2": DRIVE}},
    "scheduled links": {"pumps": {"P1": DRIVE, "V1": {"tank": "T1"}, "L3": {"tank": "T1"}}},
    "followers": {
        "pumps": {"P1": DRIVE},
        "links": {"V1": {"opposes": "P1"}, "L3": {"follows": "P1"}, "P2": {"opposes": "P1"}},
    },
}


@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_the_written_file_replays_at_the_stored_cost(tmp_path, representation):
    options = {"pumps": {"*": {"speed": [0.9, 1.0]}}} if representation == "speed" else {}
    search("ada", representation=representation, evaluations=30, out=tmp_path, **options)
    stored = pumpsched.load_result(tmp_path)
    day = replay(tmp_path / "schedule.inp", everything=False)
    assert day.cost == approx(stored.cost, rel=1e-4)
    again = pumpsched.evaluate("ada", tmp_path / "schedule.csv", audit={"step": "1h"}, **options)
    assert again.cost == approx(stored.cost, rel=1e-4)


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize(
    "representation, setup",
    [pair for pair in product(REPRESENTATIONS, SETUPS) if pair != ("level", "scheduled links")],
)
def test_the_search_sees_the_cost_of_the_export(tmp_path, representation, setup, version):
    small_pump = "[PUMPS]\nP2 R1 J1 HEAD small\n[CURVES]\nsmall 5 56\n"
    path = variant(tmp_path, small_pump, SPARE_PIPE, VALVE)
    problem = problem_of(path, model={"epanet": version}, **SETUPS[setup])
    evaluator, rng = Evaluator(problem), np.random.default_rng(5)
    space = build_representation(representation, problem, {})
    for _ in range(3):
        ours = evaluator.judge(space.decode(space.random(rng))).day
        day = replay(problem.export(ours.schedule).to_bytes(), version=version)
        assert day.cost == approx(ours.cost, rel=1e-4)
        assert day.levels["T1"][-1] == approx(ours.trace.levels[-1, 0], abs=1e-3)
        assert [day.runs(link.id) for link in problem.pumps] == ours.spans
        if setup == "followers":
            assert (day.on["L3"] == day.on["P1"]).all() and (day.on["V1"] != day.on["P1"]).all()


def test_a_scheduled_valve_keeps_its_setting(tmp_path):
    plan = {"P1": OWN_RUNS, "V1": [(2, 4.5)]}
    day = replayed(pumpsched.evaluate(variant(tmp_path, VALVE), plan, pumps=["P1", "V1"]))
    assert hours(day, "V1") == [(2, 4.5)]
    assert day.flows["V1"][day.on["V1"]] == approx(3, abs=1e-3)


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize(
    "valve, on",
    [("FCV 3", 3), ("PRV 2", 2), ("TCV 900", 900), ("TCV 0", "OPEN"), ("GPV loss", "OPEN")],
)
def test_each_kind_of_valve_is_read_and_switched(tmp_path, valve, on, version):
    controls = f"[CONTROLS]\nLINK V1 CLOSED AT TIME 1\nLINK V1 {on} AT TIME 22\n"
    curve = "[CURVES]\nloss 0 0\nloss 40 75\n"
    path = variant(tmp_path, VALVE.replace("FCV 3", valve), controls, curve)
    problem = problem_of(path, pumps=["V1"], model={"epanet": version})
    evaluator, own = Evaluator(problem), replay(path, version=version)
    schedule = evaluator.replay(problem.own_file).day.schedule
    assert schedule == (runs((0, 1), (22, 24)),)
    exported = replay(problem.export(schedule).to_bytes(), version=version)
    assert exported.flows["V1"] == approx(own.flows["V1"], abs=0.01)
    assert evaluator.judge(schedule).day.trace.levels[:, 0] == approx(own.levels["T1"], abs=1e-3)


def test_prices_finer_than_the_pattern_step_are_charged_exactly():
    tariff = {"00:00-00:20": 1.0, "00:20-14:45": 0.0, "14:45-15:00": -2.0, "15:00-24:00": 0.0}
    evaluation = pumpsched.evaluate(BASE, tariff=tariff)
    day, hourly = replayed(evaluation), replay(BASE)
    kwh = day.total_power * day.durations / 3600
    first, second = kwh[day.times < 1200], kwh[(day.times >= 53100) & (day.times < 54000)]
    assert evaluation.cost == approx(first.sum() - 2 * second.sum())
    assert evaluation.cost == approx(
        hourly.total_power[0] / 3 - hourly.total_power[14] / 2, abs=0.1
    )
    assert day.demands["J2"] == approx(hourly.demands["J2"][day.times // 3600])


def test_a_tariff_for_one_pump(tmp_path):
    tariff = {"price": 0.1, "pumps": {"P2": 0.3}}
    path, plan = variant(tmp_path, SECOND_PUMP), {"P1": [(0, 6)], "P2": [(14, 20)]}
    replayed(evaluation := pumpsched.evaluate(path, plan, tariff=tariff))
    assert (evaluation.pumps.cost / evaluation.pumps.energy_kwh).tolist() == approx([0.1, 0.3])


@pytest.mark.parametrize("speed, drive", [(1.0, 1.0), (0.9, 1.0), (0.9, 0.95)])
def test_power_at_reduced_speed_by_hand(speed, drive):
    """The pump lifts 53 m through L1. Its curve is H = 4/3 · 56 s² − 56/3 · (Q / 40)²."""
    flows = np.linspace(1, 60, 100_000)
    heads = 4 / 3 * 56 * speed**2 - 56 / 3 * (flows / 40) ** 2
    friction = 10.667 * 800 * (flows / 1000 / 120) ** 1.852 / 0.25**4.871
    at = np.abs(heads - 53 - friction).argmin()
    rated = drive * np.interp(flows[at] / speed, [10, 40, 70], [45, 78, 60])
    efficiency = (100 - (100 - rated) * speed**-0.1) / 100
    pumps = {"*": {"drive_efficiency": drive}, "P1": {"speed": [0.8, 1]}}
    evaluation = pumpsched.evaluate(BASE, {"P1": [(0, 1, speed)]}, pumps=pumps, horizon="1h")
    assert evaluation.energy_kwh == approx(9.802e-3 * flows[at] * heads[at] / efficiency, rel=1e-3)
    replayed(evaluation)


def test_a_pump_too_slow_to_lift_is_not_feasible():
    """At 0.8 its shut-off head is 47.8 m."""
    options = {"pumps": {"P1": {"speed": [0.7, 1]}}, "constraints": {"end_level": "free"}}
    evaluation = pumpsched.evaluate(BASE, {"P1": [(0, 2, 0.8)]}, horizon="2h", **options)
    assert list(broken(evaluation, "warnings")) == ["P1"] and not evaluation.feasible


def test_a_speed_outside_the_range_is_named():
    evaluation = pumpsched.evaluate(BASE, {"P1": [(0, 9, 0.9)]}, pumps={"P1": {"speed": [0.95, 1]}})
    assert broken(evaluation, "speed") == {"P1": approx(0.05)}


def test_a_pump_keeps_its_own_reduced_speed():
    day = replayed(search(NETWORKS / "reduced_speed.inp", evaluations=60))
    assert set(day.settings["P1"]) == {0, 0.95}


@pytest.mark.parametrize(
    "pump, message",
    [
        ({"speed": [1, 0.7]}, "reversed"),
        ({"speed": [0, 1]}, "greater than 0"),
        ({"speed": [0.7, 1.2]}, "allow_overspeed"),
        ({"speed": [70, 100], "allow_overspeed": True}, "a speed is relative"),
        ({"speed": 0.8}, "speed"),
        ({"drive_efficiency": 95}, "less than or equal to 1"),
    ],
)
def test_bad_speed_settings(pump, message):
    with pytest.raises(InputError, match=f"pumps.P1.*{message}"):
        pumpsched.evaluate(BASE, pumps={"P1": pump})
