"""Damaged samples give a sound result or an InputError, and nothing else."""

import io
import math
import re
from contextlib import suppress
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.files.yaml_file import read_yaml
from pumpsched.tables.schedule_file import read_schedule
from pumpsched.tariff.load import load_tariff
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.series import load_profile
from tests.support import DATA
from tests.tables.test_schedule_file import GRID
from tests.tariff.test_load import LAYOUTS, changing_day, days

SEEDED = settings(derandomize=True, max_examples=200, deadline=None, database=None)
PIECES = [
    *("", "\n", ",", ";", '"', "\t", "-", ":", " ", "\0", "é", "²", "٣", "#", "[", "{", "&a", "*a"),
    *("0", "1", "-1", "0.5", "25", "1e308", "9" * 30, "1,234", "nan", "24:00", "9999:00", "7-7"),
    *("2026-03-29", "31/02/2026", "13/01/2026", "1900-01-01 00:00+99:99", "hour", "end", "!!int"),
]
TARIFFS = [
    *LAYOUTS.values(),
    days("2026-03-10", "2026-03-11"),
    *(changing_day(layout, "2026-10-25", 100) for layout in ("omie", "entsoe", "offsets")),
    "from,to,price\n22:00,07:00,0.06\n07:00,22:00,0.14",
    "time,price\n2026-03-10 07:00,0.14\n2026-03-11 22:00,0.06",
]
SCHEDULES = [
    (DATA / "schedules" / "one_pump.csv").read_text(),
    "pump,start,end,speed\nP1,0:00,7:00,0.9\nP2,3,4,",
    "pump,0:00,8:00,16:00\nP1,1,0,1\nP2,0,0.9,0",
    "clock,P1\n7:00,1\n19:00,0",
    GRID,
]
CONFIGS = [
    "tariff:\n  22:00-07:00: &a 0.06\n  07:00-22:00: *a\n  pumps: {010: [1, 2], b: 3}\n",
    "tariff:\n  series: [[0:00, 1], [7:00, 2]]\n  unit: p/kWh\n  day: null\n  demand_charge: 1\n",
]


@st.composite
def damaged(draw, samples):
    parts = re.split(r"([,;\n ])", draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, 12) | st.integers(0, len(parts)))
        parts[at : at + draw(st.sampled_from([0, 1, 1, 4, 999]))] = [draw(st.sampled_from(PIECES))]
    return "".join(parts).encode()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing") / "input"


def check_prices(prices, horizon):
    assert prices.starts[0] == 0
    assert all(before < after for before, after in pairwise([*prices.starts, horizon]))
    assert all(map(math.isfinite, prices.values))


@SEEDED
@given(data=damaged(TARIFFS) | st.binary(), start=st.integers(0, 47), hours=st.integers(1, 50))
def test_tariffs_and_profiles(path, data, start, hours):
    path.write_bytes(data)
    run = {"start_clock": start * 1800, "horizon": hours * HOUR}
    with suppress(InputError):
        check_prices(load_tariff(TariffOptions(file=path), **run).prices, hours * HOUR)
    with suppress(InputError):
        for profile in load_profile(path, **run).values():
            check_prices(profile, hours * HOUR)


@SEEDED
@given(data=damaged(SCHEDULES), start=st.sampled_from([0, 7]))
def test_schedules(path, data, start):
    path.write_bytes(data)
    with suppress(InputError):
        for runs in read_schedule(path, horizon=DAY, start_clock=start * HOUR).values():
            assert all(0 <= run.start < run.end <= DAY for run in runs)
            assert all(before.end <= after.start for before, after in pairwise(runs))


@SEEDED
@given(data=damaged(CONFIGS))
def test_configs(path, data):
    path.write_bytes(data)
    with suppress(InputError):
        options = TariffOptions.parse(read_yaml(path).get("tariff"), "config")
        if prices := load_tariff(options, start_clock=0, horizon=DAY).prices:
            check_prices(prices, DAY)


@settings(SEEDED, max_examples=40)
@given(at=st.integers(0, 4500), junk=st.binary(min_size=1, max_size=4))
def test_workbooks(path, at, junk):
    book = openpyxl.Workbook()
    for row in [("time", "price"), ("0:00", 0.1), ("7:00", 0.2)]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    data = buffer.getvalue()
    path.write_bytes(data[:at] + junk + data[at + len(junk) :])
    with suppress(InputError):
        tariff = load_tariff(TariffOptions(file=path), start_clock=0, horizon=DAY)
        assert tariff.prices.values == (0.1, 0.2)
