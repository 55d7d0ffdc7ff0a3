"""Planning from the real state. Each limit is checked on the exported file, in plain EPANET."""

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    DEMAND,
    OWN_CONTROLS,
    PRICES,
    SECOND_PUMP,
    hours,
    replayed,
    search,
    variant,
)


def planned(source=BASE, **options):
    result = search(source, **options)
    assert result.feasible
    return replayed(result)


def clock_hours(day):
    return (day.times[:-1] + day.start_clock) // 3600 % 24


def on_between(day, start, end):
    return day.on["P1"][:-1][(day.times[1:] > start * 3600) & (day.times[:-1] < end * 3600)]


@pytest.mark.parametrize("start, seconds", [("09:00", 32400), ("13:20", 48000), ("23:59", 86340)])
@pytest.mark.parametrize("tariff", [None, {"22:00-07:00": 0.06, "07:00-22:00": 0.14}])
def test_demand_and_prices_follow_the_start(start, seconds, tariff):
    day = replayed(pumpsched.evaluate(BASE, start=start, tariff=tariff, audit={"step": "1h"}))
    prices = PRICES if tariff is None else [0.06] * 7 + [0.14] * 15 + [0.06] * 2
    assert day.start_clock == seconds
    assert set(range(-seconds % 3600, 86400, 3600)) <= set(day.times.tolist())
    assert day.demands["J2"][:-1] == approx([20 * DEMAND[hour] for hour in clock_hours(day)])
    assert day.prices["P1"][:-1] == approx([prices[hour] for hour in clock_hours(day)])
    assert day.on["P1"][:-1].tolist() == [
        h < 7 or 14 <= h < 17 or h >= 22 for h in clock_hours(day)
    ]


@pytest.mark.parametrize("given, level", [({"T1": 1.25}, 1.25), ("50%", 3.5)])
def test_measured_levels(given, level):
    levels = planned(initial_levels=given).levels["T1"]
    assert levels[0] == approx(level) and levels[-1] >= level


def test_a_running_pump_finishes_its_shortest_run_and_has_one_start_left():
    state = {"running": True, "hours": 1, "starts_used": 2}
    day = planned(start="10:00", pumps={"P1": {"initial": state, "min_run_hours": 3}})
    (first_start, first_end), *later = hours(day, "P1")
    assert first_start == 0 and first_end >= 2 and len(later) <= 1


def test_a_resting_pump_finishes_its_rest():
    pump = {"initial": {"running": False, "hours": 1}, "min_rest_hours": 4}
    assert hours(planned(pumps={"P1": pump}), "P1")[0][0] >= 3


@pytest.mark.parametrize("running", [False, True])
def test_level_controls_take_over_from_the_pumps_state(tmp_path, running):
    band = "LINK P1 OPEN IF NODE T1 BELOW 2\nLINK P1 CLOSED IF NODE T1 ABOVE 5\n"
    path = variant(tmp_path, replace={OWN_CONTROLS: band})
    evaluation = pumpsched.evaluate(path, pumps={"P1": {"initial": {"running": running}}})
    assert replayed(evaluation).on["P1"][0] == running


