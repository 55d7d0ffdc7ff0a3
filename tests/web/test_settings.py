import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pumpsched
from pumpsched.clock import DAY, format_clock, format_time
from pumpsched.web.messages import for_the_page
from pumpsched.web.runs_text import lines_of, read_line
from pumpsched.web.settings import config_from, first_form
from tests.support import DATA


@pytest.fixture(scope="module")
def ada():
    return pumpsched.inspect("ada").to_dict()


def config(inspection, changes):
    return config_from(first_form(inspection) | changes, inspection, {})


def test_an_untouched_form_asks_only_for_the_operators_limits(ada):
    assert config(ada, {}) == {"preset": "operator", "seed": 1}


def test_a_form_of_the_first_release_keeps_its_limits(ada):
    form = first_form(ada) | {"horizon": "24h", "schedule_step": "2", "max_starts": "3"}
    del form["preset"], form["schedule_step_unit"]
    assert config_from(form, ada, {}) == {"seed": 1, "schedule_step": "2"}
    with pytest.raises(pumpsched.InputError, match="Switch only every: give the unit"):
        config_from(form | {"schedule_step": "15"}, ada, {})


def test_a_bare_number_has_the_unit_that_the_page_shows(ada):
    found = config(ada, {"schedule_step": "15", "horizon": "48", "reserve": "40"})
    assert (found["schedule_step"], found["horizon"]) == ("15min", "48h")
    assert found["constraints"] == {"reserve": 0.4}


def test_one_tanks_band_keeps_the_others(ada):
    first = ada["baseline"]["tanks"][0]["id"]
    own = ada["config"]["constraints"]["tank_levels"]
    bands = config(ada, {"tank.0.low": "2"})["constraints"]["tank_levels"]
    assert bands == own | {first: [2, own[first][1]]}


def test_every_field_makes_a_config_that_is_accepted(ada):
    changes = {
        "start": "06:30", "horizon": "12h", "demand": "110", "preset": "", "no_worse": "on",
        "min_run_hours": "0.5", "min_pressure": "5", "cap_kw": "900", "unbalanced": "on",
        "schedule_step": "30min", "demand_charge": "0.1", "tank.1.end": "2", "pump.1.scheduled": "",
        "pump.0.slowest": "0.8", "pump.0.state": "on", "pump.0.must_run": "7:00-8:00, 9:00-10:00",
        "pump.0.starts": "2", "tariff": "periods", "periods": "22:00-07:00;0,06\n7:00 - 22:00 .14",
    }  # fmt: skip
    found = pumpsched.inspect("ada", **config(ada, changes)).to_dict()
    own, resolved = found["baseline"], found["config"]
    assert (own["start_clock"], own["horizon_seconds"]) == ("06:30", 43200)
    assert own["prices"][0]["prices"] == [0.06, 0.14]
    assert own["tanks"][1]["required_end"] == pytest.approx(2)
    assert sum(pump["scheduled"] for pump in own["pumps"]) == 11
    assert resolved["constraints"]["max_starts"] is None
    assert resolved["demand"]["scale"] == 1.1
    assert resolved["pumps"][own["pumps"][0]["id"]] == {
        "speed": [0.8, 1.0],
        "max_starts": 2,
        "must_run": ["7:00-8:00", "9:00-10:00"],
        "initial": {"running": True},
    }


def test_the_limits_on_pipes_and_sources_reach_the_audit():
    """base.inp's own controls: L1 carries up to 0.841 m/s, and P1 rests for part of the day."""
    path = DATA / "networks" / "base.inp"
    changes = {
        "preset": "", "max_velocity": "0.8", "max_pressure": "today", "min_turnover": "200",
        "flow.0.id": "L2", "flow.0.max": "25", "flow.0.window": "07:00-08:00",
        "flow.3.id": "L2", "flow.3.max": "25", "flow.3.window": "01:00-02:00",
        "volume.0.id": "R1", "volume.0.max": "100", "group.0.id": "P1", "group.0.min": "1",
    }  # fmt: skip
    found = pumpsched.evaluate(path, **config(pumpsched.inspect(path).to_dict(), changes))
    broken = found.violations.set_index("constraint")["amount"]
    assert sorted(broken.index) == ["flows", "groups", "max_velocity", "min_turnover", "volumes"]
    assert broken["max_velocity"] == pytest.approx(0.041, abs=1e-3)
    assert broken["flows"] == pytest.approx(20 * 1.6 - 25, abs=0.01)


@pytest.mark.parametrize(("peak", "cost"), [("", 602.748), ("28", 42.748)])
def test_an_uploaded_rate_is_billed_for_its_day_and_the_peak_so_far(peak, cost):
    path, rate = DATA / "networks" / "base.inp", {"prices": DATA / "markets" / "utility_rate.json"}
    own = pumpsched.inspect(path).to_dict()
    form = first_form(own) | {"tariff": "file", "day": "2026-07-14", "peak_so_far": peak}
    found = pumpsched.evaluate(path, **config_from(form, own, rate))
    assert found.cost == pytest.approx(cost, abs=0.01)
    for at, charge in enumerate(found.to_dict()["bill"]["peaks"]):
        form |= {f"peak.{at}.id": charge, f"peak.{at}.kw": "30"}
    paid = pumpsched.evaluate(path, **config_from(form, own, rate))
    assert paid.cost == pytest.approx(35.330, abs=0.01)


