"""How much work a process may still do in its turn."""

from collections.abc import Callable
from math import inf
from time import time

from pumpsched.algorithms.interface import StopSearch

_EVALUATIONS_TO_FINISH = 12


class Allowance:
    def __init__(self) -> None:
        self.cancelled: Callable[[], bool] = lambda: False
        self.renew(inf, inf)

    def renew(self, evaluations: float, deadline: float, late: bool = False) -> None:
        """`deadline` is on the wall clock, which processes share."""
        self.evaluations = self.solves = 0
        self._most_evaluations, self._deadline = evaluations, deadline
        self.solver_failures: list[str] = []
        self.late = late
        """Whether much of the whole budget is gone."""

    @property
    def seconds_left(self) -> float:
        return self._deadline - time()

    @property
    def few_runs_left(self) -> bool:
        return self._most_evaluations - self.evaluations < _EVALUATIONS_TO_FINISH

    def count_solve(self) -> None:
        self.solves += 1
        if time() > self._deadline or self.cancelled():
            raise StopSearch

    def count_runs(self, runs: int) -> None:
        spent = self.evaluations + runs > self._most_evaluations
        if spent or time() > self._deadline or self.cancelled():
            raise StopSearch
        self.evaluations += runs
