"""How good a candidate is, in the few numbers that a search needs."""

from typing import NamedTuple


class Score(NamedTuple):
    rank: tuple[float, ...]
    """Lower is better. Under Deb's rules: each constraint's violation in turn, then the cost."""

    cost: float

    violation: float
    """All violations added up, each scaled so that 1 is gross. It is 0 only when feasible."""

    @property
    def feasible(self) -> bool:
        return self.violation == 0
