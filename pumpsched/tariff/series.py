"""Any timed columns, such as a demand forecast, as step functions over the horizon."""

from datetime import date, tzinfo
from pathlib import Path

from pumpsched.errors import InputError
from pumpsched.files.inline_table import InlineTable
from pumpsched.tables.timeline import date_of
from pumpsched.tariff.files import series_in, source_in
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.placement import place
from pumpsched.tariff.prices import Prices


def load_profile(
    path: Path | InlineTable,
    *,
    start_clock: int,
    horizon: int,
    day: date | None = None,
    zone: tzinfo | None = None,
) -> dict[str, Prices]:
    """Each numeric column by its heading. Times are read as a tariff's; values stay as written."""
    profiles = {}
    for series in series_in(source_in(path), day, zone)[1]:
        if series.name in profiles:
            raise InputError(f"{path}: two columns are headed '{series.name}'")
        placed = place(series, day, start_clock=start_clock, horizon=horizon)
        profiles[series.name] = Prices.from_steps(placed.steps)
    return profiles


def load_forecast(
    path: Path | InlineTable, tariff: TariffOptions | None, start_clock: int, horizon: int
) -> dict[str, Prices]:
    """On the tariff's clock, and from the tariff's day if the file has that date."""
    day, zone = (tariff.day, tariff.zone) if tariff else (None, None)
    steps = series_in(source_in(path), day, zone)[1][0].steps
    day = day if any(date_of(step.clock) == day for step in steps) else None
    return load_profile(path, start_clock=start_clock, horizon=horizon, day=day, zone=zone)
