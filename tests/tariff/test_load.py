"""Tariffs in the layouts that users have. All prices here are invented."""

import datetime as dt
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.tariff.load import load_tariff
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.prices import Prices
from pumpsched.tariff.series import load_profile
from tests.support import DATA

SAMPLES = sorted((DATA / "tariffs").iterdir())
SAMPLE_PRICES = Prices(
    tuple(hour * HOUR for hour in (0, 7, 10, 13, 18, 21, 22)),
    (0.06, 0.14, 0.22, 0.14, 0.22, 0.14, 0.06),
)
RAMP = [(101 + hour) / 1000 for hour in range(24)]


def load(data, start=0, hours=24):
    options = TariffOptions.parse(data, "config")
    return load_tariff(options, start_clock=round(start * HOUR), horizon=hours * HOUR)


def hourly(tariff, hours=24):
    return [tariff.prices.at(hour * HOUR) for hour in range(hours)]


def lines(header, row, count=24):
    return "\n".join([header, *(row(index) for index in range(count))]) + "\n"


def days(*dates):
    """Hourly prices per MWh that spell the day of the month and the hour."""
    rows = [f"{day} {h:02}:00,{int(day[-2:]) * 100 + h}" for day in dates for h in range(24)]
    return "\n".join(["time,EUR/MWh", *rows])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="prices.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_the_six_layouts_give_the_same_prices(path):
    tariff = load(path)
    assert tariff.prices == SAMPLE_PRICES
    assert path.name in tariff.description
    assert "0.06 to 0.22" in tariff.description
    assert "kWh" in tariff.description


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_samples_saved_again(path, encoding, saved):
    text = path.read_text("cp1252").upper().replace("\n", "\r\n")
    if "Hora" not in path.read_text("cp1252"):
        text = text.replace(",", "\t").replace("0.00", "0,00")
    assert load(saved(f"Prices, 2026\r\n\r\n{text}", encoding=encoding)).prices == SAMPLE_PRICES


