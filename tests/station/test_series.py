from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.api.dispatch import dispatch
from pumpsched.errors import InputError
from pumpsched.station import commitment
from pumpsched.station.model import LineUp
from pumpsched.station.request import stand_ins
from pumpsched.station.rotation import Roster
from tests.station.support import FIXED, VARIABLE, loaded, station
from tests.support import DATA, ROOT

TWINS = station(FIXED | {"count": 2})


def hourly(*flows, start="2026-03-10", **columns):
    times = pd.date_range(start, periods=len(flows), freq="1h")
    return pd.DataFrame({"flow": flows, "head": 40, **columns}, index=times)


def line_ups(result):
    return [[duty["label"] for duty in order["pumps"]] for order in result.to_dict()["orders"]]


def judge(history, ages, min_run):
    """Short runs and starts of one pump, from its on/off history. `ages` is None if it was off."""
    runs = [(on, len(list(run))) for on, run in groupby([ages is not None, *history])]
    lengths = [length + (ages - 1 if on and not at else 0) for at, (on, length) in enumerate(runs)]
    short = sum(on and n < min_run for (on, _), n in zip(runs[:-1], lengths, strict=False))
    return short, sum(on for on, _ in runs[1:])


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_plan_is_as_good_as_any_sequence_of_individual_pumps(seed):
    rng = np.random.default_rng(seed)
    min_run, start_cost, steps = int(rng.integers(0, 5)), float(rng.choice([0, 0.5, 3])), 5
    ages = {name: int(rng.integers(0, 4)) for name in ("F/1", "F/2", "V") if rng.random() < 0.4}
    keys = {"min_run": min_run, "start_cost": start_cost, "running": ages}
    site = loaded(station(FIXED | {"count": 2}, VARIABLE, **keys))
    counts = list(product(range(3), range(2)))
    powers = [{counts[i]: rng.uniform(0, 5) for i in rng.permutation(6)[:3]} for _ in range(steps)]

    def score(states):
        histories = zip(("F/1", "F/2", "V"), zip(*states, strict=True), strict=True)
        short, starts = np.sum([judge(own, ages.get(name), min_run) for name, own in histories], 0)
        energy = sum(own[a + b, c] for own, (a, b, c) in zip(powers, states, strict=True))
        return short, energy + start_cost * starts

    allowed = [[s for s in product([0, 1], repeat=3) if (s[0] + s[1], s[2]) in p] for p in powers]
    best = min(map(score, product(*allowed)))

    candidates = [
        [LineUp(tuple((100.0,) * n for n in key), power) for key, power in own.items()]
        for own in powers
    ]
    edges = [3600 * step for step in range(steps + 1)]
    chosen, proven = commitment.commit(site, candidates, edges, np.ones(steps))
    roster, states = Roster(site), []
    for line_up, start in zip(chosen, edges, strict=False):
        running = [duty.pump for duty in roster.assign(line_up, 40, start, start + 3600, 0)]
        states.append([pump in running for pump in site.pumps])
    assert proven
    assert score(states) == pytest.approx(best)
    assert len(roster.short_runs) == best[0]


def test_totals_by_hand():
    orders = hourly(100, 200, 0, 100, power=[60, 110, 0, 55])
    tariff = {"00:00-01:30": 0.1, "01:30-24:00": 0.3, "demand_charge": 0.5}
    result = dispatch(TWINS, series=orders, tariff=tariff, start_cost=2)
    summary = result.to_dict()
    assert result.energy == pytest.approx(200)
    assert summary["cost_parts"] == pytest.approx({"energy": 40, "starts": 6, "demand_charge": 50})
    assert result.cost == pytest.approx(96)
    assert summary["recorded"] == pytest.approx(
        {"energy": 225, "energy_cost": 44.5, "energy_saving": 25, "energy_cost_saving": 4.5}
    )
    assert result.pumps[["starts", "hours"]].to_numpy().tolist() == [[1, 2], [2, 2]]


def test_a_start_is_avoided_only_where_it_costs_more_than_it_saves():
    worn = FIXED | {"name": "Worn", "power": [22, 0.4, -1e-3]}
    keys, orders = station(FIXED, worn, running=["Worn"]), hourly(100, 100, 100)
    assert line_ups(dispatch(keys, series=orders, start_cost=5.9)) == [["F"]] * 3
    assert line_ups(dispatch(keys, series=orders, start_cost=6.1)) == [["Worn"]] * 3
    held = dispatch(keys, series=orders, min_run="2h", running={"Worn": "30min"})
    assert line_ups(held) == [["Worn"], ["Worn"], ["F"]]


def test_a_negative_price_does_not_waste_power():
    keys = station(FIXED, FIXED | {"name": "Worn", "power": [22, 0.4, -1e-3]}, min_run="1h")
    assert dispatch(keys, series=hourly(100, 100, 100), tariff=-0.1).cost == pytest.approx(-15)


def test_a_run_that_must_be_cut_short_is_a_violation():
    result = dispatch(station(FIXED), series=hourly(100, 0, 0), min_run="2h")
    assert not result.feasible
    assert "01:00: pump 'F' stops after 1:00 h" in result.violations[0]


