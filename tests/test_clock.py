import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import (
    DAY,
    HOUR,
    daily_spans,
    format_clock,
    format_time,
    parse_duration,
    parse_time,
    parse_window,
)

SEEDED = settings(derandomize=True, max_examples=50, deadline=None, database=None)


@pytest.mark.parametrize(
    ("parse", "text", "seconds"),
    [
        (parse_time, "7:00", 25200),
        (parse_time, " 36:00:05 ", 129605),
        (parse_time, "7h30", 27000),
        (parse_time, "12:00 AM", 0),
        (parse_time, "12 pm", 43200),
        (parse_duration, "90min", 5400),
        (parse_duration, 1.5, 5400),
        (parse_duration, "1:30", 5400),
        (parse_duration, "1 Week", 604800),
        (parse_window, "22:00-07:00", (79200, 111600)),
        (parse_window, "10am to 2pm", (36000, 50400)),
        (parse_window, "00:00 – 00:00", (0, 86400)),
    ],
)
def test_parsing(parse, text, seconds):
    assert parse(text) == seconds


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        *((parse_time, text) for text in ("7", "7:60", "13:00 pm", "-1:00")),
        *((parse_duration, text) for text in ("-1h", "2 months", "nan")),
        *((parse_window, text) for text in ("7:00", "7:00-25:00")),
    ],
)
def test_refusals_quote_the_text(parse, text):
    with pytest.raises(ValueError, match=f"'{text}'"):
        parse(text)


def test_formatting():
    assert [format_time(t) for t in (0, 3599.6, 90005)] == ["0:00", "1:00", "25:00:05"]
    assert [format_clock(t) for t in (86399.7, 90005)] == ["00:00", "01:00:05"]


@SEEDED
@given(st.integers(0, 30 * DAY))
def test_formatted_times_read_back(seconds):
    assert parse_time(format_time(seconds)) == seconds


@SEEDED
@given(st.integers(0, 23), st.integers(1, 24), st.integers(0, 23), st.integers(1, 168))
def test_daily_spans_agree_with_checking_each_hour(first, length, clock, hours):
    spans = daily_spans((first * HOUR, (first + length) * HOUR), clock * HOUR, hours * HOUR)
    covered = [hour for start, end in spans for hour in range(start // HOUR, end // HOUR)]
    assert covered == [hour for hour in range(hours) if (hour + clock - first) % 24 < length]
