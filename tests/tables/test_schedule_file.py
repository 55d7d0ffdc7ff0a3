import datetime as dt
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.schedule import Run, tidy
from pumpsched.tables.schedule_file import read_schedule, schedule_csv
from tests.support import DATA

ONE_PUMP = (Run(0, 7 * HOUR), Run(14 * HOUR, 17 * HOUR), Run(22 * HOUR, DAY))
STATES = [int(hour < 7 or 14 <= hour < 17 or hour >= 22) for hour in range(24)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("schedules") / "plan.csv"

    def read_text(text, start=0, hours=24):
        path.write_bytes(text.encode())
        return read_schedule(path, horizon=hours * HOUR, start_clock=start * HOUR)

    return read_text


def text_of(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def test_the_sample():
    path = DATA / "schedules" / "one_pump.csv"
    assert read_schedule(path, horizon=DAY, start_clock=7 * HOUR) == {"P1": ONE_PUMP}


@pytest.mark.parametrize(
    "text",
    [
        "Plan for Monday\n\nPump ID;Start time;End time\nP1;22:00;24:00:00\nP1;0:00;7:00\nP1;14;17",
        "end,start,pump\n7:00 AM,12:00 AM,P1\n5:00 PM,2:00 PM,P1\n12:00 AM,10:00 PM,P1",
        "P1,0:00,3:00\nP1,3:00,7:00\nP1,14:00,17:00\nP1,22:00,24:00",
        "```csv\npump,start,end\n# night\nP1,0,7\nP1,14,17\nP1,22,24\nTotal,,12\n```",
    ],
)
def test_runs_as_people_write_them(text, read):
    assert read(text) == {"P1": ONE_PUMP}


def test_a_header_alone_means_all_off(read):
    assert read("pump,start,end\n") == {}
    assert read("pump,start,end\nP1,,\n") == {"P1": ()}


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("corner", ["", "hour", "Pump/Hour"])
@pytest.mark.parametrize("pumps", [("P1", "010"), ("1", "2"), ("335", "10")])
@pytest.mark.parametrize(
    "label", [str, lambda h: h + 1, lambda h: f"{h}:00", lambda h: f"{h:02}:00-{h + 1:02}:00"]
)
def test_tables_in_either_orientation(across, corner, pumps, label, read):
    rows = [[corner, *pumps], *([label(h), STATES[h], "0,9" if h == 5 else 0] for h in range(24))]
    text = text_of(zip(*rows, strict=True) if across else rows, ";")
    assert read(f"Plan\n{text}", start=7) == {
        pumps[0]: ONE_PUMP,
        pumps[1]: (Run(5 * HOUR, 6 * HOUR, 0.9),),
    }


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("words", [("OFF", "ON"), ("", "x"), ("FALSE", "TRUE"), ("0.0", "1.0")])
def test_words_blanks_and_totals_in_a_table(across, words, read):
    rows = [["hour", "P1", "Total"], *([h, words[STATES[h]], 3] for h in range(24))]
    rows.append(["Total", 12, 72])
    assert read(text_of(zip(*rows, strict=True) if across else rows)) == {"P1": ONE_PUMP}


def test_a_table_by_the_clock(read):
    from_seven = [["time", "P1"], *([f"{(h + 7) % 24}:00", STATES[h]] for h in range(24))]
    by_clock = [["clock", "P1"], *([f"{h}:00", STATES[(h - 7) % 24]] for h in range(24))]
    assert read(text_of(from_seven), start=7) == {"P1": ONE_PUMP}
    assert read(text_of(by_clock), start=7) == {"P1": ONE_PUMP}


def test_a_table_of_half_hours_or_of_two_days(read):
    rows = [["period", "P1"], *([i + 1, STATES[i // 2]] for i in range(48))]
    assert read(text_of(rows)) == {"P1": ONE_PUMP}
    rows = [["hour", "P1"], *([h, int(h == 30)] for h in range(48))]
    assert read(text_of(rows), hours=48) == {"P1": (Run(30 * HOUR, 31 * HOUR),)}


def test_a_workbook_with_real_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pump", "start", "end", "speed"])
    book.active.append([10, dt.time(22), dt.timedelta(hours=24), 1.125])
    book.active.append(["P2", dt.time(22), dt.datetime(1900, 1, 1), None])
    book.save(tmp_path / "plan.xlsx")
    assert read_schedule(tmp_path / "plan.xlsx", horizon=DAY, start_clock=0) == {
        "10": (Run(22 * HOUR, DAY, 1.125),),
        "P2": (Run(22 * HOUR, DAY),),
    }


GRID = text_of([["hour", "P1"], *enumerate(STATES)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pump,start,end\nP1,0:00,7:00\nP1,6:00,8:00", "line 3: an overlap.* 6:00, from line 2"),
        ("pump,start,end\nP1,22:00,7:00", "line 2: .*not after its start"),
        ("pump,start,end\nP1,22:00,25:00", "line 2: .*after the horizon of 24:00"),
        ("pump,start,end\nP1,-1,2", "line 2: .*'-1' is not an elapsed time"),
        ("pump,start,end\nP1,1:00,", "line 2: .*not an elapsed time"),
        ("pump,start,end\nP1,0,0.291667", "line 2: .*part of a day"),
        ("pump,start,end\nP1,0,7.30", "line 2: .*write it as H:MM"),
        ("pump,start,end\n,0:00,1:00", "line 2: the pump's ID is missing"),
        ("pump,start,end,status\nP1,0:00,1:00,OFF", "line 1: 'status' is not read"),
        ("pump,day,start,end\nP1,1,0:00,1:00\nP1,2,3:00,4:00", "line 1: 'day' is not read"),
        ("start,end\n0:00,1:00", "line 1: the column 'pump' is missing"),
        ("pump,start,end,sped\nP1,0:00,1:00,0.8", "line 1: .*Did you mean 'speed'"),
        *(
            (f"pump,start,end,speed\nP1,0:00,1:00,{speed}", "line 2: .*not a relative speed")
            for speed in ("0", "-1", "85", "nan", "fast")
        ),
        (GRID.replace("\n5,1", ""), "a gap: nothing for 05:00"),
        (GRID.replace("\n23,1", ""), "a gap: the table ends after 23:00"),
        (GRID + "\n5,0", "an overlap: 05:00"),
        (GRID + "\n24,1\n25,1", "after the horizon"),
        (GRID.replace("\n5,1", "\n5,2"), "line 7: pump P1 at 05:00: '2' is not 0, 1"),
        (GRID.replace("P1", "P1,P1"), "pump P1 appears twice"),
        ("hello", "expected the headings pump, start and end"),
    ],
)
def test_faults_are_named(text, message, read):
    with pytest.raises(InputError, match=f"plan.csv.*{message}"):
        read(text)


def test_the_written_form():
    assert schedule_csv({"=P1": (Run(0, 18 * HOUR + 5),), "P2": ()}, start_clock=7 * HOUR) == (
        "pump,start,end,clock_start,clock_end\n'=P1,0:00,18:00:05,07:00,01:00:05\n"
    )


IDS = st.sampled_from(["010", "=1+1", "'=x", "-5", "#1", "Total", "a,b", "pump", "1,5", "--", "é|"])


@st.composite
def runs(draw):
    times = sorted(draw(st.sets(st.integers(0, 7 * DAY), min_size=2, max_size=6)))
    speeds = st.none() | st.floats(0.01, 2) | st.sampled_from([1.0, 1.125])
    return tidy(Run(start, end, draw(speeds)) for start, end in pairwise(times))


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(schedule=st.dictionaries(IDS | st.text("P1=+@'\"<>,é_", min_size=1), runs(), max_size=3))
def test_what_is_written_reads_back(schedule, read):
    assert read(schedule_csv(schedule, start_clock=HOUR), hours=168) == schedule