@pytest.mark.parametrize("heading, factor", [("demand", 1 / 20), ("J2", 1), ("total", 1)])
def test_a_forecast_by_pattern_junction_or_total(tmp_path, heading, factor):
    flows = [10 + half_hour / 4 for half_hour in range(48)]
    rows = [f"{at // 2:02d}:{at % 2 * 30:02d},{flow * factor}" for at, flow in enumerate(flows)]
    (forecast := tmp_path / "forecast.csv").write_text("\n".join([f"time,{heading}", *rows]))
    day = planned(start="06:00", demand={"forecast": forecast})
    expected = [flows[(time // 1800 + 12) % 48] for time in day.times[:-1]]
    assert day.demands["J2"][:-1] == approx(expected)
    assert day.prices["P1"][:-1] == approx([PRICES[hour] for hour in clock_hours(day)])


def test_scaled_demand():
    day = planned(demand={"scale": 1.1})
    assert day.demands["J2"][:-1] == approx([22 * DEMAND[hour] for hour in clock_hours(day)])


@pytest.mark.parametrize("representation", ["relative", "binary"])
def test_windows_are_in_clock_time(representation):
    pump = {"unavailable": ["23:30-02:00"], "must_run": ["10:00-11:15"]}
    day = planned(start="06:00", pumps={"P1": pump}, representation=representation, evaluations=900)
    assert not on_between(day, 17.5, 20).any() and on_between(day, 4, 5.25).all()


def test_a_level_by_a_given_time():
    target = {"tank": "T1", "by": "19:00", "level": 5}
    assert planned(start="06:00").level_at("T1", 13 * 3600) < 5
    day = planned(start="06:00", constraints={"level_targets": [target]})
    assert day.level_at("T1", 13 * 3600) >= 5


def test_a_cap_on_power(tmp_path):
    path, cap = variant(tmp_path, SECOND_PUMP), {"kw": 35, "window": "22:00-07:00"}
    free, capped = planned(path, evaluations=900), planned(path, constraints={"power_caps": [cap]})

    def night_peak(day):
        return day.total_power[:-1][(clock_hours(day) < 7) | (clock_hours(day) >= 22)].max()

    assert night_peak(capped) <= 35 < night_peak(free)


def test_a_week_has_its_limits_on_each_day():
    pump = {"unavailable": ["18:00-21:00"]}
    limits = {"max_starts": 2, "level_targets": {"tank": "T1", "by": "07:00", "day": 5, "level": 4}}
    day = planned(
        horizon="7d", pumps={"P1": pump}, constraints=limits, evaluations=600, audit={"step": "1h"}
    )
    assert day.times[-1] == 7 * 86400 and not day.warnings
    assert day.level_at("T1", 4 * 86400 + 7 * 3600) >= 4
    assert not any(on_between(day, 24 * n + 18, 24 * n + 21).any() for n in range(7))
    starts = [start for start, _ in day.runs("P1") if start or not day.on["P1"][-2]]
    assert np.bincount(np.array(starts) // 86400).max() <= 2


def test_a_days_unused_starts_do_not_carry_over():
    plan = {"P1": [(1, 12), (25, 28), (30, 33), (36, 39)]}
    evaluation = pumpsched.evaluate(BASE, plan, horizon="2d", constraints={"max_starts": 2})
    found = evaluation.violations.query("constraint == 'max_starts'")
    assert found[["amount", "time"]].values.tolist() == [[1, "24:00"]]


def test_limits_hold_over_a_band_of_demand():
    plain, robust = search(), search(constraints={"demand_band": [0.9, 1.15]})
    assert robust.feasible and robust.cost > plain.cost
    assert replay(plain.to_inp(), demand_factor=1.15).levels["T1"][-1] < 3
    for factor in (0.9, 1.15):
        day = replay(robust.to_inp(), demand_factor=factor)
        assert day.levels["T1"][-1] >= 3 and not day.warnings


@pytest.mark.parametrize(
    "options, message",
    [
        ({"initial_levels": {"T1": 9}}, "9 is outside tank T1"),
        ({"initial_levels": {"T2": 1}}, "no tank 'T2'"),
        ({"start": "25:00"}, "start: .* not a time of day"),
        ({"horizon": "32d"}, "at most 31 days"),
        ({"pumps": {"P1": {"unavailable": "1:00-3:00", "must_run": "2:00-4:00"}}}, "must_run"),
        ({"pumps": {"P1": {"tank": "*"}}}, r"no tank '\*'"),
        ({"links": {"*": {"follows": "P1"}}}, r"no link '\*'"),
        (
            {"constraints.level_targets": {"tank": "T1", "by": "7:00", "day": 2, "level": 4}},
            "after",
        ),
        ({"constraints.tank_levels": {"T1": [5, 2]}}, "reversed"),
        ({"constraints.min_pressure": {"J7": 20}}, "no node 'J7'"),
    ],
)
def test_impossible_circumstances_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pumpsched.evaluate(BASE, **options)
