"""Market files as downloaded. All prices are invented."""

import datetime as dt
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import pumpsched
from pumpsched.clock import HOUR
from pumpsched.errors import InputError
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.reading import covered_days
from tests.small_network import BASE_COST, NETWORKS
from tests.support import DATA
from tests.tariff.support import MARKETS, loaded

SAMPLES = {
    "aemo_30min": None,
    "aemo_5min": None,
    "agile_utc": "Europe/London",
    "caiso": "America/Los_Angeles",
    "energinet": None,
    "ercot": None,
    "nyiso": None,
}


@pytest.mark.parametrize(("name", "zone"), SAMPLES.items())
def test_each_sample_gives_the_known_cost_and_one_in_utc_warns_without_a_zone(name, zone):
    keys = {"file": MARKETS / f"{name}.csv"}
    run = pumpsched.evaluate(NETWORKS / "no_tariff.inp", tariff=keys | {"time_zone": zone})
    assert run.cost == pytest.approx(BASE_COST, abs=1e-3)
    assert not loaded(keys | {"time_zone": zone}).notes
    warned = [note for note in loaded(keys).notes if note.startswith("Warning:")]
    assert [("time_zone" in note) for note in warned] == [True] * bool(zone)


def ercot(a, b, n):
    flag = "Y" if a.fold else "N"
    return [f"{a:%m/%d/%Y},{a.hour + 1:02}:00,{point},{n * by},{flag}" for point, by in POINTS]


def ercot_real_time(a, b, n):
    when = f"{a:%m/%d/%Y},{a.hour + 1},{a.minute // 15 + 1}"
    return [f"{when},{point},LZ,{n * by},{'Y' if a.fold else 'N'}" for point, by in POINTS]


def caiso(a, b, n):
    times = ",".join(f"{t.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%S}-00:00" for t in (a, b))
    kinds = (("MCC", 1), ("LMP", n), ("MCE", n - 1))
    return [f"{times},{a:%Y-%m-%d},{a.hour + 1},WEST,{kind},{price},1" for kind, price in kinds]


def aemo(a, b, n):
    return [f"WEST,{b.astimezone(ZoneInfo('Etc/GMT-10')):%Y/%m/%d %H:%M:%S},5000,{n},TRADE"]


def energinet(a, b, n):
    times = f"{a.astimezone(dt.UTC):%Y-%m-%d %H:%M};{a:%Y-%m-%d %H:%M}"
    return [f"{times};{point};{n * by},00;{n * by * 0.13:.0f},00" for point, by in POINTS]


def nyiso(stamp, n):
    return [f"{stamp:%m/%d/%Y %H:%M},{point},6175,{n * by},1,0" for point, by in POINTS]


POINTS = (("WEST", 1), ("EAST", 2))
NYISO = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Congestion ($/MWHr)"
AMERICA, EUROPE = ("2026-03-08", "2026-11-01"), ("2026-03-29", "2026-10-25")
LAYOUTS = {
    "ercot": (
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        *(ercot, 60, "America/Chicago", AMERICA),
    ),
    "ercot real time": (
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
        "SettlementPointPrice,DSTFlag",
        *(ercot_real_time, 15, "America/Chicago", AMERICA),
    ),
    "nyiso": (NYISO, lambda a, b, n: nyiso(a, n), 60, "America/New_York", AMERICA),
    "nyiso real time": (NYISO, lambda a, b, n: nyiso(b, n), 5, "America/New_York", AMERICA),
    "caiso": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,LMP_TYPE,MW,GROUP",
        *(caiso, 60, "America/Los_Angeles", AMERICA),
    ),
    "aemo": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        *(aemo, 30, "Australia/Melbourne", ("2026-10-04", "2026-04-05", "2026-01-12")),
    ),
    "energinet": (
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        *(energinet, 60, "Europe/Copenhagen", EUROPE),
    ),
    "octopus": (
        "valid_from,region,price (GBP/MWh)",
        lambda a, b, n: [f"{a.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ},WEST,{n}"],
        *(30, "Europe/London", EUROPE),
    ),
}


@pytest.mark.parametrize(
    ("name", "day"), [(name, day) for name, layout in LAYOUTS.items() for day in layout[-1]]
)
def test_prices_keep_their_order_in_real_time_when_the_clocks_change(name, day, tmp_path):
    header, rows, minutes, zone, _ = LAYOUTS[name]
    midnight = dt.datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(dt.UTC)
    count = 24 * 60 // minutes
    times = [midnight + dt.timedelta(minutes=minutes * n) for n in range(2 * count + 1)]
    times = [time.astimezone(ZoneInfo(zone)) for time in times]
    lines = [line for n in range(2 * count) for line in rows(times[n], times[n + 1], n + 1)]
    newest_first = name in ("energinet", "octopus")
    (tmp_path / "market.csv").write_text("\n".join([header, *lines[:: -1 if newest_first else 1]]))
    in_local_time = name.startswith(("ercot", "nyiso", "energinet"))
    for own in (zone, None) if in_local_time else (zone,):
        keys = {"file": tmp_path / "market.csv", "area": "WEST", "day": day, "time_zone": own}
        prices = loaded(keys).prices
        assert prices.starts == tuple(range(0, 24 * HOUR, minutes * 60))
        assert prices.values == pytest.approx([(n + 1) / 1000 for n in range(count)])


def test_an_american_file_has_the_month_first(tmp_path):
    text = (MARKETS / "ercot.csv").read_text().replace("07/14/2026", "07/04/2026")
    (tmp_path / "july.csv").write_text(text)
    assert "from 2026-07-04" in loaded(tmp_path / "july.csv").description


@pytest.mark.parametrize("name", ["entsoe.csv", "nordpool.csv", "marginalpdbc_20260310.1"])
def test_a_file_in_central_european_time_moves_to_the_networks_clock(name):
    prices = loaded({"file": DATA / "tariffs" / name, "time_zone": "Europe/Lisbon"}).prices
    assert prices.starts[1] == 6 * HOUR


def test_stamps_from_half_past_midnight_to_midnight_end_their_periods():
    times = pd.date_range("2026-07-14 00:30", periods=48, freq="30min")
    prices = loaded(pd.Series([0.1] * 14 + [0.2] * 34, times)).prices
    assert prices.starts == (0, 7 * HOUR)


def test_a_series_that_looks_per_mwh_is_warned_of_alone_and_refused_among_other_charges():
    series = pd.Series([60.0] * 24, pd.date_range("2026-07-14", periods=24, freq="1h"))
    assert "thousand times" in loaded(series).notes[0]
    with pytest.raises(InputError, match="Set the tariff's 'unit'"):
        loaded({"series": series, "demand_charges": {"peak": 9}})
    tariff = loaded({"series": series, "unit": "EUR/MWh"})
    assert (tariff.prices.values, tariff.notes) == ((0.06,), ())


def test_the_days_that_a_file_covers_are_those_of_the_networks_clock():
    day, keys = dt.date(2026, 7, 14), {"file": MARKETS / "caiso.csv"}
    keys["time_zone"] = "America/Los_Angeles"
    assert covered_days(TariffOptions.parse(keys, "config")) == (day, day)
    assert covered_days(TariffOptions.parse(DATA / "tariffs/plain.csv", "config")) is None
