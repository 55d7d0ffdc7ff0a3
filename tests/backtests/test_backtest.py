"""A backtest's days must add up to one unbroken run of plain EPANET."""

import json
import re
import shutil
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched import InputError
from pumpsched.analysis.later_day import on_later_day
from pumpsched.api.backtest import backtest
from pumpsched.clock import DAY, parse_time
from pumpsched.network.document import InpFile
from pumpsched.simulation.inspect import read_network
from tests.plain_epanet import replay
from tests.support import DATA

BASE = DATA / "networks" / "base.inp"
TIMERS = re.compile(r"(LINK P1 .*\n)+")
QUICK = {"evaluations": 8, "workers": 1}
ENOUGH = QUICK | {"evaluations": 16}  # for every day to get a plan
MONTHLY = {"price": 0.1, "demand_charges": {"peak": {"price": 10}}}


def changed(controls, hours=24, more=""):
    text = TIMERS.sub(controls, BASE.read_text()).replace("Duration 24:00", f"Duration {hours}:00")
    return text.replace("[END]", f"{more}\n[END]")


BY_LEVEL = "LINK P1 OPEN IF NODE T1 BELOW 2\nLINK P1 CLOSED IF NODE T1 ABOVE 5\n"
SECOND_DAY = "[PATTERNS]\ndemand" + " 0.7" * 24


@pytest.fixture(scope="module")
def three_days(tmp_path_factory):
    """Level controls that midnight finds on and off, and a demand pattern two days long."""
    folder = tmp_path_factory.mktemp("backtest")
    (folder / "net.inp").write_text(changed(BY_LEVEL, more=SECOND_DAY))
    return backtest(folder / "net.inp", first="2026-07-01", days=3, out=folder / "out", **ENOUGH)


def test_the_own_controls_live_through_the_days_as_in_one_run(three_days):
    whole = replay(changed(BY_LEVEL, 72, SECOND_DAY).encode())
    month, days = three_days.months.loc["2026-07"], three_days.to_dict()["days"]
    assert {day["own"]["after"]["links"]["P1"] for day in days} == {"CLOSED", "1"}
    assert month["own_bill"] == pytest.approx(whole.cost, abs=0.01)
    assert three_days.days["own_end_level_T1"].iloc[-1] == pytest.approx(
        whole.levels["T1"][-1], abs=1e-3
    )
    assert month["own_lowest_pressure"] == pytest.approx(whole.pressures["J2"].min(), abs=0.01)


def test_the_plans_joined_together_cost_what_is_reported(three_days):
    switches = {}
    for at, day in enumerate(three_days.to_dict()["days"]):
        switches[at * DAY] = "CLOSED"
        for run in day["schedule"]:
            switches[at * DAY + parse_time(run["start"])] = "OPEN"
            switches[at * DAY + parse_time(run["end"])] = "CLOSED"
    controls = "".join(f"LINK P1 {to} AT TIME {(t + 0.25) / 3600}\n" for t, to in switches.items())
    whole = replay(changed(controls, 72, SECOND_DAY).encode())
    month = three_days.months.loc["2026-07"]
    assert (month["days_without_plan"], three_days.days["ran"].iloc[0]) == (0, "plan")
    assert month["plan_bill"] == pytest.approx(whole.cost, abs=0.01)
    assert month["plan_lowest_level_T1"] == pytest.approx(whole.levels["T1"].min(), abs=1e-3)
    assert whole.levels["T1"][-1] >= 3 - 1e-3


def test_the_net_saving_credits_stored_water_at_the_cost_of_pumping_it(three_days):
    own = replay(changed(BY_LEVEL, 72, SECOND_DAY).encode())
    area, used = np.pi * 8**2, 20 * 3.6 * (2 * 23.9 + 24 * 0.7)
    per_cubic_metre = own.cost / (used + area * (own.levels["T1"][-1] - 3))
    month, last = three_days.months.loc["2026-07"], three_days.days.iloc[-1]
    stored = area * (last["plan_end_level_T1"] - last["own_end_level_T1"])
    assert abs(stored) > 100
    credit = three_days.net_saving - (month["own_bill"] - month["plan_bill"])
    assert credit == pytest.approx(stored * per_cubic_metre, rel=0.1)


def test_the_report_opens_offline_with_the_same_figures(three_days):
    page = (three_days.folder / "report.html").read_text("utf-8")
    assert f"{three_days.net_saving:,.2f}" in page and not re.search("<script[^>]+src=", page)
    assert json.loads((three_days.folder / "backtest.json").read_bytes()) == three_days.to_dict()


