"""Rates against hand calculations. All of them are invented."""

import datetime as dt
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import HOUR
from pumpsched.errors import InputError
from pumpsched.tariff.calendar_words import parse_hours
from pumpsched.tariff.options import TariffOptions, file_holders
from tests.tariff.support import MARKETS, billed, day_by_day, loaded, urdb

SHEET = {
    "seasons": {"summer": "May 15 - Oct", "winter": "Nov - May 14"},
    "holidays": ["Jul 4", "first Monday of September", "last Mon of May", dt.date(2026, 4, 3)],
    "energy": [
        {"season": "summer", "days": "weekdays", "hours": "noon-6pm", "price": 0.3},
        {
            "season": "winter",
            "days": "Monday through Saturday, except holidays",
            "hours": "08:30-10:00, 22:00-01:00",
            "price": 0.2,
        },
        {"price": 0.1},
    ],
}
STEADY = [10] * 24


@pytest.mark.parametrize(
    ("day", "cost"),
    [
        ("2026-07-14", 24 + 12),
        ("2026-07-18", 24),
        ("2026-05-14", 24 + 4.5),
        ("2026-05-15", 24 + 12),
        ("2026-01-03", 24 + 4.5),
        ("2026-01-04", 24),
        *((holiday, 24) for holiday in ("2025-07-04", "2026-09-07", "2026-05-25", "2026-04-03")),
        ("2026-05-18", 24 + 12),
    ],
)
def test_seasons_weekdays_and_holidays(day, cost):
    assert billed(SHEET | {"day": day}, STEADY)[0] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("4-9pm", (16, 21)),
        ("4:00 to 9:00 p.m.", (16, 21)),
        ("9-5pm", (9, 17)),
        ("10pm-6", (22, 30)),
        ("8:30 a.m. to 12 noon", (8.5, 12)),
        ("9 p.m. to midnight", (21, 24)),
        ("04:00-9pm", (4, 21)),
        ("7-19", (7, 19)),
    ],
)
def test_hours_as_a_rate_sheet_writes_them(text, hours):
    assert parse_hours(text) == ((hours[0] * HOUR, hours[1] * HOUR),)


def test_a_run_from_friday_afternoon_meets_saturday():
    assert billed(SHEET | {"day": "2026-07-17"}, STEADY, start=15)[0] == pytest.approx(24 + 6)


@pytest.mark.parametrize(("day", "noon"), [("2026-03-08", 11), ("2026-11-01", 13)])
@pytest.mark.parametrize(
    "prices",
    [{"energy": [{"hours": "12:00-24:00", "price": 2}, {"price": 1}]}, {"periods": [1, 2]}],
)
def test_hours_follow_the_clock_when_it_changes(day, noon, prices):
    tariff = loaded(prices | {"day": day, "time_zone": "America/Chicago"})
    assert tariff.prices.starts[1] == noon * HOUR


def charged(charge, kw, start=0, **keys):
    return billed({"price": 0, "demand_charges": {"peak": charge}} | keys, kw, start)


def burst(first, last):
    """60 kW between two minutes of the run."""
    return [60 * (first <= minute < last) for minute in range(0, 1440, 5)]


@pytest.mark.parametrize(
    ("window", "start", "peak"), [(None, 0, 60), (15, 0, 40), ("30min", 0, 30), (15, 5 / 60, 60)]
)
def test_the_peak_is_the_mean_over_a_window_that_follows_the_clock(window, start, peak):
    assert charged({"price": 1, "window": window}, burst(10, 25), start)[0] == pytest.approx(peak)


def test_a_charge_sees_only_its_hours():
    assert charged({"price": 1, "hours": "00:25-08:00"}, burst(10, 25))[0] == 0
    assert charged({"price": 1, "hours": "00:24-08:00"}, burst(10, 25))[0] == 60


@pytest.mark.parametrize(("so_far", "cost"), [(None, 50 * 4 + 10), (45, 5 * 4 + 10), (70, 0)])
def test_only_a_new_peak_is_charged_at_its_tiers(so_far, cost):
    tiers = {"tiers": [{"up_to": 50, "price": 4}, {"price": 1}]}
    added, carry = charged(tiers, burst(0, 60), peak_so_far=so_far)
    assert (added, carry["peak_so_far"]) == (cost, {"peak": max(so_far or 0, 60)})
    notes = loaded({"price": 0, "demand_charges": [tiers], "peak_so_far": so_far}).notes
    assert any("whole month's" in note for note in notes) == (so_far is None)


