import re

import numpy as np
import pytest

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from pumpsched.files.yaml_file import read_yaml
from pumpsched.station.request import stand_ins
from tests.station.support import FIXED, VARIABLE, loaded, station
from tests.support import DATA

POINTS = [[60, 46.4, 40.4], [100, 40, 50], [130, 33.1, 55.1]]


def test_points_by_power_efficiency_or_speed_give_back_the_coefficients():
    points = [
        POINTS[0],
        {"flow": 100, "head": 40, "efficiency": 78.4532},
        {"flow": 65, "head": 33.1 / 4, "power": 55.1 / 8, "speed": 0.5},
    ]
    (kind,) = loaded(station({"name": "A", "points": points})).types
    assert kind.curves.head == pytest.approx(FIXED["head"])
    assert kind.curves.power == pytest.approx(FIXED["power"])
    assert kind.curves.efficient_flow == (60, 130)


def test_a_fit_reports_its_error_and_a_poor_one_warns():
    # Residuals along (-1, 3, -3, 1) are orthogonal to every quadratic on even spacing.
    points = [[q, 50 - q * q / 1000, 60 + r] for q, r in [(60, -1), (80, 3), (100, -3), (120, 1)]]
    result = loaded(station({"name": "A", "points": points, "efficient_flow": [60, 150]}))
    assert result.types[0].fit.power_rms == pytest.approx(5**0.5)
    assert "miss a point by 4.8%" in result.warnings[0]
    assert "extrapolated" in result.warnings[1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"points": []}, "too few points"),
        ({"points": POINTS[:2]}, "too few points"),
        ({"points": [*POINTS[:2], POINTS[0]]}, "at least 3 different flows, but there are 2"),
        ({"points": [[60, 30, 40], [100, 35, 50], [130, 40, 60]]}, "fall as the flow rises"),
        ({"points": [[60, 30, 40], [100, 30, 50], [130, 30, 60]]}, "fall as the flow rises"),
        ({"points": [*POINTS, [110, 38, 5]]}, "takes only 5 kW"),
        ({"points": [[60, 46.4]]}, "expected [flow, head, power]"),
        ({"points": [{"flow": 60, "head": 40, "efficiency": 0.8}]}, "efficiency"),
        (FIXED | {"head": [50, -1e-3]}, "Sx is -0.001"),
        (FIXED | {"head": [0, 1e-3]}, "Hx is 0"),
        (FIXED | {"head": [50, 0, 1e-3]}, "head: expected [Hx, Sx]"),
        (FIXED | {"head": [float("nan"), 1]}, "head"),
        (FIXED | {"power": [20, -0.4, 0]}, "the power curve gives -32 kW at 130 L/s"),
        (FIXED | {"power": [2, 0.04, -1e-4]}, "efficiency of"),
        (FIXED | {"efficient_flow": [60, 300]}, "head falls to zero at 223.607 L/s"),
        (FIXED | {"efficient_flow": [130, 60]}, "lower limit first"),
        (FIXED | {"speed": [70, 100]}, "speed"),
        (FIXED | {"count": 0}, "count"),
        (FIXED | {"points": POINTS}, "not head and power and points"),
        (FIXED | {"sped": 1}, "Did you mean 'speed'"),
    ],
)
def test_a_senseless_pump_is_refused_by_name(keys, cause):
    with pytest.raises(InputError, match=f"^station: pump 'Bad': .*{re.escape(cause)}"):
        loaded(station(VARIABLE, keys | {"name": "Bad"}))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pumps": [FIXED]}, "'units' is missing"),
        (station(FIXED, units={"flow": "gallons", "head": "m"}), "not a unit of flow"),
        (station(FIXED, FIXED), "two pumps are named 'F'"),
        (station(FIXED | {"count": 2}, running=["F/3"]), "running: there is no pump 'F/3'"),
        (station(FIXED, format_version=2, novelty=1), "format_version 2 is newer"),
        (station(FIXED, min_run="soon"), "min_run: 'soon' is not a duration"),
        (station("F"), "pump number 1"),
    ],
)
def test_a_faulty_station_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        loaded(keys)


def test_the_same_pump_in_other_units_does_the_same():
    gpm, ft = 15.850323, 3.2808399
    pump = VARIABLE | {
        "head": [50 * ft, 1e-3 * ft / gpm**2],
        "power": [20, 0.4 / gpm, -1e-3 / gpm**2],
        "efficient_flow": [60 * gpm, 130 * gpm],
    }
    keys = station(pump, units={"flow": "GPM", "head": "ft"})
    duty = dispatch(keys, flow=80 * gpm, head=25.6 * ft).pumps.loc["V"]
    assert [duty.speed, duty.power, duty.efficiency] == pytest.approx([0.8, 25.6, 0.784532])


def test_a_version_1_file_is_read():
    assert dispatch(DATA / "formats" / "station_v1.yaml").power == pytest.approx(100)


@pytest.mark.parametrize(
    ("head", "speed", "fixed", "flow", "power"),
    [
        (34, 0, (2, 0, 0), 872.24, 365.1),
        (37, 0.8824, (3, 2, 0), 3610.39, 1687.7),
        (39, 0.9545, (2, 3, 0), 3994.70, 1987.4),
        (42, 0.8510, (3, 2, 1), 4293.71, 2170.1),
        (34, 0.8384, (0, 0, 0), 900.52, 335.4),
        (37, 0.8588, (0, 0, 2), 3599.20, 1576.5),
        (39, 0.8173, (2, 0, 2), 3998.51, 1836.7),
        (40, 0.9553, (1, 0, 2), 4100.85, 1888.4),
        (42, 0.8737, (3, 0, 2), 4300.02, 2056.9),
    ],
)
def test_zhus_stand_in_agrees_with_the_papers_line_ups(head, speed, fixed, flow, power):
    curves = [kind.curves for kind in loaded(read_yaml(stand_ins()["zhu"])).types]
    duties = list(zip(curves, (speed, 1, 1, 1), strict=True))
    flows = [each.flow_at(s, head) for each, s in duties]
    powers = [each.power_at(each.flow_at(s, head), s) for each, s in duties]
    assert np.dot((1, *fixed), flows) == pytest.approx(flow, rel=0.012)
    assert np.dot((1, *fixed), powers) == pytest.approx(power, rel=0.003)


def test_zengs_stand_in_agrees_with_the_thesis():
    zeng = loaded(read_yaml(stand_ins()["zeng"]))
    variable, fixed = (kind.curves for kind in zeng.types)
    for flow, head, speed, efficiency in [
        (7876.86, 40.1, 0.99, 0.917),
        (8924.2, 33.2, 0.93, 0.9007),
        (8299.98, 32.33, 0.87, 0.9095),
        (8570.11, 32.33, 0.89, 0.9051),
    ]:
        assert variable.speed_for(flow, head) == pytest.approx(speed, abs=0.04)
        found = zeng.efficiency(flow, head, variable.power_for(flow, head))
        assert found == pytest.approx(efficiency, abs=0.002)
    for flow, head in [(3128.2, 40.1), (4027.88, 33.2), (4196.71, 32.33), (3902.94, 32.33)]:
        own = fixed.flow_at(1, head)
        assert own == pytest.approx(flow, rel=0.052)
        assert zeng.efficiency(own, head, fixed.power_at(own)) == pytest.approx(0.7583, abs=0.006)
