"""Damaged samples give a sound result or an InputError, and nothing else.

A reader that refused everything would pass that, so each test also counts how many were read.
"""

import io
import math
import re
from collections import Counter
from contextlib import contextmanager
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import example, given, settings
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


class Tally(Counter):
    @contextmanager
    def reading(self, kind):
        try:
            yield
        except InputError as error:
            assert len(str(error)) > 20, "a refusal names the place and the cause"
            self[kind, "refused"] += 1
        else:
            self[kind, "read"] += 1

    def has_both(self, kind, *, at_least=10):
        return min(self[kind, "read"], self[kind, "refused"]) >= at_least


def test_tariffs_and_profiles(path):
    tally = Tally()

    @SEEDED
    @given(damaged(TARIFFS), st.integers(0, 47), st.integers(1, 50))
    def read(data, start, hours):
        path.write_bytes(data)
        run = {"start_clock": start * 1800, "horizon": hours * HOUR}
        with tally.reading("tariff"):
            check_prices(load_tariff(TariffOptions(file=path), **run).prices, hours * HOUR)
        with tally.reading("profile"):
            profiles = load_profile(path, **run)
            assert profiles
            for profile in profiles.values():
                check_prices(profile, hours * HOUR)

    read()
    assert tally.has_both("tariff") and tally.has_both("profile"), tally


@SEEDED
@given(data=st.binary())
def test_random_bytes_give_no_tariff_with_a_fault(path, data):
    path.write_bytes(data)
    with Tally().reading("tariff"):
        check_prices(load_tariff(TariffOptions(file=path), start_clock=0, horizon=DAY).prices, DAY)


def test_schedules(path):
    tally = Tally()

    @SEEDED
    @given(damaged(SCHEDULES), st.sampled_from([0, 7]))
    def read(data, start):
        path.write_bytes(data)
        with tally.reading("schedule"):
            for runs in read_schedule(path, horizon=DAY, start_clock=start * HOUR).values():
                assert all(0 <= run.start < run.end <= DAY for run in runs)
                assert all(before.end <= after.start for before, after in pairwise(runs))

    read()
    assert tally.has_both("schedule", at_least=5), tally


def test_configs(path):
    tally = Tally()

    @SEEDED
    @given(damaged(CONFIGS))
    def read(data):
        path.write_bytes(data)
        with tally.reading("config"):
            options = TariffOptions.parse(read_yaml(path).get("tariff"), "config")
            if prices := load_tariff(options, start_clock=0, horizon=DAY).prices:
                check_prices(prices, DAY)

    read()
    assert tally.has_both("config", at_least=5), tally


def test_workbooks(path):
    book, tally = openpyxl.Workbook(), Tally()
    for row in [("time", "price"), ("0:00", 0.1), ("7:00", 0.2)]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    data = buffer.getvalue()

    @settings(SEEDED, max_examples=40)
    @given(st.integers(0, 4500), st.binary(min_size=1, max_size=4))
    @example(0, b"PK")  # No damage at all.
    def read(at, junk):
        path.write_bytes(data[:at] + junk + data[at + len(junk) :])
        with tally.reading("workbook"):
            tariff = load_tariff(TariffOptions(file=path), start_clock=0, horizon=DAY)
            assert tariff.prices.values == (0.1, 0.2)

    read()
    assert tally.has_both("workbook", at_least=1), tally


@given(
    sample=st.sampled_from(SCHEDULES),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    separator=st.sampled_from([",", ", ", ";", "\t"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_harmless_change_is_never_refused(path, sample, newline, separator, encoding):
    path.write_bytes(sample.encode())
    plain = read_schedule(path, horizon=DAY, start_clock=0)
    path.write_bytes(sample.replace("\n", newline).replace(",", separator).encode(encoding))
    assert any(plain.values()) and read_schedule(path, horizon=DAY, start_clock=0) == plain
