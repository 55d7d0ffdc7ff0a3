"""The bill of a network's run. The rates are invented, except where a test says otherwise."""

import pytest

import pumpsched
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, DEMAND, NETWORKS, SECOND_PUMP, replayed, variant
from tests.support import PUBLIC
from tests.tariff.support import MARKETS

NO_TARIFF = NETWORKS / "no_tariff.inp"
KWH, PEAK = 340.202, 28.69


def bill(network=BASE, options=None, **tariff):
    run = pumpsched.evaluate(network, tariff=tariff, **options or {})
    record = run.to_dict()["bill"]
    assert sum(charge["cost"] for charge in record["charges"]) == pytest.approx(run.cost)
    return run, record


def costs(record, kind):
    return {(c["meter"], c["name"]): c["cost"] for c in record["charges"] if c["kind"] == kind}


@pytest.mark.parametrize(
    ("day", "so_far", "cost"),
    [
        ("2026-07-14", None, 602.748),
        ("2026-07-14", 28, 42.748),
        ("2026-07-14", 30, 35.330),
        ("2026-07-18", None, 197.313),
    ],
)
def test_known_answers_and_what_the_export_leaves_out(day, so_far, cost):
    run, record = bill(NO_TARIFF, file=MARKETS / "utility_rate.json", day=day, peak_so_far=so_far)
    assert run.cost == pytest.approx(cost, abs=1e-3)
    assert any("whole month's" in note for note in run.notes) == (so_far is None)
    assert replay(run.to_inp()).cost == pytest.approx(costs(record, "energy")["main", "energy"])
    assert b"EPANET's cost leaves out the demand charges" in run.to_inp()


def test_the_public_pge_rate():
    path = PUBLIC.parent / "tariffs" / "billing_pge.csv"
    if not path.is_file():
        pytest.skip("eeco's billing_pge.csv is not beside the public networks")
    _, record = bill(NO_TARIFF, file=path, day="2024-07-10")
    totals = [sum(costs(record, kind).values()) for kind in ("energy", "demand")]
    assert totals == pytest.approx([36.747, 1209.373], abs=1e-3)


def test_a_price_that_changes_within_a_step_is_charged_exactly(tmp_path):
    energy = [{"hours": "00:30-01:00", "price": 1}, {"price": 0}]
    (tmp_path / "run.csv").write_text("pump,start,end\nP1,0:45,7:00\n")
    tariff = {"energy": energy, "demand_charges": {"peak": 1}, "peak_so_far": 99}
    run = pumpsched.evaluate(BASE, tmp_path / "run.csv", tariff=tariff)
    assert run.cost == pytest.approx(28.2 / 4, rel=0.01)
    in_epanet = replay(run.to_inp()).cost
    assert (in_epanet, run.to_dict()["bill"]["epanet_cost"]) == pytest.approx([run.cost / 2] * 2)
    replayed(pumpsched.evaluate(BASE, tmp_path / "run.csv", tariff=energy))


def test_the_files_own_demand_charge_obeys_the_peak_so_far_and_gives_way_to_a_rate():
    network = NETWORKS / "demand_charge.inp"
    assert bill(network, peak_so_far=20)[0].cost == pytest.approx(41.527 - 10, abs=1e-3)
    run, _ = bill(network, demand_charges={"peak": 1})
    assert run.cost == pytest.approx(BASE_COST + PEAK, abs=1e-2)
    assert replay(run.to_inp()).cost == pytest.approx(BASE_COST, abs=1e-3)


def test_fees_and_carbon_add_to_the_files_own_prices_from_any_start():
    options = {"start": "11:00"}
    plain = pumpsched.evaluate(BASE, **options).to_dict()
    run, record = bill(BASE, options, fees=0.01, carbon_intensity=400, carbon_price=50)
    assert record["co2_kg"] == pytest.approx(0.4 * plain["energy_kwh"])
    assert run.cost == pytest.approx(plain["cost"] + (0.01 + 0.02) * plain["energy_kwh"])
    replayed(run)


def test_carbon_counts_only_what_is_bought_and_costs_nothing_without_a_price():
    intensity = {"00:00-12:00": 100, "12:00-24:00": 0}
    run, record = bill(carbon_intensity=intensity, generation={"0:00-1:00": 99, "1:00-0:00": 0})
    # EPANET gives 28.295 kW in the first hour, and 170.09 kWh in the six after it.
    assert record["co2_kg"] == pytest.approx(17.009, abs=1e-3)
    assert run.cost == pytest.approx(BASE_COST - 28.295 * 0.06, abs=1e-3)


def test_each_meter_has_its_own_rate_peak_and_other_load(tmp_path):
    north = {"pumps": ["P2"], "price": 0.5, "demand_charges": {"peak": 3}, "other_load": 7}
    run, record = bill(
        variant(tmp_path, SECOND_PUMP),
        price=0.1,
        demand_charges={"peak": 2},
        meters={"north": north},
        peak_so_far={"peak": 5, "north/peak": 10},
    )
    one, two = run.to_dict()["pumps"]
    assert costs(record, "energy") == pytest.approx(
        {("main", "energy"): 0.1 * one["energy_kwh"], ("north", "energy"): 0.5 * two["energy_kwh"]}
    )
    peaks = {"peak": one["peak_kw"], "north/peak": two["peak_kw"] + 7}
    assert record["peaks"] == record["carry"]["peak_so_far"] == pytest.approx(peaks)
    assert costs(record, "demand") == pytest.approx(
        {
            ("main", "peak"): 2 * (peaks["peak"] - 5),
            ("north", "peak"): 3 * (peaks["north/peak"] - 10),
        }
    )
    assert record["other_load_cost"] == pytest.approx(7 * 24 * 0.5)


@pytest.mark.parametrize(
    "price", [{"water_prices": {"R1": 0.25}}, {"water_prices": {"R1": 250}, "water_unit": "ML"}]
)
def test_water_costs_what_the_customers_drew_and_the_tank_gained(price):
    run, _ = bill(**price)
    drawn = 20 * 3.6 * sum(DEMAND) + run.to_dict()["stored_water_change"]
    assert run.cost == pytest.approx(BASE_COST + 0.25 * drawn, rel=1e-4)


def test_water_has_the_price_of_its_hour():
    _, free_by_night = bill(water_prices={"R1": {"08:00-21:30": 1, "21:30-08:00": 0}})
    _, afternoon = bill(water_prices={"R1": {"14:00-15:30": 1, "15:30-14:00": 0}})
    share = costs(afternoon, "water")["", "R1"] / costs(free_by_night, "water")["", "R1"]
    assert share == pytest.approx(0.5, rel=0.02)
