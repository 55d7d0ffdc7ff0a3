"""One link's starts and stops as rows of a program: at most one switch in a period."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pumpsched.auto.model.program import Program
from pumpsched.auto.params import PARAMS
from pumpsched.clock import DAY, HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.problem import ScheduledLink
from pumpsched.schedule import overlap


class Commitment:
    def __init__(
        self,
        program: Program,
        link: ScheduledLink,
        daily_starts: Sequence[int] | None,
        edges: Sequence[int],
        whole: Sequence[bool],
        price: float,
    ) -> None:
        """In a `whole` period it is on or off throughout. `price` is for breaking a limit."""
        self._program, self._link, self._edges, self._price = program, link, edges, price
        self._count = count = len(edges) - 1
        self._hours = (np.diff(edges) / HOUR).tolist()
        ends = [program.variable(0, 0, 1, integer=True) for _ in range(count)]
        first = program.variable(0, link.initial.on, link.initial.on) if link.initial else ends[-1]
        self.on = [first, *ends]
        """Whether it is on just before each edge."""
        self.shares = [
            end if is_whole else program.variable(0, 0, 1)
            for end, is_whole in zip(ends, whole, strict=True)
        ]
        self.starts = [program.variable(1e-4 * price, 0, 1) for _ in range(count)]
        for period, (share, start) in enumerate(zip(self.shares, self.starts, strict=True)):
            before, after = self.on[period : period + 2]
            program.row([(start, 1), (before, 1), (after, -1)], 0)
            program.row([(start, 1), (before, 1)], high=1)
            program.row([(start, 1), (after, -1)], high=0)
            if share != after:
                program.row([(share, 1), (before, -1), (start, -1)], high=0)
                program.row([(share, 1), (after, -1), (start, 1)], 0)
            for spans, bounds, value in (
                (link.unavailable, program.highs, 0),
                (link.must_run, program.lows, 1),
            ):
                if overlap(spans, (edges[period], edges[period + 1])):
                    bounds[share] = bounds[after] = value
        for day, most in enumerate(daily_starts or ()):
            program.row(
                self.starts_on(day), high=most, price=PARAMS.merit.start_fault_hours * price
            )
        if link.max_run:
            self._limit_runs(link.max_run / HOUR)
        for running, least in ((True, link.min_run), (False, link.min_rest)):
            if least:
                self._hold(running, least / HOUR)

    def starts_on(self, day: int) -> list[tuple[int, float]]:
        return [
            (start, 1)
            for start, edge in zip(self.starts, self._edges, strict=False)
            if edge // DAY == day
        ]

    def _covering(self, first: int, hours: float) -> tuple[list[int], bool]:
        """The periods from `first` that together exceed `hours`, and whether there are enough."""
        periods, total = [], 0.0
        for period in range(first, self._count if self._link.initial else first + self._count):
            periods.append(period % self._count)
            total += self._hours[periods[-1]]
            if total > hours + 1e-9:
                return periods, True
        return periods, False

    def _limit_runs(self, hours: float) -> None:
        state = self._link.initial
        allowances = [(first, hours) for first in range(self._count)]
        if state and state.on and state.seconds:
            allowances.append((0, max(hours - state.seconds / HOUR, 0)))
        for first, allowed in allowances:
            periods, enough = self._covering(first, allowed)
            if enough:
                terms = [(self.shares[period], self._hours[period]) for period in periods]
                self._program.row(
                    terms, high=allowed, price=PARAMS.merit.length_fault_hours * self._price
                )

    def _hold(self, running: bool, hours: float) -> None:
        """After a start, or after a stop, it stays so for `hours`."""
        program, state, price = (
            self._program,
            self._link.initial,
            PARAMS.merit.length_fault_hours * self._price,
        )
        sign, base = (1, 0) if running else (-1, 1)
        for first in range(self._count):
            switch = [(self.starts[first], -1.0)]
            if not running:
                switch += [(self.on[first], -1), (self.on[first + 1], 1)]
            periods, enough = self._covering(first, hours - 1e-6)
            for period in periods[1:-1]:
                program.row([(self.on[period + 1], sign), *switch], -base, price=price)
            periods, enough = self._covering(
                first,
                hours + self._hours[first] * (self.shares[first] != self.on[first + 1]) - 1e-6,
            )
            length = sum(self._hours[period] for period in periods)
            terms = [(self.shares[period], sign * self._hours[period]) for period in periods]
            needed = hours if enough else min(hours, length - self._hours[first])
            program.row(terms + [(v, by * needed) for v, by in switch], -base * length, price=price)
        if (
            state
            and state.on == running
            and state.seconds is not None
            and (left := hours - state.seconds / HOUR) > 0
        ):
            for period in self._covering(0, left - 1e-6)[0]:
                program.row([(self.shares[period], sign)], 1 - base, price=price)

    def fixed_to(self, spans: list[Span]) -> dict[int, float]:
        """Its integer variables for these runs. One within a period is kept at the period's end."""
        values = {}
        for variable, (start, end) in zip(self.on[1:], pairwise(self._edges), strict=True):
            on = any(first < end <= last or start < first < last < end for first, last in spans)
            values[variable] = float(
                min(max(on, self._program.lows[variable]), self._program.highs[variable])
            )
        return values

    def spans(self, solution: Floats) -> Iterator[tuple[int, Span]]:
        """Each period in which it runs, and when."""
        for period, share in enumerate(solution[self.shares].tolist()):
            start, end = self._edges[period : period + 2]
            seconds = round(share * (end - start))
            if seconds:
                yield (
                    period,
                    (start, start + seconds)
                    if solution[self.on[period]] > 0.5
                    else (end - seconds, end),
                )
