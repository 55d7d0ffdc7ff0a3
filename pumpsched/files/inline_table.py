"""A pandas table given in place of a file."""

from datetime import timedelta
from numbers import Real
from typing import Any

from pydantic import model_validator

from pumpsched.clock import HOUR, format_time
from pumpsched.options import Options, is_pandas


class InlineTable(Options):
    """Held as CSV text, so that it is read as a file would be, and a stored config repeats it."""

    csv: str

    def __str__(self) -> str:
        return "the table"

    @model_validator(mode="wrap")
    @classmethod
    def _from_pandas(cls, data: Any, validate: Any) -> Any:
        if is_pandas(data, "Series"):
            data = data.to_frame("total" if data.name is None else data.name)
        if is_pandas(data, "DataFrame"):
            data = {"csv": _as_csv(data)}
        if not isinstance(data, dict | cls):
            raise ValueError(f"expected a file or a pandas table, not {type(data).__name__}")
        return validate(data)


def _as_csv(frame: Any) -> str:
    """The times are the index, unless that only counts rows and a column has them."""
    if frame.empty:
        raise ValueError("the table is empty")
    if is_pandas(frame.index, "RangeIndex") and frame.index.name is None:
        for name, column in frame.items():
            if column.dtype.kind not in "iuf" or str(name).lower() in ("time", "hour", "hours"):
                frame = frame.set_index(name)
                break
    return str(frame.set_axis([_time(label) for label in frame.index]).to_csv(index_label="time"))


def _time(label: Any) -> str:
    if isinstance(label, timedelta):
        return format_time(label.total_seconds())
    if not isinstance(label, Real):
        return str(label.to_timestamp() if hasattr(label, "to_timestamp") else label)
    # Beyond 24 the numbers could as well count quarter-hours, or seconds.
    if not 0 <= float(label) <= 24:
        raise ValueError(
            f"the table's index has {label}, which is no hour of the day. "
            "Give it a DatetimeIndex or a TimedeltaIndex."
        )
    return format_time(float(label) * HOUR)
