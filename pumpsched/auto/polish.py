"""Sequential linear programming on a schedule's switch times and speeds, against real runs."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf

import numpy as np

from pumpsched.auto.bench import Bench, Fidelity, Trial
from pumpsched.auto.linearization import EMPTY, Linearization, linearize, period_slopes
from pumpsched.auto.mending import mended
from pumpsched.auto.moves import legal
from pumpsched.auto.sampler import Slopes
from pumpsched.auto.step import Caution, Knob, Moves, Step
from pumpsched.network.model import Floats
from pumpsched.schedule import Schedule

_SHORTEST_REACH = 5 / 3600
_LONGEST_REACH = 2.0
_MARGIN = 1e-4
_SAFE_MARGIN = 8e-4
_WIDEST_MARGIN = 0.004
_NEAR_MISS_PRESSURE = 0.1
_MOST_MENDS = 24
_MARKUP_STEP = 6
_STEPS, _STEPS_WITH_MANY_PUMPS = 25, 5
MANY_PUMPS = 20
_NEARLY_RIGHT = 0.1
_WORTHWHILE = 2e-4
_STALE_AFTER_HOURS = 1.5
_HIGHEST_MARKUP = 30
_PACE_STEPS = 3
_FAR_BEHIND = 0.01


@dataclass
class Polish:
    """Picklable, so that it can go on in another process after any step."""

    current: Trial
    variable: bool
    reach: float
    """Hours, for a knob with no history. A knob that turns back has its own reach halved."""
    patience: int = 3
    slopes: list[Slopes] | None = None
    rival: float = inf
    """The merit to beat. The polish gives up when it closes on that too slowly."""
    best: Trial = field(init=False)
    steps: int = 0
    _history: dict[Knob, tuple[float, float]] = field(default_factory=dict)
    _model: Linearization | None = None
    _margins: Floats = field(init=False)
    _pressure_margin: float = 0.01
    _offences: Counter[int] = field(default_factory=Counter)
    _merits: list[float] = field(default_factory=list)
    _mends: int = 0
    _markup: float = 1
    _idle_steps: float = 0
    _travelled: float = 0

    def continued(self, bench: Bench, fidelity: Fidelity) -> "Polish":
        """Its best schedule, to be polished further at a higher fidelity."""
        trial = bench.attempt(legal(bench, self.best.schedule), fidelity)
        further = Polish(trial, self.variable, 0.15, slopes=self.slopes, _offences=self._offences)
        if not bench.has_answer:  # safety first, thrift later
            further._margins = np.maximum(self._margins, _SAFE_MARGIN)
        return further

    def __post_init__(self) -> None:
        self.best = self.current
        self._margins = np.full(self.current.trace.levels.shape[1], _MARGIN)

    def _merit(self, trial: Trial) -> float:
        return trial.value + self._markup * trial.penalty

    def _reach_of(self, knob: Knob) -> float:
        return self._history.get(knob, (self.reach, 0))[0]

    def step(self, bench: Bench) -> bool:
        """Returns whether another step is worth taking."""
        if self._outpaced(bench):
            return False
        steps = _STEPS_WITH_MANY_PUMPS if len(bench.problem.pumps) > MANY_PUMPS else _STEPS
        winding_up = self.steps >= steps or bench.hurried or self.current.fidelity == "rehearsal"
        repairing = bool(self.current.penalty) and (winding_up or self.current.fidelity == "final")
        if repairing:
            self._markup = max(self._markup, _MARKUP_STEP)
        if winding_up and not self.current.penalty:
            self.best = min(self.current, self.best, key=lambda own: (own.penalty, own.value))
            return False
        if self._margins.min() >= _SAFE_MARGIN and bench.has_answer and not self.current.penalty:
            self._margins[:] = _MARGIN
        if self._mend(bench):
            return True
        if self.slopes is None or self._travelled > _STALE_AFTER_HOURS:
            self.slopes, self._travelled = period_slopes(bench, self.current), 0
        model = self._model = self._model or linearize(bench, self.current)
        caution = Caution(
            self._reach_of, self._margins, self._pressure_margin, self._markup, repairing
        )
        step = Step(bench, self.current, model, self.slopes, caution, self.variable)
        solved = step.solve()
        self.steps += 1
        if solved is None or solved[0] == self.current.schedule:
            return self._press_harder()
        if not self.current.penalty and step.saving < _WORTHWHILE * bench.scale(self.current) / 2:
            return False
        return self._try(bench, *solved, stuck=step.borrows, repairing=repairing)

    def _outpaced(self, bench: Bench) -> bool:
        self._merits.append(self.best.merit)
        gap = self.best.merit - self.rival
        if len(self._merits) <= _PACE_STEPS or gap < _FAR_BEHIND * bench.scale(self.best):
            return False
        return self._merits[-1 - _PACE_STEPS] - self.best.merit < gap / 2

    def _try(
        self, bench: Bench, schedule: Schedule, knobs: Moves, stuck: bool, repairing: bool
    ) -> bool:
        """Run the step, then take it or draw back. If `stuck`, it expects to miss a limit."""
        trial = bench.attempt(schedule, self.current.fidelity)
        gain = self._merit(self.best) - self._merit(trial)
        if gain > 0 or (self.best.penalty and not trial.penalty):
            self.best = trial
        # A step that saves money but overshoots a limit a little is put right by the next one.
        tolerable = trial.value + 0.3 * self._markup * trial.penalty
        if tolerable <= self._merit(self.current) + 2 * _WORTHWHILE * bench.scale(trial):
            repaired = trial.penalty < self.current.penalty / 2 and gain > 0
            gained = repaired or gain > _WORTHWHILE * bench.scale(trial)
            # Water that the program itself cannot find needs a new run, not further nudging.
            if repairing and stuck and trial.penalty > 0.85 * self.current.penalty:
                gained = False
            self._idle_steps = 0 if gained else self._idle_steps + 1
            self._move_to(trial, knobs, shrink=gain <= 0)
        else:
            self._draw_back(knobs)
        if self.current is trial and self.steps > 1:
            self._widen_margins(bench, trial)
            if self.best.penalty and self._idle_steps and stuck and self._markup < _HIGHEST_MARKUP:
                return self._press_harder()
        return self._idle_steps < self.patience or self._press_harder()

    def _draw_back(self, knobs: Moves) -> None:
        self._idle_steps += 0.6
        self.reach /= 3
        used = {knob: min(self._reach_of(knob), abs(by) or inf) for knob, (_, by) in knobs.items()}
        self._history = {knob: (max(by / 3, _SHORTEST_REACH), 0) for knob, by in used.items()}

    def _mend(self, bench: Bench) -> bool:
        """At first only if the water is nearly right: an empty tank makes warnings of its own."""
        trial = self.current
        missing = max(bench.shortfalls(trial.verdicts[0]).values(), default=0)
        emptied = bench.sampler.fills(trial.trace.levels[1:]).min(initial=1) < EMPTY
        if (
            self._model
            or self._mends >= _MOST_MENDS
            or (missing > _NEARLY_RIGHT or emptied)
            and self.steps < _STEPS_WITH_MANY_PUMPS
        ):
            return False
        if (schedule := mended(bench, self.current, self._offences)) is None:
            return False
        self._mends += 1
        trial = bench.attempt(schedule, self.current.fidelity)
        if trial.penalty < self.current.penalty + bench.brief.survey.fault_price:
            self.current, self.best = trial, min(self.best, trial, key=self._merit)
        return self.current is trial

    def _widen_margins(self, bench: Bench, trial: Trial) -> None:
        """A near miss is noise that the model cannot see: aim further inside."""
        for verdict in trial.verdicts:
            low = max(
                (v.amount for v in verdict.violations if v.constraint == "min_pressure"), default=0
            )
            self._pressure_margin += low if low < _NEAR_MISS_PRESSURE else 0
            for at, missed in bench.shortfalls(verdict).items():
                if missed < _WIDEST_MARGIN and (self._idle_steps or trial.fidelity != "draft"):
                    self._margins[at] = min(
                        self._margins[at]
                        + missed * (1 / 3 if bench.has_answer else 1)
                        + _MARGIN / 2,
                        _WIDEST_MARGIN,
                    )

    def _move_to(self, trial: Trial, knobs: Moves, shrink: bool) -> None:
        history = {}
        for old, (new, hours) in knobs.items():
            reach, last = self._history.get(old, (self.reach, 0))
            if hours * last < 0 or shrink:
                reach /= 2
            elif abs(hours) > 0.9 * reach:
                reach *= 1.5
            history[new] = min(max(reach, _SHORTEST_REACH), _LONGEST_REACH), hours or last
        self._travelled += max((abs(hours) for _, hours in knobs.values()), default=0)
        self.current, self._model, self._history = trial, None, history

    def _press_harder(self) -> bool:
        """While limits are broken, make them dearer once or twice before giving up."""
        if not self.best.penalty or self._markup >= _HIGHEST_MARKUP or self.patience < 3:
            return False
        self._markup *= _MARKUP_STEP
        self._idle_steps, self._history, self.reach = 1, {}, max(self.reach, 0.25)
        return True
