import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from pumpsched.station.curves import Curves
from pumpsched.station.sharing import PowerCurve, share_optimally
from tests.station.support import FIXED, VARIABLE, brute_force, station, true_power


def random_pump(rng, name, variable):
    """From convex to strongly concave power curves, all below 100% efficiency."""
    hx, top = rng.uniform(48, 70), rng.uniform(150, 400)
    scale = 9.81e-3 * hx * top
    d0, d1 = rng.uniform(0.3, 0.6), rng.uniform(0.4, 1.4)
    d2 = rng.uniform(-0.9 * d1, 0.5)
    return {
        "name": name,
        "count": int(rng.integers(1, 4)),
        "head": [hx, hx / top**2],
        "power": [d0 * scale, d1 * scale / top, d2 * scale / top**2],
        "efficient_flow": [rng.uniform(0.05, 0.35) * top, rng.uniform(0.55, 0.85) * top],
    } | ({"speed": [rng.uniform(0.5, 0.85), 1]} if variable else {})


def check_duties(pumps, summary, flow, head):
    by_name = {pump["name"]: pump for pump in pumps}
    duties = summary["pumps"]
    powers = [true_power(by_name[duty["name"]], np.array(duty["flow"]), head) for duty in duties]
    assert summary["power"] == pytest.approx(sum(powers), rel=1e-9)
    assert sum(duty["flow"] for duty in duties) == pytest.approx(flow, rel=2e-9)


@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_no_split_on_a_fine_grid_takes_less_power(seed):
    rng = np.random.default_rng(seed)
    pumps = [random_pump(rng, name, name != "F") for name in ("A", "B", "F")]
    flow, head, most = rng.uniform(30, 700), rng.uniform(20, 45), int(rng.integers(2, 8))
    keys = station(*pumps, max_running=most, flow_tolerance=0)
    result = dispatch(keys, flow=flow, head=head)
    on_the_grid = brute_force(pumps, flow, head, most)
    if result.feasible:
        check_duties(pumps, result.to_dict(), flow, head)
        assert len(result.to_dict()["pumps"]) <= most
        assert result.power <= on_the_grid * (1 + 1e-8)
        assert on_the_grid == np.inf or result.power > on_the_grid * 0.99
    else:
        assert on_the_grid == np.inf
        assert all(dispatch(keys, flow=near, head=head).feasible for near in result.nearest_flows)


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_twins_share_as_well_as_a_scan_of_every_split(seed, position):
    pump = random_pump(np.random.default_rng(seed), "A", variable=True)
    curves = Curves(*(tuple(pump[key]) for key in ("head", "power", "speed", "efficient_flow")))
    low, high = curves.flow_range(36)
    flow = 2 * (low + position * (high - low))
    (shares,) = share_optimally([(PowerCurve(curves, 36, low, high), 2)], flow, lambda work: None)
    first = np.linspace(max(low, flow - high), flow / 2, 20_001)
    scanned = (true_power(pump, first, 36) + true_power(pump, flow - first, 36)).min()
    assert sum(shares) == pytest.approx(flow)
    assert true_power(pump, np.array(shares), 36).sum() == pytest.approx(scanned, rel=1e-8)


def test_twins_on_a_concave_curve_share_unequally():
    pump = VARIABLE | {"count": 2, "head": [50, 1e-4], "power": [30, 1.5, -4e-3]}
    pump["efficient_flow"] = [60, 110]
    result = dispatch(station(pump), flow=140, head=32)
    assert result.power < 2 * true_power(pump, np.array(70), 32) - 0.5
    assert result.pumps["flow"].max() == pytest.approx(110 * (32 / 48.79) ** 0.5)


def test_one_variable_pump_by_hand():
    # s^2 = (25.6 + 0.001 * 80^2) / 50 = 0.64, and N = 0.512 * 50.
    result = dispatch(station(VARIABLE), flow=80, head=25.6)
    assert result.power == pytest.approx(25.6)
    assert result.pumps.loc["V", ["speed", "efficiency"]].tolist() == pytest.approx([0.8, 0.784532])


@pytest.mark.parametrize(
    ("flow", "nearest"), [(50, [100]), (150, [100, 200]), (200.1, [200, 300]), (900, [300])]
)
def test_an_order_that_cannot_be_met_gives_the_nearest_flows(flow, nearest):
    result = dispatch(station(FIXED | {"count": 3}), flow=flow, head=40)
    assert (result.feasible, result.power, len(result.pumps)) == (False, None, 0)
    assert result.nearest_flows == pytest.approx(nearest)
    assert " and ".join(map(str, nearest)) in result.violations[0]


def test_max_running_limits_the_nearest_flows():
    result = dispatch(station(FIXED | {"count": 3}, max_running=2), flow=300, head=40)
    assert result.nearest_flows == pytest.approx([200])


def test_a_head_out_of_reach_gives_the_heads_within_it():
    (violation,) = dispatch(station(FIXED), flow=100, head=60).violations
    assert "from 33.1 to 46.4 m" in violation


def test_a_tolerance_admits_a_near_miss_but_never_makes_one():
    assert dispatch(station(FIXED, flow_tolerance=0.05), flow=103, head=40).power == 50
    exact = dispatch(station(VARIABLE, flow_tolerance=0.05), flow=80, head=25.6)
    assert exact.to_dict()["delivered_flow"] == pytest.approx(80)


def test_no_flow_needs_no_pump():
    assert dispatch(station(FIXED), flow=0, head=40).power == 0


def test_thirty_pumps_of_six_kinds_are_solved():
    rng = np.random.default_rng(1)
    pumps = [random_pump(rng, str(kind), kind > 0) | {"count": 5} for kind in range(6)]
    result = dispatch(station(*pumps, flow_tolerance=0), flow=2500, head=35)
    check_duties(pumps, result.to_dict(), 2500, 35)
    assert result.power <= brute_force(pumps, 2500, 35, cells=500)


def test_thirty_twins_listed_one_by_one_count_as_one_kind():
    pumps = [FIXED | {"name": f"F{number}"} for number in range(30)]
    assert dispatch(station(*pumps), flow=1700, head=40).power == pytest.approx(17 * 50)


def test_thirty_different_pumps_are_refused_but_a_heuristic_takes_them():
    pumps = [VARIABLE | {"name": f"V{n}", "head": [50 + n / 10, 1e-3]} for n in range(30)]
    with pytest.raises(InputError, match="too large for the exact solver: its 30 pumps"):
        dispatch(station(*pumps), flow=1500, head=35)
    found = dispatch(station(*pumps), flow=1500, head=35, solver="ice", evaluations=8000)
    check_duties(pumps, found.to_dict(), 1500, 35)


@pytest.mark.parametrize("solver", ["ce", "ice", "ga", "iaga", "aco"])
def test_a_heuristic_meets_the_order_near_the_optimum(solver):
    pumps = [VARIABLE | {"count": 2}, FIXED | {"count": 2}]
    summary = dispatch(station(*pumps), flow=270, head=38, solver=solver, seed=1).to_dict()
    check_duties(pumps, summary, 270, 38)
    assert summary["power"] == pytest.approx(brute_force(pumps, 270, 38), rel=0.02)
    assert not summary["optimal"]


def test_a_heuristic_that_fails_says_so():
    result = dispatch("zhu", flow=900, head=34, solver="ga", evaluations=1)
    assert not result.feasible
    assert "'ga' found no line-up" in result.violations[0]