LAYOUTS = {
    "hours from 0": lines("hour,price", lambda h: f"{h},{RAMP[h]}"),
    "hours from 1": lines("Hour,price", lambda h: f"{h + 1},{RAMP[h]}"),
    "hour ending": lines("time,price", lambda h: f"{h + 1}:00,{RAMP[h]}"),
    "named ending": lines("Hour ending,price", lambda h: f"{(h + 1) % 24}:00,{RAMP[h]}"),
    "no header": lines("", lambda h: f"{h}:00,{RAMP[h]}"),
    "numbers, no header": lines("", lambda h: f"{h},{RAMP[h]}"),
    "one column": lines("price", lambda h: f"{RAMP[h]}"),
    "one column, commas": lines("Preis", lambda h: f"0,{101 + h}"),
    "spaces": lines("time price", lambda h: f"{h}:00   {RAMP[h]}"),
    "sep line": lines("sep=|\ntime|price", lambda h: f"{h}:00|{RAMP[h]}"),
    "quoted commas": lines("time,price", lambda h: f'{h}:00,"0,{101 + h}"'),
    "quoted rows": lines('"time,price"', lambda h: f'"{h}:00,{RAMP[h]}"'),
    "symbols": lines("time;price", lambda h: f"{h}h;0,{101 + h} €"),
    "am pm": lines("t,price", lambda h: f"{(h - 1) % 12 + 1}:00 {'AP'[h // 12]}M,{RAMP[h]}"),
    "price first": lines("price,time", lambda h: f"{RAMP[h]},{h}:00"),
    "newest first": lines("time,price", lambda h: f"2026-03-10T{23 - h:02}:00Z,{RAMP[23 - h]}"),
    "from seven": lines("time,price", lambda h: f"{(h + 7) % 24}:00,{RAMP[(h + 7) % 24]}"),
    "shuffled": lines("time,price", lambda h: f"{h * 7 % 24}:00,{RAMP[h * 7 % 24]}"),
    "closing row": lines("time,price", lambda h: f"{h}:00,{RAMP[h % 24]}", 25),
    "inclusive ends": lines("from,to,price", lambda h: f"{h}:00,{h}:59,{RAMP[h]}"),
    "numeric ends": lines("from,to,price", lambda h: f"{h},{h + 1},{RAMP[h]}"),
    "ranges": lines("Hours;ct/kWh", lambda h: f"{h:02}\xa0-\xa0{(h + 1) % 24:02};{(101 + h) / 10}"),
    "half-hours": lines("period,£/MWh", lambda i: f"{i + 1},{101 + i // 2}", 48),
    "time periods": lines("Time period,£/MWh", lambda i: f"{i + 1},{101 + i // 2}", 48),
    "calendar": lines("time,weekday,value", lambda h: f"2026-03-10 {h}:00,2,{RAMP[h]}"),
    "decimal hours": lines("hour,price", lambda i: f"{i / 2},{RAMP[i // 2]}", 48),
    "dotted times": lines("time;price", lambda i: f"{i // 2}.{i % 2 * 3}0;{RAMP[i // 2]}", 48),
    "minutes": lines("minute,price", lambda h: f"{h * 60},{RAMP[h]}"),
    "parts of a day": lines("time,price", lambda h: f"{h / 24:.6f},{RAMP[h]}"),
    "serial dates": lines("date,price", lambda h: f"{46091 + h / 24:.6f},{RAMP[h]}"),
    "unix time": lines("timestamp,price", lambda h: f"{1773100800 + h * 3600},{RAMP[h]}"),
    "date and hour": lines("date,hour,$/MWh", lambda h: f"3/25/2026,{h + 1},{101 + h}"),
    "date once": lines(
        "date,time,price", lambda h: f"{'' if h else '10 Mar 2026'},{h}:00,{RAMP[h]}"
    ),
    "index": lines(",time,price", lambda h: f"{h},2026-03-10 {h:02}:00:00-05:00,{RAMP[h]}"),
    "volume too": lines("time,Volume (MWh),Price (€/MWh)", lambda h: f"{h}:00,{h * 9},{101 + h}"),
    "unit in title": lines("Spot prices in EUR/MWh\ntime;NO1", lambda h: f"{h}:00;{101 + h},00"),
    "unit row": lines("time,price\n,p/kWh", lambda h: f"{h}:00,{(101 + h) / 10}"),
    "unit column": lines("time,price,unit", lambda h: f"{h}:00,{101 + h},EUR/MWh"),
    "spaced unit": lines("time,Price (P/K Wh)", lambda h: f"{h}:00,{(101 + h) / 10}"),
    "totals": lines("time,price", lambda h: f"{h}:00,{RAMP[h]}") + "Average,0.11\nSource: me\n",
    "bands": lines("time,band,price", lambda h: f"{h}:00,{'day' if h > 6 else 'night'},{RAMP[h]}"),
    "utc beside local": lines(
        "HourUTC;HourDK;Price (EUR/MWh)",
        lambda h: (
            f"{dt.datetime(2026, 3, 9, 23) + dt.timedelta(hours=h)};2026-03-10 {h}:00;{101 + h}"
        ),
    ),
    "across": f"hour,{','.join(map(str, range(24)))}\nprice,{','.join(map(str, RAMP))}",
    "day by hour": f"date,{','.join(map(str, range(1, 25)))}\n10.3.2026,{','.join(map(str, RAMP))}",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ordinary_layouts(layout, saved):
    assert hourly(load(saved(LAYOUTS[layout]))) == RAMP


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n07:00,0.14\n22:00,0.06",
        "hour,price\n0,0.06\n7,0.14\n22,0.06",
        "from,to,price\n22:00,07:00,0.06\n07:00,22:00,0.14",
        "band,window,price\nday,07:00-22:00,0.14\nnight,22:00-07:00,0.06",
        "start,end,price\n00:00,07:00,0.06\n07:00,22:00,0.14\n22:00,00:00,0.06",
    ],
)
def test_files_that_list_only_the_changes(text, saved):
    assert load(saved(text)).prices == Prices((0, 7 * HOUR, 22 * HOUR), (0.06, 0.14, 0.06))


