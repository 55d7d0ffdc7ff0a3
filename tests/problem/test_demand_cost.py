"""A demand charge is paid only on power that the pumps really add."""

from pytest import approx

import pumpsched
from tests.plain_epanet import replay
from tests.small_network import BASE, OWN_CONTROLS, variant


def demand_cost(network, **tariff):
    day = pumpsched.evaluate(network, tariff={"price": 0.1, "demand_charge": 2, **tariff})
    return day.to_dict()["demand_cost"]


def test_the_peak_of_other_load_is_not_the_pumps_to_pay():
    assert demand_cost(BASE, other_load=10) == approx(2 * replay(BASE).total_power.max())


def test_a_pump_that_starts_as_the_horizon_ends_sets_no_peak(tmp_path):
    late = "LINK P1 CLOSED AT TIME 0\nLINK P1 OPEN AT TIME 24\n"
    path = variant(tmp_path, replace={OWN_CONTROLS: late, "J2 20 20": "J2 20 2"})
    assert replay(path).total_power[-1] > 0 and demand_cost(path) == 0
