"""How much work a process may still do in its turn."""

from collections.abc import Callable
from math import inf
from time import time

from pumpsched.algorithms.interface import StopSearch
from pumpsched.auto.params import PARAMS


class Allowance:
    def __init__(self) -> None:
        self.cancelled: Callable[[], bool] = lambda: False
        self.renew(inf, inf)

    def renew(self, evaluations: float, deadline: float, share_used: float = 0.0) -> None:
        """`deadline` is on the wall clock, which processes share."""
        self.evaluations = self.solves = 0
        self._most_evaluations, self._deadline = evaluations, deadline
        self.solver_failures: list[str] = []
        self.share_used = share_used
        """Of the whole budget."""

    @property
    def seconds_left(self) -> float:
        return self._deadline - time()

    @property
    def few_runs_left(self) -> bool:
        return self._most_evaluations - self.evaluations < PARAMS.search.evaluations_to_finish

    def out_of_time(self) -> bool:
        return time() > self._deadline or self.cancelled()

    def count_solve(self) -> None:
        self.solves += 1
        if self.out_of_time():
            raise StopSearch

    def count_runs(self, runs: int) -> None:
        spent = self.evaluations + runs > self._most_evaluations
        if spent or self.out_of_time():
            raise StopSearch
        self.evaluations += runs
