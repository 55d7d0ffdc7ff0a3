"""Placing a rate's charges on the horizon of one run."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby, pairwise

from pumpsched.clock import Span, format_clock
from pumpsched.errors import InputError
from pumpsched.tariff.bill import DemandCharge, EnergyStep
from pumpsched.tariff.calendar import Calendar, Piece, joined
from pumpsched.tariff.month import PEAK, RATCHET, Month
from pumpsched.tariff.prices import ZERO, Prices
from pumpsched.tariff.rate import Charge, Rate
from pumpsched.tariff.urdb import FLAT


def pieces_for(charges: Iterable[Charge], calendar: Calendar, source: str) -> list[Piece]:
    whens = [line.when for charge in charges for line in charge.lines]
    if not calendar.dated and any(when.needs_date for when in whens):
        raise InputError(
            f"{source}: the charges depend on the date. Set the tariff's 'day' to the day on "
            "which the run starts, such as tariff.day=2026-07-14."
        )
    return calendar.pieces(whens)


def first_tier_prices(charges: Sequence[Charge], calendar: Calendar, source: str) -> Prices:
    return Prices.from_steps(
        (piece.start, round(sum(line.tiers[0].price for line in lines if line), 12))
        for piece in pieces_for(charges, calendar, source)
        for lines in [[charge.line_at(piece) for charge in charges]]
    )


def energy_prices(
    rate: Rate, calendar: Calendar, so_far: float, demand: Sequence[DemandCharge]
) -> tuple[Prices, list[EnergyStep]]:
    """The price in the tier that the month has reached, and the steps that may still matter."""
    pieces = pieces_for(rate.energy, calendar, rate.source)
    for piece in pieces if rate.energy else ():
        if not any(charge.line_at(piece) for charge in rate.energy):
            day = f" on {piece.day:%A} {piece.day}" if calendar.dated else ""
            raise InputError(f"{rate.source}: no energy price at {format_clock(piece.clock)}{day}")
    prices, steps = first_tier_prices(rate.energy, calendar, rate.source), []
    for month, group in groupby(pieces, calendar.month_of):
        own = list(group)
        span = (own[0].start, own[-1].end)
        used = so_far if own[0].start == 0 else 0.0
        for (threshold, per_kw, in_order), by_piece in _changes(rate.energy, own, month).items():
            change = Prices.from_steps((p.start, by_piece.get(p.start, 0.0)) for p in pieces)
            peak = _billed_peak(demand, span) if per_kw else None
            reached = threshold if peak is None else threshold * demand[peak].paid_for
            if passed := used >= reached > 0:
                prices = prices.plus(change)
            if change != ZERO and (per_kw or not passed):
                steps.append(EnergyStep(span, used, threshold, change, in_order, peak, passed))
    return prices, steps


def _changes(
    charges: Sequence[Charge], pieces: list[Piece], month: date
) -> dict[tuple[float, bool, bool], dict[int, float]]:
    """For each threshold, by how much the price changes there in each piece."""
    changes: dict[tuple[float, bool, bool], dict[int, float]] = defaultdict(dict)
    for charge in charges:
        for piece in pieces:
            if line := charge.line_at(piece):
                days = monthrange(month.year, month.month)[1] if line.per_day else 1
                for below, above in pairwise(line.tiers):
                    own = changes[above.start * days, line.per_kw, charge.stacked]
                    own[piece.start] = own.get(piece.start, 0.0) + above.price - below.price
    return changes


def _billed_peak(demand: Sequence[DemandCharge], span: Span) -> int:
    return next(at for at, own in enumerate(demand) if own.name == FLAT and span in own.spans)


def demand_charges(
    charge: Charge, calendar: Calendar, month: Month, meter: str, source: str
) -> list[DemandCharge]:
    """One for each month or day in which the run meets the charge's hours."""

    def cycle_of(piece: Piece) -> date:
        return piece.day if charge.cycle == "day" else calendar.month_of(piece)

    pieces = pieces_for([charge], calendar, source)
    first, following = cycle_of(pieces[0]), cycle_of(calendar.after)
    # The month's one peak says nothing of today's.
    so_far = month.given(PEAK, meter, charge.name, by_name=charge.cycle == "day")
    month.hand_on(PEAK, meter, charge.name, (so_far or 0.0) if first == following else 0.0)
    ratchet, earlier, rolled = charge.ratchet, 0.0, 0.0
    if ratchet:
        earlier = month.given(RATCHET, meter, charge.name) or 0.0
        rolled = max(earlier, so_far or 0.0) if first.month in ratchet.months else earlier
        month.hand_on(RATCHET, meter, charge.name, earlier if first == following else rolled)
    placed = []
    for cycle, group in groupby(pieces, (lambda _: first) if charge.cycle == "run" else cycle_of):
        lines = {piece: line for piece in group if (line := charge.line_at(piece))}
        tiers = {line.tiers for line in lines.values()}
        if len(tiers) > 1:
            raise InputError(
                f"{source}: the demand charge '{charge.name}' has several prices for one peak, "
                "which is not supported. Give each price a name of its own."
            )
        if tiers:
            spans = joined(lines)
            share = ratchet.shares[cycle.month - 1] if ratchet else 0.0
            placed.append(
                DemandCharge(
                    name=charge.name,
                    spans=spans,
                    tiers=tiers.pop(),
                    windows=_windows(spans, charge.window, calendar),
                    peak_so_far=so_far if cycle == first else 0.0,
                    ratchet_floor=share * (earlier if cycle == first else rolled),
                    cycle=charge.cycle,
                    carried=cycle == following,
                    feeds_ratchet=bool(
                        ratchet and cycle != following and cycle.month in ratchet.months
                    ),
                )
            )
    return placed


def _windows(spans: tuple[Span, ...], length: int, calendar: Calendar) -> tuple[Span, ...]:
    """The meter's windows, which follow the clock, that meet the spans. The run's ends cut them."""
    starts = {
        at
        for start, end in (spans if length else ())
        for at in range(start - (start + calendar.start_clock) % length, end, length)
    }
    return tuple((max(at, 0), min(at + length, calendar.horizon)) for at in sorted(starts))
