"""The stand-in networks against the papers' figures, and the papers' methods on them."""

import pytest

import pumpsched
from pumpsched.representations import build_representation
from pumpsched.run.job import load_job
from tests.basic_optimum import basic_optimum, duty
from tests.support import ROOT

VARIABLE = {"pumps": {"*": {"speed": [0.85, 1.0]}}}


@pytest.mark.parametrize("name", ["ada", "basic", "walski"])
def test_each_is_labelled_drawn_and_sound_under_its_own_controls(name):
    import wntr

    model = wntr.network.WaterNetworkModel(str(ROOT / "networks" / f"{name}.inp"))
    assert "stand-in" in model.title[0]
    assert len({tuple(node.coordinates) for _, node in model.nodes()}) == model.num_nodes
    assert pumpsched.evaluate(name, constraints={"min_pressure": 25}).verified


def test_ada_has_granates_pumps_and_baseline():
    by_tank = {}
    for link in load_job("ada", {}).problem.pumps:
        by_tank.setdefault(link.tank, []).append(link.id)
    assert by_tank == {
        "ALM": ["B046", "B047"],
        "VFS": ["BB008", "BB009"],
        "ESV": ["BB068", "BB069", "BB070", "BB071"],
        "LLE": ["BB064", "BB065", "BB066", "BB067"],
    }
    own = pumpsched.evaluate("ada")
    assert own.energy_kwh == pytest.approx(5895.29, rel=0.01)
    assert own.cost == pytest.approx(299.31, rel=0.02)


def test_ada_can_be_run_in_shifts_of_at_most_six_hours():
    first, second = [("0:00", "6:00"), ("12:00", "18:00")], [("6:00", "12:00"), ("18:00", "24:00")]
    pumps = [link.id for link in load_job("ada", {}).problem.pumps]
    shifts = {pump: second if place % 2 else first for place, pump in enumerate(pumps)}
    assert pumpsched.evaluate("ada", shifts, constraints={"max_run_hours": 6}).verified


def test_the_schedule_matters_on_ada():
    """Six hours of every pump, by night or by day."""
    pumps = [link.id for link in load_job("ada", {}).problem.pumps]
    night = pumpsched.evaluate("ada", dict.fromkeys(pumps, [("0:00", "4:00"), ("22:00", "24:00")]))
    day = pumpsched.evaluate("ada", dict.fromkeys(pumps, [("8:00", "11:00"), ("17:00", "20:00")]))
    assert night.energy_kwh == pytest.approx(day.energy_kwh, rel=0.02)
    assert night.cost < 0.6 * day.cost


def test_basic_has_pereiras_baseline_and_22_variables():
    own = pumpsched.evaluate("basic")
    assert own.energy_kwh / 24 == pytest.approx(134.79, rel=0.005)
    assert own.cost == pytest.approx(360.42, rel=0.005)
    space = build_representation("speed", load_job("basic", VARIABLE).problem, {})
    details = space.details(space.low)
    assert (details["variables"], details["variables_without_aggregation"]) == (22, 48)


@pytest.mark.parametrize("speed", [0.85, 0.93, 1.0])
def test_the_hand_hydraulics_of_basic_agree_with_epanet(speed):
    hour = pumpsched.evaluate("basic", {"P": [("0:00", "1:00", speed)]}, **VARIABLE)
    assert hour.energy_kwh == pytest.approx(duty(1.0, speed)[1], rel=1e-3)


def test_the_fixed_speed_optimum_of_basic_is_the_cheapest_hours():
    """864 m³ take 8.16 h at 29.4 L/s and 134.7 kW: four at 0.055, the rest at 0.07."""
    hours = 864 / (29.4 * 3.6)
    by_hand = 134.7 * (4 * 0.055 + (hours - 4) * 0.07)
    assert basic_optimum(1, 1) == pytest.approx(by_hand, rel=0.003)


def test_lbfgsb_reaches_the_optimum_of_basic_where_starts_are_free_as_in_the_thesis():
    free = {"constraints": {"max_starts": None}, "representation_settings": {"join_runs": False}}
    found = pumpsched.optimize(
        "basic", algorithm="lbfgsb", evaluations=4000, workers=1, **free, **VARIABLE
    )
    assert found.feasible
    assert found.cost == pytest.approx(basic_optimum(), rel=0.005)


@pytest.mark.parametrize("algorithm", ["ede", "de", "lbfgsb", "ede-lbfgsb"])
def test_pereiras_algorithms_soon_find_a_saving_on_walski(algorithm):
    found = pumpsched.optimize(
        "walski", algorithm=algorithm, evaluations=1200, workers=1, **VARIABLE
    )
    assert found.feasible and found.cost < found.baseline.cost
