"""Hours away from best efficiency, against the flows of plain EPANET."""

import numpy as np
import pytest

from pumpsched.problem.audit import audit
from pumpsched.report.efficiency import pump_figure
from pumpsched.run.efficiency import efficiency_records
from tests.plain_epanet import replay
from tests.small_network import BASE, SECOND_PUMP, problem_of, runs, variant

NO_EFFICIENCY = {"Pump P1 Efficiency eff": ""}


def described(source, *plan, **options):
    problem = problem_of(source, **options)
    checked = audit(problem, plan or None)
    return efficiency_records(problem, checked), replay(checked.file.to_bytes())


def test_a_pump_at_its_best_flow_is_never_away():
    (pump,), _ = described(BASE)
    assert (pump.basis, pump.best_flow) == ("efficiency curve", 40)
    assert (pump.hours, pump.hours_below, pump.hours_above) == pytest.approx((12, 0, 0))


def test_the_hours_beside_a_second_pump_are_below_the_band(tmp_path):
    narrow_main = variant(tmp_path, SECOND_PUMP, replace={"800 250": "800 185"})
    (first, second), day = described(narrow_main, runs((0, 8)), runs((5, 8)))
    assert 0 < day.flows["P1"][day.times == 6 * 3600] < 0.7 * 40 < day.flows["P1"][0]
    assert (first.hours, first.hours_below, first.hours_above) == pytest.approx((8, 3, 0))
    assert (second.basis, second.hours_below) == ("design point", pytest.approx(3))


def test_a_pump_that_runs_out_is_above_the_band(tmp_path):
    (pump,), day = described(variant(tmp_path, replace={"T1 60": "T1 35"}), runs((0, 2)))
    assert day.flows["P1"][0] > 1.2 * 40
    assert pump.hours_above == pytest.approx(2)


@pytest.mark.parametrize(
    "curve",
    ["head 40 56", "head 0 80\nhead 40 60\nhead 70 30", "head 10 80\nhead 35 62\nhead 70 30"],
)
def test_a_point_is_drawn_where_epanet_ran_the_pump(tmp_path, curve):
    path = variant(tmp_path, replace={"head 40 56": curve})
    (pump,), day = described(path, runs((0, 1, 0.95)), pumps={"P1": {"speed": [0.8, 1]}})
    dots = pump_figure(pump, None, {"flow": "LPS", "length": "m"})["data"][-1]
    lift = day.pressures["J1"][0]
    assert np.r_[dots["x"], dots["y"]] == pytest.approx(
        [day.flows["P1"][0] / 0.95, lift / 0.95**2], rel=3e-3
    )


def test_no_best_flow_is_made_up(tmp_path):
    polygon = NO_EFFICIENCY | {"head 40 56": "head 10 80\nhead 70 30"}
    (pump,), _ = described(variant(tmp_path, replace=polygon))
    assert (pump.best_flow, pump.hours_below, bool(pump.points)) == (None, None, True)
    constant_power = NO_EFFICIENCY | {"HEAD head": "POWER 20"}
    assert described(variant(tmp_path, replace=constant_power))[0] == []
