"""Any timed columns, such as a demand forecast, as step functions over the horizon."""

from datetime import date
from pathlib import Path

from pumpsched.errors import InputError
from pumpsched.tables.series import find_series
from pumpsched.tables.table import read_table
from pumpsched.tariff.placement import place
from pumpsched.tariff.prices import Prices


def load_profile(
    path: Path, *, start_clock: int, horizon: int, day: date | None = None
) -> dict[str, Prices]:
    """Each numeric column by its heading. Times are read as a tariff's; values stay as written."""
    profiles = {}
    for series in find_series(read_table(path), day)[1]:
        if series.name in profiles:
            raise InputError(f"{path}: two columns are headed '{series.name}'")
        placed = place(series, day, start_clock=start_clock, horizon=horizon)
        profiles[series.name] = Prices.from_steps(placed.steps)
    return profiles
