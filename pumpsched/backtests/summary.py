"""From a backtest's days to the bills of its months."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean

from pumpsched.backtests.setup import Setup
from pumpsched.clock import format_clock
from pumpsched.results.backtest import (
    BacktestRecord,
    DayRecord,
    LowestLevel,
    PeriodRecord,
    SideTotal,
)
from pumpsched.run import advice
from pumpsched.version import __version__

_LOW_SHARE = 0.1
"""Of a tank's height. A single plan is warned of below this too."""
_EMPTY = 1e-3
"""Above the least level, in the file's unit: EPANET shuts a tank a hair short of it."""


def summarize(setup: Setup, days: Sequence[DayRecord], errors: list[str]) -> BacktestRecord:
    problem, days = setup.job.problem, sorted(days, key=lambda record: record.day)
    units = problem.network.units
    months = [list(own) for _, own in groupby(days, lambda record: f"{record.day:%Y-%m}")]
    total = _period("all", months)
    return BacktestRecord(
        network=problem.name,
        currency=problem.tariff.currency,
        units={kind: getattr(units, kind) for kind in ("length", "volume", "pressure")},
        start_clock=format_clock(problem.network.times.start_clock),
        first=setup.first,
        last=setup.last,
        tank_ranges={tank.id: (tank.min_level, tank.max_level) for tank in problem.network.tanks},
        total=total,
        months=[_period(f"{month[0].day:%Y-%m}", [month]) for month in months],
        days=days,
        errors=sorted(errors),
        cautions=list(_cautions(setup, total)),
        notes=list(filter(None, _notes(setup, days))),
        config=setup.job.config.as_json(),
        version=__version__,
    )


def _period(name: str, months: list[list[DayRecord]]) -> PeriodRecord:
    days = [day for month in months for day in month]
    plan, own = _side(months, "plan"), _side(months, "own")
    own_net = own.bill - own.stored_water_value
    net_saving = own_net - (plan.bill - plan.stored_water_value)
    ran = Counter(day.ran for day in days)
    return PeriodRecord(
        name=name,
        days=len(days),
        days_without_plan=ran["own controls, no feasible plan"],
        days_own_controls_best=ran["own controls, the best found"],
        plan=plan,
        own=own,
        saving=own.bill - plan.bill,
        net_saving=net_saving,
        net_saving_percent=100 * net_saving / abs(own_net) if own_net else None,
    )


def _side(months: list[list[DayRecord]], side: str) -> SideTotal:
    """Both sides' stored water has one price: the month's mean under the own controls."""
    days = {day.day: getattr(day, side) for month in months for day in month}
    tanks = months[0][0].own.tanks
    charges: dict[str, float] = {}
    for own in days.values():
        charges |= {kind: charges.get(kind, 0.0) + cost for kind, cost in own.charges.items()}
    lowest = {
        tank: min((own.tanks[tank].lowest, day) for day, own in days.items()) for tank in tanks
    }
    pressures = [own.pressure for own in days.values() if own.pressure]
    return SideTotal(
        bill=sum(charges.values()),
        charges=charges,
        stored_water_value=sum(
            fmean(day.own.tanks[tank].water_value for day in month)
            * sum(days[day.day].tanks[tank].volume_change for day in month)
            for month in months
            for tank in tanks
        ),
        energy_kwh=sum(sum(own.hourly_kwh) for own in days.values()),
        peak_kw=max(own.peak_kw for own in days.values()),
        starts=sum(own.starts for own in days.values()),
        lowest_levels={t: LowestLevel(level=level, day=day) for t, (level, day) in lowest.items()},
        lowest_pressure=min(pressures, key=lambda own: own.pressure, default=None),
    )


def _cautions(setup: Setup, total: PeriodRecord) -> Iterator[str]:
    job = setup.job
    tanks, lowest = job.problem.network.tanks, total.plan.lowest_levels
    low = [t.id for t in tanks if lowest[t.id].level < t.min_level + _LOW_SHARE * t.height]
    if low and job.config.preset != "operator":
        yield (
            f"The plans take {advice.listing(low)} below 10% full. For a saving that an operator "
            "could have had, use the operator preset."
        )
    empty = [t.id for t in tanks if total.own.lowest_levels[t.id].level <= t.min_level + _EMPTY]
    if empty:
        yield (
            f"The own controls run {advice.listing(empty)} dry, so the model cannot show what "
            "operators really did on those days, and their bill is too low."
        )


def _notes(setup: Setup, days: Sequence[DayRecord]) -> Iterator[str]:
    job = setup.job
    yield job.notice
    for side, name in (("plan", "the plans'"), ("own", "the own controls'")):
        if count := sum(getattr(day, side).estimated for day in days):
            yield (
                f"On {count} day(s), {name} cost is an estimate: EPANET could not balance some "
                "steps, and they were given the power of the step before."
            )
    counts = Counter((day.day.year, day.day.month) for day in days)
    is_partial = any(count < monthrange(*month)[1] for month, count in counts.items())
    if is_partial and any(day.own.charges.get("demand") for day in days):
        yield (
            "A part of a month bears the whole month's demand charges, so they weigh more here "
            "than on a real bill."
        )
    yield (
        "Each plan knew its day's prices and demand exactly. A real forecast errs, which takes "
        "some of the saving away."
    )
    yield f"The tariff on {setup.first}: {advice.tariff_description(job.problem)}"
    yield from job.problem.tariff.notes
