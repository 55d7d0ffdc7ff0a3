"""Random changes to a schedule's runs."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.periods import price_changes
from pumpsched.auto.polish.runs import rebuilt
from pumpsched.clock import HOUR, Span
from pumpsched.schedule import Run, Schedule, gaps, on_spans, tidy, without

Item = TypeVar("Item")


class Mover:
    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._horizon, self._step = model.problem.horizon, model.problem.schedule_step or 1
        groups = model.survey.groups
        self._partners = {link: group.links for group in groups for link in group.links}
        self._twins = {link: kind for group in groups for kind in group.kinds for link in kind}
        self._landmarks = sorted(price_changes(model.problem))

    def changed(self, schedule: Schedule, seconds: float) -> Schedule:
        """One or more random moves, each of about `seconds`."""
        spans = [on_spans(runs) for runs in schedule]
        moves = (
            self._resize,
            self._slide,
            self._trade,
            self._hand_over,
            self._add,
            self._remove,
            self._swap,
        )
        link = int(self._rng.integers(len(spans)))
        for _ in range(self._rng.geometric(0.6)):
            length = max(round(self._rng.exponential(seconds) / self._step), 1) * self._step
            self._pick(moves)(spans, link, length)
            link = self._pick(self._partners[link])
        return rebuilt(self._model, schedule, spans)

    def jittered(self, schedule: Schedule, seconds: float) -> Schedule:
        """A few edges moved a little."""
        spans = [on_spans(runs) for runs in schedule]
        for _ in range(self._rng.geometric(0.4)):
            length = max(round(self._rng.exponential(seconds) / self._step), 1) * self._step
            self._pick((self._resize, self._slide, self._trade))(
                spans, int(self._rng.integers(len(spans))), length
            )
        return rebuilt(self._model, schedule, spans)

    def _pick(self, items: Sequence[Item]) -> Item:
        return items[int(self._rng.random() * len(items))]

    def _resize(self, spans: list[list[Span]], link: int, length: int, sign: int = 0) -> None:
        if own := spans[link]:
            at, by = self._rng.integers(len(own)), length * (sign or self._pick((1, -1)))
            start, end = own[at]
            own[at] = (start - by, end) if self._rng.random() < 0.5 else (start, end + by)

    def _slide(self, spans: list[list[Span]], link: int, length: int) -> None:
        if own := spans[link]:
            at, by = self._rng.integers(len(own)), length * self._pick((1, -1))
            own[at] = (own[at][0] + by, own[at][1] + by)

    def _trade(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Pump less in one place and as much more in another."""
        self._resize(spans, link, length, -1)
        other = self._pick(self._partners[link])
        if self._rng.random() < 0.7:
            self._resize(spans, other, length, 1)
        else:
            self._add(spans, other, length)

    def _hand_over(self, spans: list[list[Span]], link: int, length: int) -> None:
        if own := spans[link]:
            spans[self._pick(self._partners[link])].append(own.pop(self._rng.integers(len(own))))

    def _add(self, spans: list[list[Span]], link: int, length: int) -> None:
        start = self._moment()
        spans[link].append(
            (start, start + length) if self._rng.random() < 0.5 else (start - length, start)
        )

    def _remove(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Drop a run, join two, or split one."""
        own, choice = on_spans(tidy(Run(*span) for span in spans[link])), self._rng.random()
        if own and choice < 0.3:
            own.pop(self._rng.integers(len(own)))
        elif choice < 0.55 and (rests := gaps(own, self._horizon)):
            own.append(self._pick(rests))
        else:
            start = self._moment()
            own = on_spans(without((Run(*span) for span in own), (start, start + length)))
        spans[link] = own

    def _swap(self, spans: list[list[Span]], link: int, length: int) -> None:
        """Two pumps exchange what they do over a stretch of the day."""
        other = self._pick(
            self._twins[link] if len(self._twins[link]) > 1 else self._partners[link]
        )
        first, last = sorted((self._moment(), self._pick((self._moment(), self._horizon))))
        inside = [[(max(a, first), min(b, last)) for a, b in spans[at]] for at in (other, link)]
        for at, taken in zip((link, other), inside, strict=True) if other != link else ():
            spans[at] = on_spans(without((Run(*span) for span in spans[at]), (first, last))) + taken

    def _moment(self) -> int:
        time = (
            self._pick(self._landmarks)
            if self._rng.random() < 0.25
            else self._rng.integers(self._horizon + HOUR // 2)
        )
        return min(int(time) // self._step * self._step, self._horizon)
