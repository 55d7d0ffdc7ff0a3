"""A month's bill against eeco and PySAM. The rates and the load are invented.

Each expected figure came from that package. Where it is installed, it is asked again.
"""

import datetime as dt
import json

import numpy as np
import pytest

from tests.tariff.support import MARKETS, billed, day_by_day, urdb

# PySAM's year begins on a Monday, as 2018 did.
JULY, DAYS = dt.date(2018, 7, 1), 31
QUARTERS = np.arange(DAYS * 96)
KW = 45 + 30 * np.sin(QUARTERS / 13) + 20 * np.sin(QUARTERS / 411) * np.cos(QUARTERS / 3) ** 2 + 6
EECO_RATE, EECO_BILL = MARKETS / "eeco_rate.csv", 8115.92665

AFTERNOON = [[0] * 12 + [1] * 6 + [0] * 6] * 12
DEMAND = {
    "demandratestructure": [
        [{"rate": 2, "max": 50}, {"rate": 3}],
        [{"rate": 14, "adj": 1, "max": 50}, {"rate": 9}],
    ],
    "demandweekdayschedule": AFTERNOON,
    "demandweekendschedule": [[0] * 24] * 12,
    "flatdemandstructure": [[{"rate": 4}], [{"rate": 6, "max": 70}, {"rate": 7.5}]],
    "flatdemandmonths": [0] * 5 + [1] * 4 + [0] * 3,
}


def tiers(unit, most, *periods):
    structure = [
        [{"rate": a, "max": most, "unit": unit}, {"rate": b, "unit": unit}] for a, b in periods
    ]
    return {"energyratestructure": structure} | (
        {"energyweekdayschedule": AFTERNOON} if periods[1:] else {}
    )


URDB_RATES = {
    "periods and tiers": (DEMAND | tiers("kWh", 12_000, (0.07, 0.09), (0.19, 0.24)), 6253.71796),
    "equal steps": (DEMAND | tiers("kWh", 12_000, (0.07, 0.05), (0.19, 0.17)), 5053.54809),
    "tiers per day": (DEMAND | tiers("kWh daily", 500, (0.07, 0.11)), 5707.50889),
    "tiers per kW": (DEMAND | tiers("kWh/kW", 200, (0.06, 0.035)), 3937.5375),
}


def test_an_eeco_rate_for_a_month_and_day_by_day():
    keys = {"file": EECO_RATE}
    assert billed(keys | {"day": JULY}, KW, hours=24 * DAYS)[0] == pytest.approx(EECO_BILL)
    assert day_by_day(keys, KW, JULY, DAYS) == pytest.approx(EECO_BILL)


@pytest.mark.parametrize("name", URDB_RATES)
def test_a_urdb_rate_for_a_month_and_day_by_day(name, tmp_path):
    fields, expected = URDB_RATES[name]
    keys = {"file": urdb(tmp_path, **fields)}
    assert billed(keys | {"day": JULY}, KW, hours=24 * DAYS)[0] == pytest.approx(expected)
    # Unequal steps depend on the whole month's share of each period, which no one day knows.
    within = 1e-3 if name == "periods and tiers" else 1e-6
    assert day_by_day(keys, KW, JULY, DAYS) == pytest.approx(expected, rel=within)


def test_eeco_gives_that_figure():
    costs = pytest.importorskip("eeco.costs", reason="eeco is not installed")
    import pandas as pd

    rows = pd.read_csv(EECO_RATE).query("utility == 'electric' and type != 'customer'")
    charges = costs.get_charge_dict(np.datetime64(JULY), np.datetime64("2018-08-01"), rows)
    cost, _ = costs.calculate_cost(charges, {"electric": KW}, desired_utility="electric")
    assert cost == pytest.approx(EECO_BILL)


@pytest.mark.parametrize("name", URDB_RATES)
def test_pysam_gives_that_figure(name, tmp_path):
    tools = pytest.importorskip("PySAM.UtilityRateTools", reason="NREL-PySAM is not installed")
    from PySAM import Utilityrate5

    fields, expected = URDB_RATES[name]
    load, model = np.zeros(365 * 96), Utilityrate5.new()
    load[181 * 96 :][: len(KW)] = KW
    rates = tools.URDBv8_to_ElectricityRates(json.loads(urdb(tmp_path, **fields).read_text()))
    model.assign(
        {
            "ElectricityRates": rates | {"rate_escalation": [0]},
            "Lifetime": {
                "analysis_period": 1,
                "inflation_rate": 0,
                "system_use_lifetime_output": 0,
            },
            "SystemOutput": {"gen": [0] * len(load), "degradation": [0]},
            "Load": {"load": load.tolist()},
        }
    )
    model.execute()
    assert model.Outputs.year1_monthly_utility_bill_wo_sys[6] == pytest.approx(expected)
