"""The shape of a check."""

from collections.abc import Callable, Iterator

from pumpsched.problem.day import Day
from pumpsched.problem.violation import Violation

Check = Callable[[Day], Iterator[Violation]]