def test_dated_prices_and_demands_give_the_days_and_a_hopeless_one_is_counted(tmp_path):
    """On the second day the demand is more than the pump can ever deliver."""
    hours = [datetime(2026, 7, 14) + timedelta(hours=hour) for hour in range(48)]
    for name, heading, values in (("p", "EUR/kWh", (0.1, 0.3)), ("d", "J2", (20, 90))):
        rows = (f"{time},{values[time.day - 14]}" for time in hours)
        (tmp_path / f"{name}.csv").write_text("\n".join([f"time,{heading}", *rows]))
    found = backtest(
        BASE, tariff=tmp_path / "p.csv", demand={"forecast": tmp_path / "d.csv"}, **QUICK
    )
    days = found.days
    assert days.index.tolist() == ["2026-07-14", "2026-07-15"]
    assert (days["own_cost"] / days["own_energy_kwh"]).tolist() == pytest.approx([0.1, 0.3], 1e-3)
    assert (found.days_without_plan, days["ran"].iloc[1]) == (1, "own controls, no feasible plan")
    timers = [(run["start"], run["end"]) for run in found.to_dict()["days"][1]["schedule"]]
    assert timers == [("0:00", "7:00"), ("14:00", "17:00"), ("22:00", "24:00")]


def test_each_month_pays_once_for_its_peak_though_its_last_day_passes_midnight():
    found = backtest(
        BASE, first="2026-07-30", last="2026-08-01", tariff=MONTHLY, start="07:00", **QUICK
    )
    assert found.months["days"].tolist() == [2, 1]
    for _, month in found.months.iterrows():
        for side in ("own", "plan"):
            by_hand = 0.1 * month[f"{side}_energy_kwh"] + 10 * month[f"{side}_peak_kw"]
            assert month[f"{side}_bill"] == pytest.approx(by_hand, rel=0.01)


def test_a_ratchet_reaches_into_the_next_month():
    tariff = {"price": 0.1, "demand_charges": {"peak": {"price": 10, "ratchet": 1}}}
    months = backtest(
        BASE, first="2026-07-31", days=3, tariff=tariff | {"peak_so_far": 50}, **QUICK
    )
    assert months.months["own_ratchet_cost"].tolist() == pytest.approx([0, 500])


def test_an_interrupted_backtest_carries_on_to_the_same_answer(three_days, tmp_path):
    def interrupt(state):
        if state.done == 2:
            raise KeyboardInterrupt

    shutil.copytree(three_days.folder / "days", tmp_path / "days")
    second, third = sorted((tmp_path / "days").iterdir())[1:]
    second.write_text("{")
    third.unlink()
    states, again = [], {"first": "2026-07-01", "days": 3, "out": tmp_path, **ENOUGH}
    network = three_days.folder.parent / "net.inp"
    with pytest.raises(KeyboardInterrupt):
        backtest(network, progress=interrupt, **again)
    assert "leave out 1 day" in (tmp_path / "report.html").read_text("utf-8")
    resumed = backtest(network, progress=states.append, **again)
    assert [(state.done, state.reused) for state in states] == [(2, 2), (3, 2)]
    assert resumed.days.equals(three_days.days)


def test_a_folder_of_format_1_resumes_without_planning(tmp_path):
    shutil.copytree(DATA / "backtest_v1", tmp_path, dirs_exist_ok=True)
    states = []
    found = backtest(
        BASE, first="2026-07-14", days=2, out=tmp_path, progress=states.append, **QUICK
    )
    assert [(state.done, state.reused) for state in states] == [(2, 2)]
    assert found.months["own_bill"].tolist() == pytest.approx([54.364], abs=0.01)


def test_months_on_a_dask_cluster_give_the_local_bills():
    distributed = pytest.importorskip("distributed")
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **here) as cluster:
        found = backtest(
            BASE, first="2026-07-30", days=3, scheduler=cluster.scheduler_address, **QUICK
        )
    assert found.months["own_bill"].tolist() == pytest.approx([54.364, 27.182], abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "say when the backtest begins"),
        ({"first": "03/04/2026"}, "first: write it as year-month-day"),
        ({"first": "2026-03-04", "last": "2026-03-01"}, "the last day, 2026-03-01, must be"),
        ({"first": "2026-03-04", "horizon": "48h"}, "a day at a time"),
        (
            {"tariff": DATA / "tariffs" / "agile.csv", "first": date(2020, 1, 1)},
            "cannot be planned",
        ),
    ],
)
def test_a_period_that_cannot_be_run_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        backtest(BASE, **arguments)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 71), unique=True, max_size=6), st.integers(0, 7))
def test_timers_over_several_days_go_on_and_then_begin_again(hours, days):
    timers = "".join(
        f"LINK P1 {'OPEN' if at % 2 else 'CLOSED'} AT TIME {hour}\n"
        for at, hour in enumerate(sorted(hours))
    )
    data = changed(timers, 72).replace("0.5 7 16 0", "0.5 7 160 0").encode()
    file = InpFile.from_bytes(data, "net.inp")
    later = replay(on_later_day(file, read_network(file, None), days, {}).to_bytes())
    shift = days % 3 * 24
    expected = [sum(hour <= shift + now for hour in hours) % 2 == 0 for now in range(24)]
    assert [bool(later.on["P1"][later.times == now * 3600][0]) for now in range(24)] == expected
