"""A backtest for the terminal, and as rows for tables."""

from collections.abc import Iterator
from typing import Any

from pumpsched.report.text import money
from pumpsched.results.backtest import BacktestRecord, LowestPressure, PeriodRecord, SideTotal

Row = dict[str, Any]


def headline(record: BacktestRecord) -> str:
    total = record.total
    share = "" if total.net_saving_percent is None else f" ({abs(total.net_saving_percent):.1f}%)"
    amount = money(abs(total.net_saving), record.currency) + share
    outcome = f"saved {amount}" if total.net_saving >= 0 else f"cost {amount} more"
    return (
        f"Over {_days(total.days)}, daily plans would have {outcome} against the own controls, "
        "net of stored water."
    )


def days_account(record: BacktestRecord) -> str:
    total = record.total
    planned = total.days - total.days_without_plan - total.days_own_controls_best
    if planned == total.days:
        return "Every day had a plan that kept the limits."
    reasons = {
        "with no feasible plan": total.days_without_plan,
        "on which nothing cheaper was found": total.days_own_controls_best,
    }
    own = " and ".join(f"{_days(count)} {why}" for why, count in reasons.items() if count)
    return f"Plans ran on {_days(planned)}. The own controls ran on {own}."


def unfinished(record: BacktestRecord) -> str:
    missing = record.days_missing
    return f"Unfinished: the figures leave out {_days(missing)}." if missing else ""


def summary(record: BacktestRecord) -> Iterator[str]:
    yield f"Backtest of {record.network}, {record.first} to {record.last}"
    yield from filter(None, [unfinished(record), *record.errors])
    yield headline(record)
    yield days_account(record)
    yield from (f"Warning: {caution}" for caution in record.cautions)
    table: list[tuple[str, ...]] = [
        ("Month", "Days", "No plan", "Own controls", "Plans", "Net saving")
    ]
    for period in [*record.months, *[record.total] * (len(record.months) > 1)]:
        amounts = (f"{own:,.2f}" for own in (period.own.bill, period.plan.bill, period.net_saving))
        table.append((period.name, str(period.days), str(period.days_without_plan), *amounts))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        yield "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    plan, own, unit = record.total.plan, record.total.own, record.units["length"]
    for tank, lowest in plan.lowest_levels.items():
        yield (
            f"Lowest level of {tank}: {lowest.level:.2f} {unit} on {lowest.day} "
            f"(own controls: {own.lowest_levels[tank].level:.2f})"
        )
    if plan.lowest_pressure and own.lowest_pressure:
        yield (
            f"Lowest pressure: {pressure_text(plan.lowest_pressure, record)} "
            f"(own controls: {own.lowest_pressure.pressure:.1f})"
        )
    yield from (f"Note: {note}" for note in record.notes)


def pressure_text(lowest: LowestPressure, record: BacktestRecord) -> str:
    return f"{lowest.pressure:.1f} {record.units['pressure']} at {lowest.node} on {lowest.day}"


def charge_kinds(record: BacktestRecord) -> list[str]:
    """Those that cost either side anything, and energy in any case."""
    sides = (record.total.own.charges, record.total.plan.charges)
    return list(dict.fromkeys(["energy", *(kind for own in sides for kind in own if own[kind])]))


def month_rows(record: BacktestRecord) -> list[Row]:
    return [_month_row(month, charge_kinds(record)) for month in record.months]


def _month_row(month: PeriodRecord, kinds: list[str]) -> Row:
    def figures(side: SideTotal) -> Row:
        return {
            "bill": side.bill,
            **{f"{kind.replace(' ', '_')}_cost": side.charges.get(kind, 0.0) for kind in kinds},
            "stored_water_value": side.stored_water_value,
            "energy_kwh": side.energy_kwh,
            "peak_kw": side.peak_kw,
            "starts": side.starts,
            "lowest_pressure": side.lowest_pressure and side.lowest_pressure.pressure,
            **{f"lowest_level_{tank}": own.level for tank, own in side.lowest_levels.items()},
        }

    shared = month.model_dump(exclude={"name", "plan", "own"})
    return _rounded(
        {"month": month.name} | shared | _paired(*map(figures, (month.plan, month.own)))
    )


def day_rows(record: BacktestRecord) -> list[Row]:
    rows = []
    for day in record.days:
        plan, own = (
            {
                "cost": side.cost,
                "energy_kwh": sum(side.hourly_kwh),
                "peak_kw": side.peak_kw,
                "starts": side.starts,
                "lowest_pressure": side.pressure and side.pressure.pressure,
                **{f"lowest_level_{tank}": own.lowest for tank, own in side.tanks.items()},
                **{f"end_level_{tank}": level for tank, level in side.after.levels.items()},
            }
            for side in (day.plan, day.own)
        )
        first = {"day": day.day.isoformat(), "ran": day.ran}
        rows.append(_rounded(first | _paired(plan, own) | {"cause": day.cause}))
    return rows


def _paired(plan: Row, own: Row) -> Row:
    return {
        f"{side}_{key}": row[key] for key in plan for side, row in (("plan", plan), ("own", own))
    }


def _rounded(row: Row) -> Row:
    return {key: round(own, 4) if isinstance(own, float) else own for key, own in row.items()}


def _days(count: int) -> str:
    return f"{count:,} day{'' if count == 1 else 's'}"
