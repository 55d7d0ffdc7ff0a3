"""Each public function, argument, class and attribute of the first release."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import pumpsched
from tests.compatibility.promises import (
    BASE,
    BASE_COST,
    NO_TARIFF,
    ONE_PUMP,
    ORDERS,
    OUTPUTS,
    PRICES,
    QUICK,
    STATION,
    assert_has_its_fields,
    columns,
    names_in,
)

RUNS = {"P1": [("0:00", "7:00"), ("14:00", "17:00", 1.0), (22, 24)]}


@pytest.fixture(scope="module")
def result():
    return pumpsched.optimize(BASE, **QUICK)


def test_names():
    assert_has_its_fields("names", dict.fromkeys(pumpsched.__all__))
    assert all(getattr(pumpsched, name) for name in pumpsched.__all__)
    assert issubclass(pumpsched.InputError, pumpsched.PumpschedError)
    assert_has_its_fields("networks", pumpsched.networks())


def test_optimize_with_each_argument():
    states = []
    found = pumpsched.optimize(
        network=str(BASE), write=True, progress=states.append, stop=lambda: False, **QUICK
    )
    assert isinstance(found, pumpsched.Result) and names_in(found.folder) == OUTPUTS
    last = states[-1]
    assert isinstance(last, pumpsched.Progress) and last.best_cost == approx(found.cost)
    assert (last.share_done, last.evaluations, last.feasible, last.notes) == (1, 300, True, ())
    assert last.seconds > 0 and ".inp" in last.tariff
    assert pumpsched.optimize(BASE, stop=lambda: True).to_dict()["stopped"] == "interrupted"


def test_a_result(result):
    assert (
        isinstance(result, pumpsched.Evaluation) and result.feasible and result.evaluations == 300
    )
    assert result.baseline.cost == approx(BASE_COST, abs=0.01)
    assert result.saving == approx(result.baseline.cost - result.cost)
    assert result.folder is None and f"{result.cost:.2f}" in repr(result)
    assert_has_its_fields("result", result.to_dict())
    assert_has_its_fields("convergence", columns(result.convergence))
    assert names_in(result.write()) == names_in(result.write(out="plan")) == OUTPUTS
    for path in ("plan", Path("plan/result.json")):
        loaded = pumpsched.load_result(path=path)
        assert (loaded.to_dict(), loaded.to_inp()) == (result.to_dict(), result.to_inp())
    assert pumpsched.optimize(result.to_dict()["config"]).to_csv() == result.to_csv()


def test_an_evaluation():
    day = pumpsched.evaluate(network=BASE, schedule=RUNS)
    assert (day.cost, day.energy_kwh) == approx((BASE_COST, 340.202), abs=0.01)
    assert day.feasible and not day.verified and day.verified_cost == approx(BASE_COST, rel=0.01)
    assert day.notes == [] and "27.18" in str(day)
    for table in ("schedule", "violations", "audit_violations", "pumps", "tanks", "levels"):
        assert_has_its_fields(table, columns(getattr(day, table)))
    assert (day.pumps.starts["P1"], day.tanks.start["T1"], day.levels.T1[0]) == approx((2, 3, 3))
    assert day.to_csv().splitlines()[:2] == [
        "pump,start,end,speed,clock_start,clock_end",
        "P1,0:00,7:00,,00:00,07:00",
    ]
    assert b"[CONTROLS]" in day.to_inp() and "Total Cost" in day.epanet_report()
    assert "<html" in day.to_html() and "<html" not in day.to_html(standalone=False)
    assert_has_its_fields("evaluation", pumpsched.evaluate(BASE, {}).to_dict())


def test_each_form_of_a_network_and_a_schedule():
    import wntr

    Path("run.yaml").write_text(f"network: {json.dumps(str(BASE))}")
    model = wntr.network.WaterNetworkModel(str(BASE))
    for network in (BASE, "run.yaml", {"network": BASE}, model):
        assert pumpsched.evaluate(network).cost == approx(BASE_COST, abs=0.01)
    table = pumpsched.evaluate(BASE, ONE_PUMP).schedule
    for schedule in (str(ONE_PUMP), table, table.to_dict("records")):
        assert pumpsched.evaluate(BASE, schedule).cost == approx(BASE_COST, abs=0.01)


def test_inspect():
    seen = pumpsched.inspect(network=NO_TARIFF, tariff=PRICES, write_config="starter.yaml")
    assert isinstance(seen, pumpsched.Inspection) and "P1" in str(seen)
    assert seen.baseline.cost == approx(BASE_COST, abs=0.01)
    assert pumpsched.evaluate("starter.yaml").cost == approx(BASE_COST, abs=0.01)
    assert_has_its_fields("inspection", seen.to_dict())
    assert_has_its_fields("map", seen.map())


def test_margin_diagnose_and_front():
    found = pumpsched.margin(network=BASE, schedule=ONE_PUMP, audit={"step": "1h"})
    assert isinstance(found, pumpsched.Finding) and found.feasible and "%" in str(found)
    assert_has_its_fields("margin", found.to_dict())

    told, quick = [], QUICK | {"evaluations": 60, "audit": {"step": "1h"}}
    cap = {"power_caps": [{"kw": 5}], "max_starts": None}
    found = pumpsched.diagnose(network=BASE, on_search=told.append, constraints=cap, **quick)
    assert not found.feasible and "power_caps" in str(found) and isinstance(told[0], str)
    assert_has_its_fields("diagnosis", found.to_dict())

    told.clear()
    points = pumpsched.front(network=BASE, starts=[3], write=True, on_search=told.append, **QUICK)
    assert told and points and all(point.feasible for point in points)
    assert {"front.csv", "front.html"} < names_in(points[0].folder.parent)


def test_dispatch():
    one = pumpsched.dispatch(STATION, flow=100, head=40)
    assert isinstance(one, pumpsched.Dispatch) and one.feasible and one.power == approx(50, abs=0.1)
    assert (one.violations, one.warnings, one.nearest_flows) == ([], [], [])
    assert_has_its_fields("dispatch", one.to_dict())
    assert_has_its_fields("duties", columns(one.pumps))
    assert pumpsched.dispatch(STATION, flow=900, head=40).nearest_flows == approx([200], abs=0.5)

    Path("orders.csv").write_text(ORDERS)
    station = {
        "units": {"flow": "L/s", "head": "m"},
        "pumps": [{"name": "A", "count": 2, "head": [50, 1e-3], "power": [20, 0.4, -1e-3]}],
    }
    for series in ("orders.csv", pd.read_csv("orders.csv")):
        day = pumpsched.dispatch(station, series=series, tariff=0.1)
        assert (day.energy, day.cost) == approx((200, 20))
    assert_has_its_fields("dispatch series", day.to_dict())
    assert_has_its_fields("orders", columns(day.orders))
    assert names_in(day.write(folder="day")) == {"dispatch.json", "dispatch.csv", "dispatch.html"}


def test_experiment():
    config, states = {"network": str(BASE), "grid": {"seed": "1..2"}}, []
    quick = {"algorithm": "sea", "evaluations": 20, "workers": 1, "scheduler": None}
    planned = pumpsched.experiment(config=config, dry_run=True, write=False, **quick)
    assert list(planned.status) == ["missing"] * 2 and "estimated_seconds" in planned
    runs = pumpsched.experiment(config, out="runs", progress=states.append, **quick)
    assert list(runs.status) == ["finished"] * 2 and list(runs.seed) == [1, 2]
    last = states[-1]
    assert isinstance(last, pumpsched.ExperimentProgress) and last.folder.name == "runs"
    assert (last.done, last.total, last.reused, last.failed, last.seconds_left) == (2, 2, 0, 0, 0)
    assert_has_its_fields("runs", columns(runs))
    assert_has_its_fields("summary", columns(pd.read_csv("runs/summary.csv")))
    assert_has_its_fields("experiment folder", dict.fromkeys(names_in("runs")))


def test_an_experiment_that_it_stored_is_not_run_again():
    shutil.copytree(Path(__file__).with_name("experiment"), ".", dirs_exist_ok=True)
    states = []
    runs = pumpsched.experiment("sweep.yaml", out="stored", progress=states.append)
    assert states[-1].reused == 2 and list(runs.seconds) == approx([0.35748, 0.26701], abs=1e-3)


def test_bad_input():
    with pytest.raises(pumpsched.InputError, match="no_such_key"):
        pumpsched.optimize(BASE, no_such_key=1)
