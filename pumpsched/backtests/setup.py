"""What a backtest is asked to do: its network, its config and its days."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from pydantic import Field, field_validator

from pumpsched.clock import DAY, parse_duration
from pumpsched.errors import InputError
from pumpsched.experiments.task import Packer, Task
from pumpsched.network.model import Network
from pumpsched.options import Options
from pumpsched.problem.bill import bill_of
from pumpsched.run import advice
from pumpsched.run.config import Config, resolve_config
from pumpsched.run.job import MODEL_SOURCE, Job, Source, load_job
from pumpsched.run.search import with_method
from pumpsched.simulation.inspect import read_network
from pumpsched.tables.timeline import date_of
from pumpsched.tariff.files import series_in, source_in
from pumpsched.tariff.month import ENERGY, PEAK, RATCHET
from pumpsched.tariff.options import TariffOptions
from pumpsched.tariff.reading import covered_days

MOST_DAYS = 3660


class Period(Options):
    first: date | None = None
    last: date | None = None
    days: Annotated[int, Field(ge=1, le=MOST_DAYS)] | None = None

    @field_validator("first", "last", mode="before")
    @classmethod
    def _read_day(cls, day: Any) -> Any:
        try:
            return day and TariffOptions(day=day).day
        except ValueError:
            raise ValueError(
                f"write it as year-month-day, such as 2026-03-10, not '{day}'"
            ) from None


@dataclass(frozen=True)
class Setup:
    job: Job
    """Of the first day."""
    network: Network
    """As the user's file has it."""
    task: Task
    first: date
    last: date

    @property
    def has_ratchet(self) -> bool:
        bill = bill_of(self.job.problem)
        charges = (charge for site in bill.sites for charge in site.demand_charges)
        return RATCHET in bill.carry or any(charge.feeds_ratchet for charge in charges)

    def chains(self) -> list[list[date]]:
        """The days that follow from each other: a month's, unless a ratchet ties the months."""
        days = [self.first + timedelta(at) for at in range((self.last - self.first).days + 1)]
        if self.has_ratchet:
            return [days]
        return [list(month) for _, month in groupby(days, lambda day: (day.year, day.month))]


def load_setup(source: Source, period: Period, options: Mapping[str, Any]) -> Setup:
    """Everything that can be wrong with the input is found here, before any day is planned."""
    is_model = not isinstance(source, str | Path | Mapping) and not hasattr(source, "__fspath__")
    config = resolve_config(MODEL_SOURCE if is_model else source, options)
    if parse_duration(config.horizon) != DAY:
        raise InputError(f"horizon: a backtest plans a day at a time, not {config.horizon}")
    if period.last and period.days:
        raise InputError("give either the last day or the number of days")
    parts = config.tariff.parts() if config.tariff else []
    if any(part.day for part in parts if part is not config.tariff):
        raise InputError("tariff: a backtest moves from day to day, so no part may fix its 'day'")
    covered = _covered_days(config)
    first = period.first or (config.tariff and config.tariff.day) or (covered and covered[0])
    if not first:
        raise InputError(
            "the prices have no dates, so say when the backtest begins: --from 2026-03-01, "
            "or first= in Python"
        )
    month = {key: getattr(config.tariff, key, None) or 0 for key in (PEAK, ENERGY)}
    dated = {f"tariff.{key}": value for key, value in {"day": first, **month}.items()}
    _check_covered(first, covered)
    job = load_job(source, {**options, **dated})
    advice.refuse_if_pointless(job.problem, searching=True)
    with_method(job.config)
    if covered and job.problem.network.times.start_clock and covered[0] < covered[1]:
        covered = covered[0], covered[1] - timedelta(1)  # A day then reaches into the next.
    last = period.last or (period.days and first + timedelta(period.days - 1))
    last = last or (covered[1] if covered else _end_of_month(first))
    if not 0 <= (last - first).days < MOST_DAYS:
        raise InputError(f"the last day, {last}, must be within ten years after the first, {first}")
    _check_covered(last, covered)
    return Setup(job, read_network(job.file, config.model.epanet), _packed(job), first, last)


def _covered_days(config: Config) -> tuple[date, date] | None:
    """Those that every dated file has. A forecast of one day is the same every day."""
    spans = [config.tariff and covered_days(config.tariff)]
    if config.demand.forecast:
        zone = config.tariff.zone if config.tariff else None
        steps = series_in(source_in(config.demand.forecast), None, zone)[1][0].steps
        end = steps[-1].clock + steps[-1].end - steps[-1].start
        begins, after = date_of(steps[0].clock + DAY - 1), date_of(end)
        if end - steps[0].clock > DAY:
            if not begins or not after:
                raise InputError(
                    f"{config.demand.forecast}: demands for several days need dates, such as "
                    "2026-03-10 07:00"
                )
            spans.append((begins, after - timedelta(1)))
    if not (dated := [span for span in spans if span]):
        return None
    first, last = max(span[0] for span in dated), min(span[1] for span in dated)
    if last < first:
        raise InputError("the files of prices and demands have no whole day in common")
    return first, last


def _check_covered(day: date, covered: tuple[date, date] | None) -> None:
    if covered and not covered[0] <= day <= covered[1]:
        raise InputError(
            f"{day} cannot be planned: the dated files have enough for the days from "
            f"{covered[0]} to {covered[1]}"
        )


def _end_of_month(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _packed(job: Job) -> Task:
    """The network goes as it was read, so that a WNTR model will do too."""
    with TemporaryDirectory(prefix="pumpsched-") as folder:
        name = Path(job.file.source).name if job.file.source != MODEL_SOURCE else "model.inp"
        (path := Path(folder, name)).write_bytes(job.file.to_bytes())
        unused = {"control_room": False, "water_age": False}
        task = Packer().pack(job.config.model_copy(update={"network": str(path), **unused}))
    if "change_cost" in job.config.model_fields_set:
        return task
    # Yesterday's plan is only where the search begins: nobody has been told to follow it.
    return replace(task, config=task.config | {"change_cost": 0})