def test_rotation():
    def first_pumps(start="2026-03-10", **keys):
        result = dispatch(TWINS, series=hourly(100, 0, 100, start=start), **keys)
        return "".join(labels[0][-1] for labels in line_ups(result) if labels)

    assert first_pumps() == "12"
    assert first_pumps(run_hours={"F/1": 500}) == "22"
    assert first_pumps(rotation="none") == "11"
    days = [first_pumps(f"2026-03-{day}", rotation="date") for day in (10, 11)]
    assert sorted(days) == ["11", "22"]


def test_an_unmet_order_gets_the_nearest_flow_and_the_rest_go_on():
    result = dispatch(TWINS, series=hourly(100, 170, 200))
    assert result.orders["delivered_flow"].tolist() == pytest.approx([100, 200, 200])
    assert result.orders["feasible"].tolist() == [True, False, True]
    assert result.violations == [
        "2026-03-10 01:00: 170 L/s at 40 m cannot be met. "
        "The nearest flows that can are 100 and 200 L/s."
    ]


@pytest.mark.parametrize(
    "text",
    [
        "time,flow,head\n00:00,100,40\n00:05,200,40\n00:10,100,40\n",
        "Time;Head [m];Flow (m³/h)\n23:55;40,0;360\n00:00;40,0;720\n00:05;40,0;360\n",
        "timestamp,flow_m3h,head_m\n2026-03-29 01:50,360,40\n2026-03-29 01:55,720,40\n"
        "2026-03-29 02:00,360,40\n",
        "time,Q,H\n7:00,100,40\n7:05,200,40\n7:10,100,40\n",
    ],
)
def test_layouts_of_a_series(tmp_path, text):
    (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
    assert dispatch(TWINS, series=tmp_path / "orders.csv").energy == pytest.approx(200 / 12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("00:20,100,40\n", "", "line 6: a gap: nothing from 00:20 to 00:25"),
        ("00:20,100,40\n", "00:20,100,40\n" * 2, "an overlap"),
        ("00:20,100", "00:20,n/a", "line 6: no value for 00:20 under 'flow'"),
        ("00:20,100", "00:20,-100", "line 6: the flow -100 is negative"),
        ("00:20,100,40", "00:20,100,0", "line 6: the head must be above zero"),
        ("head", "level", "there is no column 'head'"),
        ("flow", "flow (buckets)", "'buckets' is not a unit of flow"),
    ],
)
def test_a_faulty_series_is_refused_at_its_line(tmp_path, old, new, cause):
    text = "time,flow,head\n" + "".join(f"00:{m:02d},100,40\n" for m in range(0, 60, 5))
    (tmp_path / "orders.csv").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=f"orders.csv.*{cause}"):
        dispatch(TWINS, series=tmp_path / "orders.csv")


def test_one_head_may_serve_a_whole_series():
    assert dispatch(TWINS, series=hourly(100, 200, 0)[["flow"]], head=40).energy == 150


def test_dated_orders_pick_their_day_of_prices():
    prices = pd.Series([0.1] * 24 + [0.2] * 24, pd.date_range("2026-03-09", periods=48, freq="1h"))
    assert dispatch(TWINS, series=hourly(100, 100, 100), tariff=prices).cost == pytest.approx(30)


@pytest.mark.parametrize("name", ["zeng", "zhu"])
def test_the_stand_in_days_are_met_with_every_run_long_enough(name):
    series, tariff = stand_ins()[name].with_name(f"{name}_day.csv"), DATA / "tariffs" / "plain.csv"
    result = dispatch(name, series=series, tariff=tariff, start_cost=1, min_run="1h")
    assert result.to_dict()["optimal"]
    orders = result.orders
    assert orders["delivered_flow"].tolist() == pytest.approx(orders["flow"].tolist(), rel=1e-4)
    judged = [judge(orders[f"{label} speed"] > 0, None, 12) for label in result.pumps.index]
    assert judged == [(0, starts) for starts in result.pumps["starts"]]


def test_a_plan_that_is_not_proven_says_so(monkeypatch):
    monkeypatch.setattr(commitment, "_WIDTHS", (1,))
    monkeypatch.setattr(commitment, "_MOST_BOUNDS", 0)
    result = dispatch("zhu", series=stand_ins()["zhu"].with_name("zhu_day.csv"), min_run="3h")
    assert any("a better plan may exist" in warning for warning in result.warnings)


def test_the_manuals_station_meets_the_manuals_series(tmp_path):
    manual = (ROOT / "docs" / "dispatch.md").read_text(encoding="utf-8")
    for kind in ("yaml", "csv"):
        (tmp_path / f"example.{kind}").write_text(manual.split(f"```{kind}\n")[1].split("```")[0])
    (tmp_path / "town.inp").write_bytes((DATA / "networks" / "base.inp").read_bytes())
    result = dispatch(tmp_path / "example.yaml", series=tmp_path / "example.csv")
    assert result.orders["delivered_flow"].tolist() == pytest.approx([100, 410 / 3.6, 430 / 3.6])
    assert result.to_dict()["recorded"]["energy"] == pytest.approx(203 / 12)