def test_zero_negative_and_grouped_prices(saved):
    text = 'time;SEK/MWh\n0:00;0\n5:00;−12,5\n9:00;1.234,5\n20:00;"1 050"'
    tariff = load(saved(text))
    assert (tariff.prices.values, tariff.currency) == ((0, -0.0125, 1.2345, 1.05), "SEK")


def test_one_day_wraps_round_and_says_so():
    tariff = load(DATA / "tariffs" / "nordpool.csv", start=7.25, hours=168)
    for time in range(0, 7 * DAY, 900):
        assert tariff.prices.at(time) == SAMPLE_PRICES.at((time + 7.25 * HOUR) % DAY)
    assert "wraps round" in tariff.description


def test_following_days_are_used_in_order(saved):
    path = saved(days("2026-03-10", "2026-03-11", "2026-03-12"))
    expected = [(1100 + h) / 1000 for h in range(7, 24)] + [(1200 + h) / 1000 for h in range(7)]
    assert hourly(load({"file": path, "day": "2026-03-11"}, start=7)) == expected
    assert hourly(load(path, hours=72), 72)[::24] == [1.0, 1.1, 1.2]
    assert hourly(load({"file": path, "day": "2026-03-12"}, start=7))[17] == 1.2
    with pytest.raises(InputError, match="choices are 2026-03-10, 2026-03-11, 2026-03-12"):
        load(path)
    with pytest.raises(InputError, match="nothing for 2026-04-01"):
        load({"file": path, "day": "2026-04-01"})
    with pytest.raises(InputError, match="nothing from 2026-03-13 00:00"):
        load(path, hours=96)


@pytest.mark.parametrize("dates", [("2026-03-10", "2026-03-15"), ("2026-03-28", "2026-03-29")])
def test_two_days_are_ambiguous(dates, saved):
    text = days(*dates).replace("2026-03-29 02:00,2902\n", "")
    with pytest.raises(InputError, match="several days"):
        load(saved(text))


def test_a_gap_on_another_day_does_not_matter(saved):
    path = saved(days("2026-03-10", "2026-03-11").replace("2026-03-10 05:00,1005\n", ""))
    assert hourly(load({"file": path, "day": "2026-03-11"}))[5] == 1.105


def test_the_order_of_day_and_month_comes_from_the_file(saved):
    text = days("2026-03-10", "2026-03-11")
    for style in ("03/{}/2026", "{}/03/2026"):
        restyled = text.replace("2026-03-10", style.format(10)).replace(
            "2026-03-11", style.format(11)
        )
        assert hourly(load({"file": saved(restyled), "day": "2026-03-11"}))[0] == 1.1


def changing_day(layout, day, quarters):
    """Quarter-hours of a day in Madrid, priced by their position in real time."""
    zone = ZoneInfo("Europe/Madrid")
    midnight = dt.datetime.fromisoformat(day).replace(tzinfo=zone).astimezone(dt.UTC)
    times = [
        (midnight + dt.timedelta(minutes=15 * i)).astimezone(zone) for i in range(quarters + 1)
    ]
    header, row = {
        "omie": ("MARGINALPDBC;", "{a:%Y;%m;%d};{n};{n};{n};"),
        "entsoe": ("MTU,EUR/MWh", "{a:%d/%m/%Y %H:%M (%Z)} - {b:%d/%m/%Y %H:%M (%Z)},{n}"),
        "nordpool": ("Delivery Start;Delivery End;ES (EUR)", "{a:%d.%m.%Y %T};{b:%d.%m.%Y %T};{n}"),
        "offsets": ("time,EUR/MWh", "{a:%FT%T%z},{n}"),
        "starts": ("time,EUR/MWh", "{a:%F %R},{n}"),
    }[layout]
    return lines(header, lambda i: row.format(a=times[i], b=times[i + 1], n=i + 1), quarters)


