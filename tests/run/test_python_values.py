"""pandas and WNTR values in place of files, and misplaced keys."""

import pandas as pd
import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.experiments.grid import load_experiment
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, DEMAND, text_with

HIGHER = [1.1 * value for value in DEMAND]
QUARTERS = pd.timedelta_range(0, periods=96, freq="15min")


@pytest.mark.parametrize(
    "forecast",
    [
        pd.DataFrame({"demand": HIGHER}),
        pd.DataFrame({"time": [f"{hour}:00" for hour in range(24)], "demand": HIGHER}),
        pd.DataFrame({"J2": HIGHER}, pd.date_range("2026-07-14", periods=24, freq="h")) * 20,
        pd.Series([20 * value for value in HIGHER for _ in range(4)], QUARTERS),
    ],
    ids=["hours", "column", "dates", "total"],
)
def test_a_table_as_a_forecast(forecast):
    by_hand = replay(text_with("[OPTIONS]\nDemand Multiplier 1.1\n").encode())
    export = pumpsched.evaluate(BASE, demand={"forecast": forecast}).to_inp()
    assert replay(export).levels["T1"][-1] == approx(by_hand.levels["T1"][-1], abs=0.002)


def test_a_table_travels_with_its_config_and_a_bad_one_is_named():
    keys = {"network": BASE, "demand.forecast": pd.DataFrame({"demand": HIGHER})}
    quick = {"algorithm": "sea", "evaluations": 5}
    (run,) = load_experiment(keys | quick | {"grid": {"seed": [1]}}, {}).runs
    assert run.task.execute().figures.baseline_cost == pumpsched.evaluate(keys).cost
    with pytest.raises(InputError, match="demand.forecast: .*3600, which is no hour"):
        pumpsched.evaluate(BASE, demand={"forecast": pd.DataFrame({"J2": [1, 2]}, [0, 3600])})


def test_a_series_as_levels():
    export = pumpsched.evaluate(BASE, initial_levels=pd.Series({"T1": 4.5})).to_inp()
    assert replay(export).levels["T1"][0] == approx(4.5)
    with pytest.raises(InputError, match="'T1' more than once"):
        pumpsched.evaluate(BASE, initial_levels=pd.Series([1, 2], ["T1", "T1"]))


def test_models_in_an_experiment():
    import wntr

    model, dearer = (wntr.network.WaterNetworkModel(str(BASE)) for _ in range(2))
    dearer.options.energy.global_price *= 2
    quick = {"algorithm": "sea", "evaluations": 5, "grid": {"seed": [1]}}
    runs = load_experiment({"network": [model, dearer], **quick}, {}).runs
    assert [run.labels["network"] for run in runs] == ["model", "model2"]
    costs = [run.task.execute().figures.baseline_cost for run in runs]
    assert costs == approx([BASE_COST, 2 * BASE_COST], abs=0.01)
    assert load_experiment(model, quick).runs[0].task.key == runs[0].task.key


@pytest.mark.parametrize(
    "key, meant",
    [
        ("max_starts", "constraints.max_starts"),
        ("min_presure", "constraints.min_pressure"),
        ("forecast", "demand.forecast"),
        ("speed", "pumps.ID.speed"),
        ("warmstart", "warm_start"),
    ],
)
def test_a_key_of_another_group_is_suggested_in_full(key, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        pumpsched.evaluate(BASE, **{key: 2})
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        load_experiment({"network": BASE, "grid": {key: [1]}}, {})
