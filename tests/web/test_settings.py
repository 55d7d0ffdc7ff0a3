import pytest
from hypothesis import given
from hypothesis import strategies as st

import pumpsched
from pumpsched.clock import DAY, format_clock, format_time
from pumpsched.web.runs_text import lines_of, read_line
from pumpsched.web.settings import config_from, first_form
from tests.support import DATA


@pytest.fixture(scope="module")
def ada():
    return pumpsched.inspect("ada").to_dict()


def config(inspection, changes):
    return config_from(first_form(inspection) | changes, inspection, {})


def test_an_untouched_form_asks_for_nothing(ada):
    assert config(ada, {}) == {"seed": 1}


def test_one_tanks_band_keeps_the_others(ada):
    first = ada["baseline"]["tanks"][0]["id"]
    own = ada["config"]["constraints"]["tank_levels"]
    bands = config(ada, {"tank.0.low": "2"})["constraints"]["tank_levels"]
    assert bands == own | {first: [2, own[first][1]]}


def test_every_field_makes_a_config_that_is_accepted(ada):
    changes = {
        "start": "06:30", "horizon": "12h", "demand": "110", "max_starts": "", "no_worse": "on",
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
        ({"tariff": "file"}, "choose a file"),
        ({"max_starts": "nan"}, "Starts per pump"),
        ({"pump.0.scheduled": "", "pump.0.unavailable": "1:00-2:00"}, "only a scheduled pump"),
        ({"tank.0.end": "3", "end_level": "free"}, "no lower than they start"),
    ],
)
def test_mistakes_name_their_field(ada, changes, words):
    with pytest.raises(pumpsched.InputError, match=words):
        config(ada, changes)


FROM_SEVEN = {"start_clock": "07:00", "horizon_seconds": DAY}


@pytest.mark.parametrize(
    ("line", "runs"),
    [
        ("", []),
        ("22:00-07:00", [("15:00", "24:00", None)]),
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
        "pumps": [{"id": "P1", "scheduled": True}],
        "schedule": [{"pump": "P1", "start": a, "end": b, "speed": s} for a, b, s in runs],
    }
    assert read_line("P1", lines_of(record)["P1"], record) == runs