@pytest.mark.parametrize("name", ["base.inp", "starts_at_seven.inp"])
def test_the_offered_periods_cost_what_the_files_prices_do(name):
    path = DATA / "networks" / name
    own = pumpsched.inspect(path)
    edited = pumpsched.evaluate(path, **config(own.to_dict(), {"tariff": "periods"}))
    assert edited.cost == pytest.approx(own.baseline.cost)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tariff": "periods", "periods": "cheap at night"}, "line 1"),
        ({"tariff": "periods", "periods": "0:00-24:00 1\n0:00-24:00 2"}, "line 2"),
        ({"tariff": "file"}, "File of prices, or a rate: choose a file"),
        ({"max_starts": "nan"}, "Starts per pump"),
        ({"pump.0.scheduled": "", "pump.0.unavailable": "1:00-2:00"}, "only a scheduled pump"),
        ({"tank.0.end": "3", "end_level": "free"}, "no lower than they start"),
    ],
)
def test_mistakes_name_their_field(ada, changes, words):
    with pytest.raises(pumpsched.InputError, match=words):
        config(ada, changes)


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"tank.1.level": "70"}, "tank.1.level", "Tank {tank}, level at the start: 70 is outside"),
        ({"tank.1.end": "70"}, "tank.1.end", "Tank {tank}, end at or above: 70 is outside"),
        ({"tank.1.low": "3", "tank.1.high": "2"}, "tank.1.low", "Tank {tank}, keep above: the"),
        ({"pump.2.unavailable": "noon"}, "pump.2.unavailable", "Pump {pump}, unavailable: 'noon'"),
        ({"pump.2.fastest": "1.2"}, "pump.2.fastest", "Pump {pump}, highest speed: a speed above"),
        ({"pump.2.starts": "-1"}, "pump.2.starts", "Pump {pump}, most starts: it must be at least"),
        ({"max_starts": "2.5"}, "max_starts", "Starts per pump: it must be a whole number"),
        ({"cap_kw": "9", "cap_window": "x"}, "cap_window", "Power cap applies: 'x' is not"),
        ({"start": "25:00"}, "start", "Start time: '25:00' is not"),
        ({"horizon": "9999"}, "horizon", "Length of the plan: '9999h' must"),
        ({"schedule_step": "0.5"}, "schedule_step", "Switch only every: '0.5min' must"),
        ({"flow.1.id": "L99", "flow.1.max": "4"}, "flow.1.id", "Flow row 2, link: there is no"),
        ({"group.0.id": "P8, P9", "group.0.max": "1"}, "group.0.id", "Group row 1, pumps: there"),
        ({"max_velocity": "0"}, "max_velocity", "Highest velocity: it must be above 0"),
        ({"day": "soon"}, "day", "Date: write the day as"),
        ({"time_limit": "0"}, "time_limit", "Time limit: it must be above 0"),
        ({"tariff": "periods", "periods": "1:00-2:00 1"}, "periods", "Periods and prices: "),
    ],
)
def test_the_packages_errors_name_the_field_and_no_key_or_path(ada, changes, field, words):
    with pytest.raises(pumpsched.InputError) as caught:
        pumpsched.inspect("ada", **config(ada, changes))
    text, named = for_the_page(str(caught.value).removeprefix("options: "), ada, changes)
    own = ada["baseline"]
    assert named == field
    assert text.startswith(words.format(tank=own["tanks"][1]["id"], pump=own["pumps"][2]["id"]))
    assert not re.search(r"[a-z]_[a-z]|\.inp", text)


FROM_SEVEN = {"start_clock": "07:00", "horizon_seconds": DAY, "pumps": []}


@pytest.mark.parametrize(
    ("line", "runs"),
    [
        ("", []),
        ("22:00-07:00", [("15:00", "24:00", None)]),
        ("All day at 0.9", [("0:00", "24:00", 0.9)]),
        ("7:00–7:00", [("0:00", "24:00", None)]),
        ("8:00 to 24:00 at .9", [("1:00", "17:00", 0.9)]),
        ("05:00-09:00", [("0:00", "2:00", None), ("22:00", "24:00", None)]),
    ],
)
def test_clock_times_become_elapsed_times(line, runs):
    assert read_line("P1", line, FROM_SEVEN) == runs


@pytest.mark.parametrize(
    "line", ["soon", "8:00-10:00, 9:00-11:00", "8:00-25:00", "8:00-9:00 at 0", "day 3 8:00-9:00"]
)
def test_a_bad_run_names_its_pump(line):
    with pytest.raises(pumpsched.InputError, match="P1, '"):
        read_line("P1", line, FROM_SEVEN)


@given(st.data(), st.sampled_from([6, 24, 36, 168]), st.integers(0, 47), st.sampled_from([1, 3600]))
def test_a_line_reads_back_as_the_same_runs(data, hours, half_hours, grain):
    edges = sorted(data.draw(st.sets(st.integers(0, hours * 3600 // grain), max_size=8)))
    runs = [
        (format_time(start * grain), format_time(end * grain), speed)
        for start, end, speed in zip(edges[::2], edges[1::2], [None, 0.8123456, 1.0], strict=False)
    ]
    record = {
        "start_clock": format_clock(half_hours * 1800),
        "horizon_seconds": hours * 3600,
        "pumps": [{"id": "P1", "kind": "pump", "scheduled": True}],
        "schedule": [{"pump": "P1", "start": a, "end": b, "speed": s} for a, b, s in runs],
    }
    assert read_line("P1", lines_of(record)["P1"], record) == runs
