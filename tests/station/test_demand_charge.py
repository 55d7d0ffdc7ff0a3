import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from tests.station.support import FIXED, station
from tests.station.test_series import hourly


def pump(name, kw):
    """100 L/s at 40 m, for `kw`."""
    return FIXED | {"name": name, "power": [kw - 30, 0.4, -1e-3]}


PAIR = station(pump("Good", 50), pump("Worn", 60), running=["Worn"])


@pytest.mark.parametrize(("peak_so_far", "peak", "cost"), [(0, 50, 15 + 20 + 250), (60, 60, 18)])
def test_a_start_is_made_to_avoid_a_peak_that_is_not_yet_paid_for(peak_so_far, peak, cost):
    tariff = {"price": 0.1, "demand_charge": 5, "peak_so_far": peak_so_far}
    result = dispatch(PAIR, series=hourly(100, 100, 100), tariff=tariff, start_cost=20)
    summary = json.loads(json.dumps(result.to_dict()))
    assert (summary["peak_power"], summary["cost"]) == pytest.approx((peak, cost))
    assert summary["optimal"] is True
    assert summary["carry"]["peak_so_far"] == pytest.approx({"demand": peak})


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    flows=st.lists(st.sampled_from([100, 200]), min_size=4, max_size=4),
    start_cost=st.sampled_from([1, 5, 30]),
    prices=st.tuples(*[st.sampled_from([0.1, 0.5, 3])] * 2),
    so_far=st.sampled_from([0, 55, 115]),
    load=st.sampled_from([0, 20]),
)
def test_two_demand_charges_against_brute_force(flows, start_cost, prices, so_far, load):
    kw = np.array([50, 58, 70])
    keys = station(*(pump(f"P{own}", int(own)) for own in kw), running=["P70"])
    charges = {"all": prices[0], "early": {"price": prices[1], "hours": "01:00-03:00"}}
    tariff = {"price": 0.1, "demand_charges": charges, "peak_so_far": so_far, "other_load": load}
    result = dispatch(keys, series=hourly(*flows), tariff=tariff, start_cost=start_cost)

    def cost(states):
        power = np.array(states) @ kw
        starts = np.diff([(0, 0, 1), *states], axis=0).clip(0).sum()
        new = np.maximum(np.array([power.max(), power[1:3].max()]) + load - max(so_far, load), 0)
        return 0.1 * power.sum() + start_cost * starts + new @ prices

    ways = [[on for on in product([0, 1], repeat=3) if sum(on) * 100 == flow] for flow in flows]
    assert result.cost == pytest.approx(min(map(cost, product(*ways))))
    assert result.to_dict()["optimal"]


def test_with_a_charge_on_each_pump_a_second_pump_is_not_started_for_a_small_gain():
    keys = station(
        pump("A", 50),
        pump("B", 60),
        pump("Big", 100)
        | {"head": [50, 2.5e-4], "power": [100, 0, 0], "efficient_flow": [120, 260]},
    )
    orders = hourly(200, 100, 0)
    alone = dispatch(keys, series=orders, tariff=0.1).to_dict()
    tariff = {"price": 0.1, "demand_charge": 1, "demand_charge_on": "pump"}
    charged = dispatch(keys, series=orders, tariff=tariff).to_dict()
    assert alone["energy"] == pytest.approx(150)
    assert charged["cost_parts"] == pytest.approx({"energy": 16, "starts": 0, "demand_charge": 110})


def test_a_rate_takes_its_date_from_the_orders():
    energy = [{"days": "weekends", "price": 0.05}, {"price": 0.2}]
    tariff = {"energy": energy, "carbon_intensity": 400}
    saturday = dispatch(PAIR, series=hourly(100, 100, 0, start="2026-03-14"), tariff=tariff)
    assert (saturday.cost, saturday.to_dict()["co2_kg"]) == pytest.approx((5, 40))
    with pytest.raises(InputError, match="one set of prices"):
        dispatch(PAIR, series=hourly(100, 100), tariff={"price": 1, "meters": {"a": ["Good"]}})