def test_a_ratchet_is_paid_anyway_and_rises_with_the_month():
    charge, keys = {"price": 2, "ratchet": "80%"}, {"peak_so_far": 20, "ratchet_peak": 50}
    cost, carry = charged(charge, burst(0, 60), day="2026-07-30", **keys)
    assert (cost, carry["ratchet_peak"]) == (2 * (60 - 40), {"peak": 50})
    assert charged(charge, burst(0, 60), day="2026-07-31", **keys)[1] == {
        "peak_so_far": {"peak": 0},
        "ratchet_peak": {"peak": 60},
        "energy_so_far": {"main": 0},
    }


def test_a_run_into_a_new_month_starts_its_peak_and_its_tiers_afresh():
    keys = {
        "energy": [{"tiers": [{"up_to": 1000, "price": 0.2}, {"price": 0.1}]}],
        "demand_charges": {"peak": 3},
        "day": "2026-07-31",
        "peak_so_far": 50,
        "energy_so_far": 950,
    }
    cost, carry = billed(keys, [10] * 12 + [8] * 12, start=12)
    assert cost == pytest.approx(50 * 0.2 + 70 * 0.1 + 96 * 0.2 + 8 * 3)
    assert carry == {"peak_so_far": {"peak": 8}, "energy_so_far": {"main": 96}}


def test_a_peak_is_carried_through_a_day_without_its_hours():
    keys = {"file": MARKETS / "utility_rate.json", "day": "2026-07-18"}
    carry = billed(keys | {"peak_so_far": {"flat": 5, "period-1": 7}}, STEADY)[1]
    assert carry["peak_so_far"] == {"flat": 10, "period-1": 7}


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_days_with_their_state_carried_add_up_to_one_long_run(seed):
    keys = {
        "energy": [{"tiers": [{"up_to": 900, "price": 0.2}, {"price": 0.1}]}],
        "demand_charges": {
            "all": {"price": 5, "ratchet": 0.9, "window": 60},
            "day": {"tiers": [{"up_to": 30, "price": 9}, {"price": 2}], "days": "weekdays"},
            "daily": {"price": 1, "per": "day", "hours": "07:15-09:00"},
        },
    }
    kw, first = np.random.default_rng(seed).uniform(0, 60, 4 * 48), dt.date(2026, 7, 9)
    whole = billed(keys | {"day": first}, kw, hours=96)[0]
    assert day_by_day(keys, kw, first, 4) == pytest.approx(whole)


def test_generation_is_worth_its_export_price_and_lowers_the_peak():
    keys = {"price": 0.2, "demand_charge": 1, "other_load": 2, "export_price": 0.05}
    keys["generation"] = {"10:00-14:00": 8, "14:00-10:00": 0}
    # 6 kW are spare. Of 10 kW for four hours, 24 kWh were not sold and 16 were bought.
    cost, carry = billed(keys, [0] * 10 + [10] * 4 + [0] * 10)
    assert cost == pytest.approx(24 * 0.05 + 16 * 0.2 + (4 - 2))
    assert carry["energy_so_far"] == pytest.approx({"main": 20 * 2 + 16})


@pytest.mark.parametrize(("heading", "value"), [("kW", 4), ("PV (MW)", 0.004), ("Yield kWh", 2)])
def test_generation_is_read_in_the_unit_of_its_heading(heading, value, tmp_path):
    rows = [f"{half // 2}:{half % 2 * 30:02},{value}" for half in range(48)]
    (tmp_path / "pv.csv").write_text("\n".join([f"time,{heading}", *rows]))
    assert billed({"price": 1, "generation": tmp_path / "pv.csv"}, STEADY)[0] == pytest.approx(144)


def test_market_prices_with_fees_and_with_a_whole_rate_as_fees(tmp_path):
    market = {"file": MARKETS / "ercot.csv"}
    energy = 10 * (9 * 0.06 + 9 * 0.14 + 6 * 0.22)
    # The file's date tells that it is a Tuesday.
    fees = [{"days": "weekdays", "price": 0.02}, {"price": 0.01}]
    assert billed(market | {"fees": fees}, STEADY)[0] == pytest.approx(energy + 4.8)
    rate = urdb(tmp_path, flatdemandstructure=[[{"rate": 3}]], flatdemandmonths=[0] * 12)
    assert billed(market | {"fees": rate}, STEADY)[0] == pytest.approx(energy + 24 + 30)


