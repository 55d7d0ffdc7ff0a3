"""`initial_levels` as a historian's export. base.inp's T1 holds 0.5 to 7 m."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pumpsched
from pumpsched.tables.historian import read_levels
from pumpsched.tables.table import parse_table
from tests.support import DATA

BASE = DATA / "networks" / "base.inp"
WIDE = "Timestamp,T1\n2026-07-14 05:30,3.0\n2026-07-14 06:30,4.0\n"


def planned_from(tmp_path, text, **options):
    (tmp_path / "levels.csv").write_text(text, encoding="utf-8")
    found = pumpsched.evaluate(BASE, initial_levels=tmp_path / "levels.csv", **options)
    return found.to_dict()["start_clock"], found.tanks.loc["T1", "start"]


@pytest.mark.parametrize(
    ("text", "level"),
    [
        (WIDE, 4),
        ("time,level\n23:30,3\n06:30,4.2\n", 4.2),
        ("Datum;Zeit;T1 Pegel (cm)\n14.07.2026;06:30;412,5\n14.07.2026;06:15;400\n", 4.125),
        ("Time,P1_FLOW,WTP.T1.LVL (ft),T1_INFLOW\n7/14/2026 6:30:20 AM,40,10,12\n", 3.048),
        ("Time,T1 (%)\n06:30,50\n", 3.5),
        ("Time,T1,P1\n,cm,-\n06:30,350,1\n", 3.5),
        ("Timestamp,T1\n46217.25,3\n46217.2708333,3.1\n", 3.1),
        ("Time,T1\n06:30,7.1\n", 7),
        ("Time,T1,P1\n06:00,3.3,1\n06:30,I/O Timeout,1\n06:30,3.4,1\n06:45,,1\n", 3.4),
        (
            "Tag,Time,Value,Quality\nT1.Level,2026-07-14 06:30,2.5,Good\n"
            "T1.Level,2026-07-14 06:45,0,Bad\nT1.Flow,2026-07-14 07:00,31,Good\n",
            2.5,
        ),
    ],
)
def test_the_plan_starts_at_the_last_sound_reading(tmp_path, text, level):
    assert planned_from(tmp_path, text) == ("06:30", pytest.approx(level))


def test_a_start_between_readings_is_interpolated(tmp_path):
    assert planned_from(tmp_path, WIDE, start="05:45") == ("05:45", 3.25)


def test_levels_without_times_keep_the_files_start(tmp_path):
    assert planned_from(tmp_path, "tank,level\nT1,2.25\n") == ("00:00", 2.25)


def test_a_config_finds_the_file_beside_it_and_costs_what_typed_levels_do(tmp_path):
    (tmp_path / "levels.csv").write_text(WIDE)
    (tmp_path / "run.yaml").write_text(f"network: {BASE}\ninitial_levels: levels.csv\n")
    measured = pumpsched.evaluate(tmp_path / "run.yaml")
    assert measured.cost == pumpsched.evaluate(BASE, start="06:30", initial_levels=4).cost
    assert "Levels at 2026-07-14 06:30 from levels.csv: T1 4.00 m." in " ".join(measured.notes)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (WIDE, {"start": "12:00"}, "no reading within an hour of 12:00"),
        ("Time,T1\n06:00,3\n06:30,64\n", {}, "line 3: 64 m is outside tank T1"),
        ("Time,T9\n06:30,3\n", {}, "no column or tag names a tank"),
        ("Time,T1 level A,T1 level B\n06:30,3,4\n", {}, "keep only one"),
        ("Time,T1,P1\n06:30,Bad,1\n", {}, "no sound reading of T1"),
        ("tank,level\nT1,2\nT1,3\n", {}, "line 3: a second level"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, options, words):
    with pytest.raises(pumpsched.InputError, match=f"levels.csv.*{words}"):
        planned_from(tmp_path, text, **options)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.sampled_from(["T1", "T10", "T1-B", "2"]), st.integers(1, 999), min_size=1),
    st.sampled_from(["{}", "{}_LEVEL", "Site.{}.lvl (m)"]),
)
def test_columns_and_rows_of_tags_give_each_tank_its_own_level(levels, tag):
    wide = f"time,{','.join(map(tag.format, levels))}\n06:00,{','.join(map(str, levels.values()))}"
    long = "tag,time,value\n" + "\n".join(f"{tag.format(t)},06:00,{v}" for t, v in levels.items())
    for text in (wide, long):
        read = read_levels(parse_table(text, "levels"), ["T1", "T10", "T1-B", "2"])
        assert {tank: readings[0].value for tank, readings in read.items()} == levels
