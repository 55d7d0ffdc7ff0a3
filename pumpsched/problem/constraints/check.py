"""The shape of a check."""

from collections.abc import Callable, Iterable

from pumpsched.problem.day import Day
from pumpsched.problem.violation import Violation

Check = Callable[[Day], Iterable[Violation]]
