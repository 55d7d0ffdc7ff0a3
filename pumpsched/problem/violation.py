"""A broken limit: which, where and by how much."""

from typing import NamedTuple

from pumpsched.clock import format_clock, format_time


class Violation(NamedTuple):
    constraint: str
    where: str
    amount: float
    unit: str
    severity: float
    """What the ranking adds up: above 0, and about 1 when gross."""
    wording: str
    """A template over where, amount, unit, time and detail: filled in only when shown."""
    time: int | None = None
    detail: object = None
    demand_factor: float = 1.0

    @property
    def message(self) -> str:
        return self.in_clock_time(0)

    def in_clock_time(self, start_clock: int) -> str:
        """The message, for a horizon that begins at the given time of day."""
        time = ""
        if self.time is not None:
            time = format_time(self.time)
            if start_clock:
                time = f"{format_clock(start_clock + self.time)} ({time} into the run)"
        size = abs(self.amount)
        amount = f"{self.amount:,.0f}" if size >= 100 else f"{self.amount:.3g}"
        text = self.wording.format(
            where=self.where, amount=amount, unit=self.unit, time=time, detail=self.detail
        )
        if self.demand_factor != 1:
            return f"{text}, with demand at {self.demand_factor:.1%} of the forecast"
        return text
