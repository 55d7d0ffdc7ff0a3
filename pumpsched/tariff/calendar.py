"""When a line of a rate applies, and the dates and clock times that a run passes through."""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from pumpsched.clock import DAY, MINUTE, Span

SUNDAY, HOLIDAY = 6, 7
EVERY_DAY = frozenset(range(7))

_CLOCK_CHANGES_EVERY = 15 * MINUTE
"""Every zone changes its clocks on a quarter-hour."""
_ANY_DAY = date(2001, 1, 1)

MonthDay = tuple[int, int]
Holiday = Callable[[date], bool]


class Piece(NamedTuple):
    """A part of the run within one date, over which the clock runs evenly from `clock`."""

    start: int
    end: int
    day: date
    clock: int
    holiday: bool


class When(NamedTuple):
    dates: tuple[tuple[MonthDay, MonthDay], ...] = ()
    """First and last days, which may lie on either side of the new year. Empty for all year."""
    days: frozenset[int] = EVERY_DAY
    """0 is Monday. A holiday counts as a Sunday, and as HOLIDAY."""
    hours: tuple[Span, ...] = ((0, DAY),)
    in_force: tuple[date, date] | None = None

    @property
    def needs_date(self) -> bool:
        return bool(self.dates or self.in_force) or not self.days >= EVERY_DAY

    def holds(self, piece: Piece) -> bool:
        day, today = piece.day, (piece.day.month, piece.day.day)
        kinds = {SUNDAY, HOLIDAY} if piece.holiday else {day.weekday()}
        in_season = not self.dates or any(
            first <= today <= last if first <= last else not last < today < first
            for first, last in self.dates
        )
        return (
            in_season
            and bool(kinds & self.days)
            and any((piece.clock - start) % DAY < end - start for start, end in self.hours)
            and (not self.in_force or self.in_force[0] <= day <= self.in_force[1])
        )


def whole_months(first: int, last: int) -> tuple[MonthDay, MonthDay]:
    return (first, 1), (last, 31)


class Calendar:
    """With a zone, the clock follows real elapsed time through a change of the clocks."""

    def __init__(
        self,
        day: date | None,
        start_clock: int,
        horizon: int,
        zone: tzinfo | None = None,
        holidays: Iterable[Holiday] = (),
    ) -> None:
        self.dated, self.start_clock, self.horizon = day is not None, start_clock % DAY, horizon
        self._zone = zone if day and zone else UTC
        self._holidays = tuple(holidays)
        midnight = datetime.combine(day or _ANY_DAY, datetime.min.time(), self._zone)
        self._begin = (midnight + timedelta(seconds=self.start_clock)).astimezone(UTC)
        step = DAY if self._zone is UTC else _CLOCK_CHANGES_EVERY
        starts, before = [], None
        for start in [0, *range(step - self.start_clock % step, horizon, step)]:
            moment = self._local(start)
            if (state := (moment.date(), moment.utcoffset())) != before:
                starts.append(start)
            before = state
        self._stretches = [self._piece(*span) for span in pairwise([*starts, horizon])]
        self.after = self._piece(horizon, horizon)
        """Where the next run begins."""

    def pieces(self, whens: Iterable[When] = ()) -> list[Piece]:
        """The run, cut wherever one of `whens` may begin or end."""
        edges = sorted({edge % DAY for when in whens for span in when.hours for edge in span})
        pieces = []
        for whole in self._stretches:
            shift = whole.clock - whole.start
            cuts = [at for edge in edges if whole.start < (at := edge - shift) < whole.end]
            pieces += [
                whole._replace(start=start, end=end, clock=start + shift)
                for start, end in pairwise([whole.start, *cuts, whole.end])
            ]
        return pieces

    def month_of(self, piece: Piece) -> date:
        """An undated run stays within one month."""
        return piece.day.replace(day=1) if self.dated else _ANY_DAY

    def clock_at(self, elapsed: int) -> int:
        return self._piece(elapsed, elapsed).clock

    def _local(self, elapsed: int) -> datetime:
        return (self._begin + timedelta(seconds=elapsed)).astimezone(self._zone)

    def _piece(self, start: int, end: int) -> Piece:
        moment = self._local(start)
        day, clock = moment.date(), (moment.hour * 60 + moment.minute) * 60 + moment.second
        return Piece(start, end, day, clock, any(falls_on(day) for falls_on in self._holidays))


def joined(pieces: Iterable[Piece]) -> tuple[Span, ...]:
    spans: list[Span] = []
    for piece in pieces:
        start = spans.pop()[0] if spans and spans[-1][1] == piece.start else piece.start
        spans.append((start, piece.end))
    return tuple(spans)
