"""Where in each period a pump runs, given for how long, so as to start it seldom."""

import math
from collections.abc import Sequence
from functools import lru_cache

from pumpsched.clock import DAY, MINUTE, Span
from pumpsched.problem.problem import Problem, ScheduledLink
from pumpsched.schedule import Run, Runs

_BRIEF = 2 * MINUTE
"""No run or rest this short is worth a start, whatever the limits say."""


class _Block:
    """Pieces of (seconds, speed) that follow one another without a stop."""

    __slots__ = ("end", "pieces", "start")

    def __init__(self, start: int, seconds: int, speed: float | None) -> None:
        self.start, self.end, self.pieces = start, start + seconds, [(seconds, speed)]


class Placement:
    """Keeps the time that the pump spends at each speed, and chooses only when that is."""

    def __init__(
        self, problem: Problem, link: ScheduledLink, periods: list[Span], *, join: bool
    ) -> None:
        self._periods, self._horizon, self._join = periods, problem.horizon, join
        self._step = problem.schedule_step or 1
        self._initial = link.initial
        self._daily_starts = problem.daily_starts(link)
        self._longest_run = link.max_run or math.inf
        self._shortest_run = max(link.min_run or 0, _BRIEF)
        self._shortest_rest = max(link.min_rest or 0, _BRIEF)
        # Most candidates differ from an earlier one in a few pumps only.
        self.runs = lru_cache(maxsize=256)(self._runs)

    def _runs(self, seconds: Sequence[int], speeds: Sequence[float | None]) -> Runs:
        blocks = self._place(seconds, speeds)
        while self._join and len(blocks) > 1 and (gaps := self._gaps_to_close(blocks)):
            self._close_the_easiest(blocks, gaps)
        runs: list[Run] = []
        for block in blocks:
            time = block.start
            for length, speed in block.pieces:
                goes_on = time > block.start and runs[-1].speed == speed
                runs.append(Run(runs.pop().start if goes_on else time, time + length, speed))
                time += length
        return tuple(runs)

    def _place(self, seconds: Sequence[int], speeds: Sequence[float | None]) -> list[_Block]:
        """A part carries on a run that reaches its period, or else leads into the next period."""
        blocks: list[_Block] = []
        was_on = self._initial.on if self._initial else seconds[-1] > 0
        for (start, end), length, speed in zip(self._periods, seconds, speeds, strict=True):
            if not length:
                continue
            if blocks and blocks[-1].end == start:
                blocks[-1].end += length
                blocks[-1].pieces.append((length, speed))
            elif start == 0 and was_on:
                blocks.append(_Block(0, length, speed))
            else:
                blocks.append(_Block((end - length) // self._step * self._step, length, speed))
        return blocks

    def _gaps_to_close(self, blocks: list[_Block]) -> Sequence[int]:
        """The gaps whose closing would help to meet a limit. Gap `i` lies before block `i`."""
        wraps = not self._initial and blocks[0].start == 0 and blocks[-1].end == self._horizon
        free = int(wraps or bool(self._initial and self._initial.on and blocks[0].start == 0))
        if self._daily_starts is not None:
            days = [block.start // DAY for block in blocks[free:]]
            for day, limit in enumerate(self._daily_starts):
                if days.count(day) > limit:
                    first = days.index(day) + free
                    last = min(first + days.count(day), len(blocks) - 1)
                    return range(max(first, 1), last + 1)
        lengths = [block.end - block.start for block in blocks]
        if wraps:
            lengths[0] = lengths[-1] = lengths[0] + lengths[-1]
        elif free and self._initial:
            lengths[0] += self._initial.seconds or 0
        return [
            gap
            for gap in range(1, len(blocks))
            if min(lengths[gap - 1], lengths[gap]) < self._shortest_run
            or blocks[gap].start - blocks[gap - 1].end < self._shortest_rest
        ]

    def _close_the_easiest(self, blocks: list[_Block], gaps: Sequence[int]) -> None:
        """Slide a block up to its longer neighbour, where that moves the least pumping least."""

        def effort(gap: int) -> tuple[bool, int]:
            left, right = blocks[gap - 1], blocks[gap]
            before, after = left.end - left.start, right.end - right.start
            return before + after > self._longest_run, min(before, after) * (right.start - left.end)

        gap = min(gaps, key=effort)
        left, right = blocks[gap - 1], blocks.pop(gap)
        rest = right.start - left.end
        if left.end - left.start < right.end - right.start:
            left.start, left.end = left.start + rest, right.end
        else:
            left.end = right.end - rest
        left.pieces += right.pieces