def test_a_urdb_window_ratchet_and_fuel_adjustment_in_a_saved_reply(tmp_path):
    path = urdb(
        tmp_path,
        flatdemandstructure=[[{"rate": 3}]],
        flatdemandmonths=[0] * 12,
        demandwindow=15,
        lookbackpercent=0.5,
        fueladjustmentsmonthly=[0] * 6 + [0.1] + [0] * 5,
    )
    path.write_text(json.dumps(json.dumps({"items": [json.loads(path.read_text())]})))
    keys = {"file": path, "day": "2026-07-14", "ratchet_peak": 60}
    assert billed(keys, burst(10, 25))[0] == pytest.approx(15 * 0.2 + 3 * (40 - 30))


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"coincidentratestructure": [[{"rate": 4}]]}, "coincidentratestructure"),
        ({"demandreactivepowercharge": 0.3}, "demandreactivepowercharge"),
        ({"stormsurcharge": 0.01}, "stormsurcharge"),
        ({"flatdemandstructure": [[{"rate": 3}]], "flatdemandunit": "kVA"}, "flatdemandstructure"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_unless_it_is_left_out(fields, name, tmp_path):
    keys = {"file": urdb(tmp_path, **fields), "day": "2026-07-14"}
    with pytest.raises(InputError, match=f"'{name}' is not supported"):
        loaded(keys)
    assert name in loaded(keys | {"leave_out": [name]}).notes[0]
    assert billed(keys | {"leave_out": name}, STEADY)[0] == pytest.approx(24)


def test_net_metering_is_refused_only_where_there_is_something_to_export(tmp_path):
    keys = {"file": urdb(tmp_path, dgrules="Net Metering"), "day": "2026-07-14"}
    assert billed(keys, STEADY)[0] == pytest.approx(24)
    with pytest.raises(InputError, match="Net Metering.*export_price"):
        loaded(keys | {"generation": 5})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SHEET, "Set the tariff's 'day'"),
        (SHEET | {"day": "2026-07-18", "energy": SHEET["energy"][:1]}, "00:00 on Saturday"),
        ({"energy": [{"season": "sumer", "price": 1}], "seasons": {"summer": "6-9"}}, "'summer'"),
        ({"energy": [{"months": "Feb 30 - May", "price": 1}]}, "energy.0.months"),
        ({"energy": [{"days": "wekdays", "price": 1}]}, "'wekdays' is not"),
        ({"energy": [{"tiers": [{"up_to": 5, "price": 1}]}]}, "the last has none"),
        ({"demand_charges": {"a": {"price": 1, "window": "7min"}}}, "meter's window"),
        ({"demand_charges": {"a": {"price": 1, "ratchet": 80}}}, "0.8 or 80%"),
        ({"demand_charges": {"a": -1}}, "cannot be negative"),
        ({"demand_charges": {"peak": 1}, "peak_so_far": {"peek": 3}}, "Did you mean 'peak'"),
        ({"demand_charge": 1, "ratchet_peak": 3}, "no demand charge has a ratchet"),
        ({"price": 1, "time_zone": "Europe/Lodnon"}, "Did you mean 'Europe/London'"),
        ({"price": 1, "export_price": 1}, "needs 'generation'"),
        ({"price": 1, "generation": -3}, "negative"),
        ({"price": 1, "carbon_price": 80}, "needs a carbon_intensity"),
        ({"meters": {"a": ["P"], "b": ["P"]}}, "listed twice"),
        ({"meters": {"a": ["Q"]}}, "there is no pump 'Q'"),
        ({"demand_charge": 2, "meters": {"a": {"pumps": "P", "price": 1}}}, "applies to no pump"),
        ({"price": 1, "leave_out": ["tax"]}, "'tax'"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        loaded(keys)


JSON = st.recursive(
    st.none() | st.floats() | st.integers(-2, 30) | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=12)
        | st.dictionaries(st.sampled_from(["rate", "max", "unit"]), inner)
    ),
    max_leaves=12,
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_a_damaged_urdb_rate_is_read_or_refused(tmp_path_factory, data):
    rate = json.loads((MARKETS / "utility_rate.json").read_text())["items"][0]
    keys = [*rate, "demandwindow", "lookbackpercent", "lookbackmonths", "enddate", "dgrules"]
    rate[data.draw(st.sampled_from(keys))] = data.draw(JSON)
    path = urdb(tmp_path_factory.getbasetemp(), **rate)
    try:
        assert np.isfinite(billed({"file": path, "day": "2026-07-14"}, STEADY)[0])
    except InputError as error:
        assert "rate.json" in str(error)


def test_options_survive_storing_and_know_their_files(tmp_path):
    keys = SHEET | {
        "fees": "fees.csv",
        "demand_charges": [{"name": "a", "months": [6, 7], "price": 1, "ratchet": "50%"}],
        "meters": {"north": {"pumps": ["P"], "generation": "pv.csv"}},
        "water_prices": {"R": "water.csv"},
    }
    options = TariffOptions.parse(keys, "config").relative_to(tmp_path)
    stored = json.loads(json.dumps(options.model_dump(mode="json", exclude_defaults=True)))
    assert TariffOptions.parse(stored, "stored") == options == pickle.loads(pickle.dumps(options))
    files = {tmp_path / name for name in ("fees.csv", "pv.csv", "water.csv")}
    assert set(options.files()) == files
    assert {holder["file"] for holder in file_holders(stored)} == set(map(str, files))
