import datetime as dt
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import DAY, HOUR, format_clock
from pumpsched.errors import InputError
from pumpsched.tariff.load import load_tariff
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.units import find_unit
from tests.support import DATA, ROOT

RAMP = [(101 + hour) / 1000 for hour in range(24)]
HOURS = pd.date_range("2026-03-10", periods=24, freq="h")


def load(data, start_clock=0):
    return load_tariff(TariffOptions.parse(data, "config"), start_clock=start_clock, horizon=DAY)


def stored(data):
    dumped = TariffOptions.parse(data, "config").model_dump(mode="json", exclude_defaults=True)
    return json.loads(json.dumps(dumped, allow_nan=False))


@pytest.mark.parametrize(
    "form",
    [
        RAMP,
        np.repeat(RAMP, 4),
        {"periods": RAMP},
        pd.Series(RAMP),
        pd.Series(RAMP, range(1, 25)),
        pd.Series(RAMP, HOURS),
        pd.Series(RAMP, HOURS.tz_localize("America/Denver")),
        pd.Series(RAMP, HOURS.to_period()),
        pd.Series(RAMP, HOURS.time),
        pd.Series(RAMP, HOURS - HOURS[0]),
        pd.Series(range(101, 125), HOURS, name="Price (EUR/MWh)"),
        {"price": pd.Series(range(101, 125), HOURS), "unit": "MWh", "day": dt.date(2026, 3, 10)},
    ],
)
def test_each_form_gives_its_prices_and_survives_json(form):
    assert load(form).prices.values == tuple(RAMP)
    assert load(stored(form)) == load(form)


def test_a_series_across_a_clock_change_follows_real_time():
    index = pd.date_range("2026-10-25", periods=25, freq="h", tz="Europe/Berlin")
    assert load(pd.Series(range(25), index)).prices.values == tuple(range(24))


@pytest.mark.parametrize("form", [0.1, "0.10", "0,1", np.float64(0.1), {"price": "1e-1"}])
def test_a_flat_price(form):
    assert load(form).prices.values == (0.1,)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"22:00-07:00": 1, "08:00-22:00": 2}, "a gap: no price from 07:00 to 08:00"),
        ({"22:00-07:00": 1, "06:00-22:00": 2}, "an overlap: 06:00"),
        ({"07:00": 1}, "not a window"),
        ({"0:00-24:00": "cheap"}, "valid number"),
        ({"file": "a.csv", "price": 1}, "only one of file and price"),
        ({"fille": "a.csv"}, "Did you mean 'file'"),
        ({"price": 1, "unit": "EUR"}, "not a unit"),
        ({"price": 1, "unit": "mills/kWh"}, "not a unit"),
        ({"file": "a.csv", "day": "10/03/2026"}, "year-month-day"),
        ({"demand_charge": -1}, "demand_charge"),
        ({"pumps": {"P1": {"demand_charge": 1}}}, "pump 'P1' can only have prices"),
        ({"pumps": {"P1": {}}}, "pump 'P1' needs"),
        (True, "expected a number"),
        (float("nan"), "finite"),
        ([1] * 23, "23 prices do not divide a day"),
        (pd.Series([1.0] * 48), "no hour of the day"),
        (pd.Series([*RAMP[:23], None], HOURS), "no value for 2026-03-10 23:00"),
        (pd.Series(RAMP, HOURS).drop(HOURS[5]), "a gap: nothing from 2026-03-10 05:00"),
    ],
)
def test_faults_are_named(form, message):
    with pytest.raises(InputError, match=message):
        load(form)


def test_paths_are_relative_to_the_config():
    options = TariffOptions.parse({"file": "plain.csv", "pumps": {"P1": Path("agile.csv")}}, "c")
    folder = DATA / "tariffs"
    assert options.relative_to(folder).files() == [folder / "plain.csv", folder / "agile.csv"]


@pytest.mark.parametrize(
    ("heading", "per_kwh"),
    [
        ("Price (EUR/MWh)", 0.05),
        ("price_eur_per_mwh", 0.05),
        ("SpotPriceEURPerMWh", 0.05),
        ("Unit rate, pence per kWh", 0.5),
        ("price_p_kwh", 0.5),
        ("Preis [ct/kWh]", 0.5),
        ("Pris (öre/kWh)", 0.5),
        ("c€/kWh", 0.5),
        ("Rp./kWh", 0.5),
        ("Rp/kWh", 50),
        ("With 20 per cent VAT (£/kWh)", 50),
        ("¢/kWh", 0.5),
        ("Tariff C (£/kWh)", 50),
        ("Zone P $/kWh", 50),
        ("Цена, руб/МВт·ч", 0.05),
    ],
)
def test_units_in_headings(heading, per_kwh):
    assert find_unit(heading).convert(50.0) == per_kwh


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.sets(st.integers(0, 47), min_size=1, max_size=6), st.integers(0, 95))
def test_periods_agree_with_looking_up_each_time(cuts, quarter):
    starts = sorted(cut * HOUR // 2 for cut in cuts)
    pairs = zip(starts, starts[1:] + starts[:1], strict=True)
    periods = {f"{format_clock(a)}-{format_clock(b)}": a for a, b in pairs}
    prices = load(periods, quarter * 900).prices
    for time in range(0, DAY, 900):
        clock = (time + quarter * 900) % DAY
        assert prices.at(time) == max([s for s in starts if s <= clock] or starts)


def test_reading_a_csv_imports_no_heavy_library():
    code = (
        "import sys; from pumpsched.tariff.load import TariffOptions, load_tariff;"
        "options = TariffOptions.model_validate(sys.argv[1]); options.model_dump(mode='json');"
        "load_tariff(options, start_clock=0, horizon=86400);"
        "assert not {'pandas', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, DATA / "tariffs/agile.csv"], check=True, cwd=ROOT)