@pytest.mark.parametrize("layout", ["omie", "entsoe", "nordpool", "offsets", "starts"])
def test_days_of_23_and_25_hours_follow_real_time(layout, saved):
    short = saved(changing_day(layout, "2026-03-29", 92), "short.csv")
    long = saved(changing_day(layout, "2026-10-25", 100), "long.csv")
    assert load(short).prices.values == tuple(n / 1000 for n in [*range(1, 93), 1, 2, 3, 4])
    assert load(long).prices.values == tuple(n / 1000 for n in range(1, 97))
    assert "23 hours" in load(short).description
    assert "25 hours" in load(long).description
    # 07:00 is six real hours into the short day, and eight into the long one.
    assert load(short, start=7).prices.at(0) == 0.025
    assert load(long, start=7).prices.at(0) == 0.033
    assert load(short, start=2.5).prices.at(0) == 0.009


def test_an_empty_row_for_the_skipped_hour(saved):
    text = lines("MTU,EUR/MWh", lambda h: f"29.03.2026 {h}:00 - 29.03.2026 {h + 1}:00,{h}")
    assert hourly(load(saved(text.replace(",2\n", ",\n"))))[:4] == [0, 0.001, 0.003, 0.004]


PLAIN = lines("time,price", lambda h: f"{h:02}:00,{RAMP[h]}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("05:00,0.106\n", ""), "line 7: a gap: nothing from 05:00 to 06:00"),
        (PLAIN.replace("23:00,0.124\n", ""), "a gap: nothing from 23:00 to 00:00"),
        (PLAIN.replace("00:00,0.101\n", ""), "a gap: nothing from 00:00 to 01:00"),
        (PLAIN + "05:00,0.3\n", "line 26: an overlap: 05:00 is also on line 7"),
        (PLAIN.replace("0.106", "n/e"), "line 7: no value for 05:00 .* 'n/e'"),
        (PLAIN.replace("0.101", ""), "line 2: no value for 00:00"),
        (PLAIN.replace("05:00", "05:7x"), "line 7: cannot read a time"),
        (PLAIN.replace("0.", "0,"), "line 2: .*decimal comma"),
        (PLAIN.replace("price", "Export price"), "no price for buying"),
        (PLAIN.replace("price", "Consumption (kWh)"), "no price for buying"),
        (PLAIN.replace("price", "EUR").replace("0.", ""), "too high to be per kWh"),
        (days("2026-03-10").replace("2026-03-10 02:00,1002\n", ""), "from 2026-03-10 02:00"),
        ("from,to,price\n0:00,8:00,1\n7:00,24:00,2", "an overlap: 07:00"),
        ("from,to,price\n22:00,8:00,1\n7:00,22:00,2", "an overlap: 07:00"),
        ('time,price\n0:00,950\n7:00,"1,050"', "may mean 1050 or 1.050"),
        ("time,price\n0:00,1\n1:00,1\n2:00,2", "a gap: nothing from 03:00"),
        ("price\n1.5\n2.5\n3.5", "no column of times"),
        (lines("hour,weekday,weekend", lambda h: f"{h},{h},2"), "are 'weekday', 'weekend'"),
        ("from,to,price\n2026-03-12 7:00,2026-03-10 7:00,1", "ends before it starts"),
        ("1 " * 30_000, "limit of 20,000 columns"),
        ("time,price\n", "no row with a time and a number"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults_are_named(text, message, saved):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        load(saved(text))


def test_the_user_picks_among_areas(saved):
    wide = saved(lines("time,SE3 (EUR/MWh),SE4 (EUR/MWh)", lambda h: f"{h}:00,30,40"), "wide.csv")
    long = saved(
        lines("time,Area,EUR/MWh", lambda i: f"{i // 2}:00,BZN|SE{3 + i % 2},{30 + i % 2 * 10}", 48)
    )
    for path in (wide, long):
        assert load({"file": path, "area": "se4"}).prices.values == (0.04,)
        for choice in ({}, {"area": "SE5"}):
            with pytest.raises(InputError, match="choices are .*SE3.*SE4"):
                load({"file": path, **choice})
    tariff = load({"file": wide, "area": "SE3", "pumps": {"P2": {"area": "SE4"}}})
    assert (tariff.prices.values, tariff.per_pump["P2"].values) == ((0.03,), (0.04,))


def test_two_auctions_of_different_resolution_are_a_choice(saved):
    quarters = lines("time,Sequence,EUR/MWh", lambda i: f"{i // 4}:{i % 4 * 15:02},Seq 2,30", 96)
    path = saved(quarters + lines("", lambda h: f"{h}:00,Seq 1,40"))
    assert load({"file": path, "area": "Seq 1"}).prices.values == (0.04,)


def test_areas_in_the_samples():
    assert load({"file": DATA / "tariffs/agile.csv", "area": "export"}).prices.values == (0.041,)
    assert load({"file": DATA / "tariffs/entsoe.csv", "area": "PT"}).prices == SAMPLE_PRICES
    with pytest.raises(InputError, match="no 'ES'"):
        load({"file": DATA / "tariffs/entsoe.csv", "area": "ES"})


def test_a_unit_is_set_or_its_absence_is_told(saved):
    path = saved(lines("time,price", lambda h: f"{h}:00,{101 + h}"))
    assert hourly(load({"file": path, "unit": "EUR/MWh"})) == RAMP
    assert "look high" in load(path).description


def test_a_workbook_with_real_times_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Invented prices"])
    winter = book.create_sheet("Winter")
    winter.append([None, "Date", "Time", "Price (€/kWh)"])
    for hour in range(24):
        winter.append([None, dt.date(2026, 3, 10), dt.time(hour), RAMP[hour]])
    book.save(path := tmp_path / "prices.xlsx")
    assert hourly(load(path)) == RAMP
    book.copy_worksheet(winter).title = "Summer"
    book.save(path)
    with pytest.raises(InputError, match="Winter, Summer"):
        load(path)
    assert hourly(load({"file": path, "sheet": "summer"})) == RAMP


def test_periods_per_pump_and_demand_charge():
    periods = {"22:00-07:00": 6, "07:00-22:00": "14.0"}
    tariff = load({**periods, "unit": "p/kWh", "pumps": {"010": 9}, "demand_charge": 2}, start=6)
    assert tariff.prices == Prices((0, HOUR, 16 * HOUR), (0.06, 0.14, 0.06))
    assert tariff.per_pump == {"010": Prices((0,), (0.09,))}
    assert (tariff.demand_charge, tariff.currency) == (2, "GBP")
    assert load({"demand_charge": 2, "demand_charge_on": "pump"}).prices is None


def test_keys_that_would_have_no_effect_and_mixed_currencies_are_refused():
    with pytest.raises(InputError, match="'area' chooses within a file"):
        load({"price": 1, "area": "PT"})
    with pytest.raises(InputError, match="EUR and GBP"):
        load({"file": DATA / "tariffs/agile.csv", "pumps": {"P1": DATA / "tariffs/entsoe.csv"}})


def test_a_profile_keeps_each_column_as_written(saved):
    path = saved("time;J1;010\n0:00;1,5;20\n6:00;2,5;20\n20:00;1;30")
    assert load_profile(path, start_clock=5 * HOUR, horizon=DAY) == {
        "J1": Prices((0, HOUR, 15 * HOUR, 19 * HOUR), (1.5, 2.5, 1, 1.5)),
        "010": Prices((0, 15 * HOUR, 19 * HOUR), (20, 30, 20)),
    }


def test_nodes_numbered_like_hours_are_not_taken_for_them(saved):
    nodes = ",".join(map(str, range(1, 25)))
    profiles = load_profile(
        saved(lines(f"hour,{nodes}", lambda h: f"{h},{nodes}")), start_clock=0, horizon=DAY
    )
    assert profiles == {str(node): Prices((0,), (node,)) for node in range(1, 25)}


def test_a_profile_may_count_hours_past_the_first_day(saved):
    path = saved(lines("hour,total", lambda h: f"{h},{h * 2}", 48))
    profile = load_profile(path, start_clock=0, horizon=2 * DAY)["total"]
    assert profile.values == tuple(range(0, 96, 2))
