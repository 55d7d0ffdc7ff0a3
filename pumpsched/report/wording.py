"""Numbers and times as a reader expects them, in the terminal and the HTML report alike."""

from pumpsched.clock import DAY, HOUR, MINUTE, format_clock, parse_time
from pumpsched.results.records import EvaluationRecord

OWN_CONTROLS = "Own controls"
THIS_SCHEDULE = "This schedule"


def money(amount: float, currency: str) -> str:
    return f"{amount:,.2f} {currency}".strip()


def number(value: float, digits: int = 0, sign: str = "") -> str:
    """With thousands marked, and never as minus zero."""
    return f"{value:{sign},.{digits}f}" if round(value, digits) else f"{0:.{digits}f}"


def duration(seconds: int) -> str:
    if seconds >= HOUR and not seconds % (HOUR // 2):
        return f"{seconds / HOUR:g} h"
    return (
        f"{seconds / MINUTE:g} min" if seconds > MINUTE and not seconds % MINUTE else f"{seconds} s"
    )


def moment(record: EvaluationRecord, seconds: float, joint: str = " ") -> str:
    """The clock time, to the minute, with its day where the horizon has several."""
    clock = round((seconds + parse_time(record.start_clock)) / MINUTE) * MINUTE
    day = f"{joint}day {clock // DAY + 1}" if record.horizon_seconds > DAY else ""
    return format_clock(clock) + day
