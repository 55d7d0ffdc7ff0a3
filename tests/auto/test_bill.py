"""`auto` has the whole bill in its model: its estimate, made before any polish, is the cost too.

The pump of base.inp needs about 12 hours a day at 28.3 kW. All rates are invented.
"""

import pytest

import pumpsched
from tests.small_network import BASE, SECOND_PUMP, variant

SECOND_SOURCE = "[RESERVOIRS]\nR2 10\n[PUMPS]\nP2 R2 J1 HEAD head\n"
CHEAP_NIGHT = {"00:00-08:00": 0.02, "08:00-24:00": 0.1}


def planned(network=BASE, **tariff):
    result = pumpsched.optimize(network, tariff=tariff, evaluations=40, workers=1)
    record = result.to_dict()
    assert result.verified
    assert record["estimate"] == pytest.approx(result.cost, rel=0.1, abs=1)
    return record


def hours(record):
    return {pump["id"]: pump["hours"] for pump in record["pumps"]}


def test_cheap_hours_are_used_only_if_their_peak_is_paid_for():
    keys = {"periods": CHEAP_NIGHT, "demand_charges": {"night": {"hours": "0:00-8:00", "price": 9}}}
    avoided, used = planned(**keys), planned(**keys, peak_so_far=30)
    assert avoided["bill"]["peaks"] == {"night": 0}
    assert used["demand_cost"] == 0
    assert used["cost"] < avoided["cost"] - 7 * 28 * 0.08


@pytest.mark.parametrize("window", [None, "15min"])
def test_two_pumps_do_not_run_together_for_a_cheaper_hour(window, tmp_path):
    keys = {"periods": CHEAP_NIGHT, "demand_charges": {"peak": {"price": 9, "window": window}}}
    record = planned(variant(tmp_path, SECOND_PUMP), **keys, peak_so_far=32)
    assert record["demand_cost"] == 0


def test_the_pump_keeps_clear_of_the_other_loads_peak():
    load = {"02:00-05:30": 40, "05:30-02:00": 5}
    record = planned(periods=CHEAP_NIGHT, demand_charges={"peak": 9}, other_load=load)
    assert record["bill"]["peaks"] == {"peak": 40}


def test_of_like_pumps_the_one_whose_meter_has_a_peak_already_runs(tmp_path):
    keys = {"price": 0.1, "demand_charges": {"peak": 9}, "meters": {"north": ["P2"]}}
    record = planned(variant(tmp_path, SECOND_PUMP), **keys, peak_so_far={"north/peak": 35})
    assert (hours(record)["P1"], record["demand_cost"]) == (0, 0)


def test_spare_generation_is_used_unless_it_sells_for_more_than_the_night_costs():
    keys = {"periods": CHEAP_NIGHT, "generation": {"08:00-22:00": 30, "22:00-08:00": 0}}
    assert planned(**keys, export_price=0)["cost"] == pytest.approx(0, abs=0.3)
    sold = planned(**keys, export_price=0.09)
    assert sold["cost"] == pytest.approx(28.3 * (8 * 0.02 + 4 * 0.09), rel=0.05)


def test_a_tier_that_the_day_will_reach_is_foreseen():
    tiers = [{"up_to": 1000, "price": 0.01}, {"price": 0.5}]
    energy = [{"hours": "00:00-08:00", "tiers": tiers}, {"price": 0.1}]
    record = planned(energy=energy, energy_so_far=990)
    assert record["cost"] == pytest.approx(28.3 * 12 * 0.1, rel=0.05)


@pytest.mark.parametrize(("dear", "cheap"), [("1", "2"), ("2", "1")])
def test_the_cheaper_source_is_chosen(dear, cheap, tmp_path):
    prices = {f"R{dear}": 0.3, f"R{cheap}": 0.1}
    record = planned(variant(tmp_path, SECOND_SOURCE), periods=CHEAP_NIGHT, water_prices=prices)
    assert hours(record)[f"P{dear}"] == 0


def test_a_price_on_carbon_moves_the_pumping_to_clean_hours():
    keys = {"periods": CHEAP_NIGHT, "carbon_intensity": {"08:00-22:00": 0, "22:00-08:00": 800}}
    assert planned(**keys)["bill"]["co2_kg"] > 150
    assert planned(**keys, carbon_price=200)["bill"]["co2_kg"] < 1
