"""Sequential linear programming on a schedule's switch times and speeds, against real runs."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from math import inf

import numpy as np

from pumpsched.auto.model.sampler import Slopes
from pumpsched.auto.model.trials import Fidelity, Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.insertion import sample_flips, spare_starts, with_insertions
from pumpsched.auto.polish.linearization import EMPTY, Linearization, linearize, period_slopes
from pumpsched.auto.polish.mending import mended
from pumpsched.auto.polish.proposal import Knob, Moves, Proposal
from pumpsched.auto.polish.runs import legal, with_runs_of
from pumpsched.auto.polish.step import Step, TrustRegion
from pumpsched.network.model import Floats
from pumpsched.schedule import Schedule

_log = logging.getLogger(__name__)

_EVERY_STEP = 5


@dataclass
class Descent:
    """Picklable, so that it can go on in another process after any step."""

    current: Trial
    variable: bool
    movable: frozenset[int]
    reach: float = PARAMS.polish.first_reach
    """Hours, for a knob with no history. A knob that turns back has its own reach halved."""
    patience: int = PARAMS.polish.patience
    most_steps: int = PARAMS.polish.steps
    insertions: int = 0
    """How many more steps may add runs and rests."""
    insert_next: bool = False
    slopes: list[Slopes] | None = None
    rival: float = inf
    """The merit to beat. The descent gives up when it closes on that too slowly."""
    best: Trial = field(init=False)
    steps: int = 0
    _history: dict[Knob, tuple[float, float]] = field(default_factory=dict)
    _linear: Linearization | None = None
    _margins: Floats = field(init=False)
    _pressure_margins: dict[int, float] = field(default_factory=dict)
    _offences: Counter[int] = field(default_factory=Counter)
    _merits: list[float] = field(default_factory=list)
    _insertion_reach: float = PARAMS.insertion.reach_hours
    _mends: int = 0
    _markup: float = 1
    _water_markup: float = 1
    """The least markup in the program, whatever that by which runs are judged."""
    _idle_steps: float = 0
    _travelled: float = 0

    def __post_init__(self) -> None:
        self.best = self.current
        self._margins = np.full(self.current.trace.levels.shape[1], PARAMS.polish.margin_fill)

    def continued(self, trials: Trials, fidelity: Fidelity, thrifty: bool = False) -> "Descent":
        """Its best schedule, to be polished further at a higher fidelity.

        Unless `thrifty`, that ends as soon as it keeps the limits.
        """
        schedule = legal(trials.model, self.best.schedule)
        known = schedule == self.best.schedule and "coarse" in self.best.verdicts
        further = Descent(
            trials.attempt(schedule, fidelity, self.best if known else None),
            self.variable,
            self.movable,
            PARAMS.polish.finishing_reach,
            most_steps=PARAMS.polish.steps if thrifty else 0,
            slopes=self.slopes,
            _offences=self._offences,
            _pressure_margins=self._pressure_margins,
        )
        if not (thrifty and trials.has_answer):  # safety first, thrift later
            further._margins = np.maximum(self._margins, PARAMS.polish.safe_margin_fill)
        return further

    def restarted(self, trials: Trials, schedule: Schedule) -> "Descent":
        """From another schedule, at the same fidelity, only to bring it within the limits."""
        fidelity = self.best.fidelity
        trial = trials.attempt(legal(trials.model, schedule, fidelity != "draft"), fidelity)
        further = Descent(
            trial, self.variable, self.movable, PARAMS.polish.finishing_reach, most_steps=0
        )
        further._margins, further._offences = self._margins, self._offences
        further._pressure_margins = self._pressure_margins
        return further

    def _merit(self, trial: Trial) -> float:
        return trial.merit_at(self._markup)

    def _reach_of(self, knob: Knob) -> float:
        return self._history.get(knob, (self.reach, 0))[0]

    def step(self, trials: Trials) -> bool:
        """Returns whether another step is worth taking."""
        if self._outpaced(trials) or self.steps >= self.most_steps + PARAMS.polish.repair_steps:
            return False
        fidelity = self.current.fidelity
        if self.steps > 1 and trials.misses_only_in_draft(self.best):
            return False
        winding_up = (
            self.steps >= self.most_steps or trials.hurried or trials.must_verify(self.best)
        )
        repairing = bool(self.current.penalty) and (winding_up or fidelity == "final")
        if fidelity == "draft" and repairing and trials.is_near_enough(self.current):
            self.best = self.current
            return False
        if repairing:
            self._markup = max(self._markup, PARAMS.polish.markup_step)
        if winding_up and not self.current.penalty:
            self.best = min(self.current, self.best, key=lambda own: (own.penalty, own.value))
            return False
        if (
            self._margins.min() >= PARAMS.polish.safe_margin_fill
            and trials.has_answer
            and not self.current.penalty
        ):
            self._margins[:] = PARAMS.polish.margin_fill
        if self.current.penalty and (more := trials.suspects(self.current) - self.movable):
            self.movable, self._linear = self.movable | more, None
        if self._mend(trials):
            return True
        inserting, self.insert_next = self.insert_next, False
        proposal = self._proposal(trials, repairing, inserting)
        if (
            repairing
            and proposal
            and self._borrows(proposal)
            and self._markup < PARAMS.polish.highest_markup
        ):
            # Water for one tank of several in a zone can cost far more than its lift suggests.
            # It is worth that for a limit, but not for a margin.
            self._markup = PARAMS.polish.highest_markup
            self._margins[proposal.loans > PARAMS.polish.margin_fill] = (
                2 * PARAMS.polish.margin_fill
            )
            proposal = self._proposal(trials, repairing, inserting)
        while proposal and self._sells_water(trials, proposal):
            self._water_markup *= PARAMS.polish.markup_step
            proposal = self._proposal(trials, repairing, inserting)
        self.insertions -= inserting
        self.steps += 1
        if proposal is None or proposal.schedule == self.current.schedule:
            if proposal and self._outgrow_rounding(trials):
                return True
            return self._insert(inserting) or self._press_harder()
        slight = proposal.saving < PARAMS.polish.worthwhile * trials.scale(self.current) / 2
        if slight and not self.current.penalty:
            return self._insert(inserting)
        return self._try(trials, proposal, repairing, inserting)

    def _proposal(self, trials: Trials, repairing: bool, inserting: bool) -> Proposal | None:
        model, schedule = trials.model, self.current.schedule
        if self.slopes is None or self._travelled > PARAMS.polish.stale_after_hours:
            self.slopes, self._travelled = period_slopes(model, self.current), 0
        linear = self._linear = self._linear or linearize(model, self.current, self.movable)
        places = range(len(model.sampler.margin_places))
        spare = np.array(
            [self._pressure_margins.get(at, PARAMS.polish.pressure_margin) for at in places]
        )
        markup = max(self._markup, self._water_markup)
        region = TrustRegion(self._reach_of, self._margins, spare, markup, repairing, self.movable)
        step = Step(trials, self.current, linear, self.slopes, region, self.variable)
        if inserting:
            links = [at for at in sorted(self.movable) if spare_starts(model, schedule, at) > 0]
            linear.flips = linear.flips or sample_flips(model, linear, links)
            if linear.flips:
                return with_insertions(model, step, linear, linear.flips, self._insertion_reach)
        return None if (solution := step.solve()) is None else step.proposal(solution)

    def _borrows(self, proposal: Proposal) -> bool:
        return bool((proposal.loans > 1.01 * self._margins).any())

    def _sells_water(self, trials: Trials, proposal: Proposal) -> bool:
        """Whether it would miss a tank's limit by more, since that costs less than it saves."""
        markup = max(self._markup, self._water_markup)
        if markup >= PARAMS.polish.highest_markup or proposal.saving <= 0:
            return False
        short = np.zeros(len(self._margins))
        for at, fill in trials.shortfalls(self.current).items():
            short[at] = fill
        worse = proposal.loans - short > PARAMS.polish.widest_margin_fill
        return bool(worse.any())

    def _insert(self, just_tried: bool) -> bool:
        """When moving switches gains no more, try for new ones."""
        self.insert_next = self.insertions > 0 and not just_tried
        if self.insert_next:
            self._idle_steps = min(self._idle_steps, 1)
        return self.insert_next

    def _outpaced(self, trials: Trials) -> bool:
        self._merits.append(self.best.merit)
        gap = self.best.merit - self.rival
        if len(
            self._merits
        ) <= PARAMS.polish.pace_steps or gap < PARAMS.polish.far_behind * trials.scale(self.best):
            return False
        return self._merits[-1 - PARAMS.polish.pace_steps] - self.best.merit < gap / 2

    def _try(self, trials: Trials, proposal: Proposal, repairing: bool, inserting: bool) -> bool:
        """Run the step, then take it or draw back."""
        trial = trials.attempt(proposal.schedule, self.current.fidelity)
        stuck = self._borrows(proposal)
        worthwhile = PARAMS.polish.worthwhile * trials.scale(trial)
        if not self._tolerable(trial, worthwhile):
            trial = self._rescued(trials, trial, proposal.moves)
        _log.log(
            _EVERY_STEP, "Step %d, expecting to save %.2f: %s", self.steps, proposal.saving, trial
        )
        gain = self._merit(self.best) - self._merit(trial)
        if gain > 0 or (self.best.penalty and not trial.penalty):
            self.best = trial
        if self._tolerable(trial, worthwhile):
            repaired = trial.penalty < self.current.penalty / 2 and gain > 0
            # A much cheaper schedule may need several steps to come back within the limits.
            closing_in = (
                trial.merit < self.best.merit - PARAMS.polish.far_behind * trials.scale(trial)
                and trial.penalty < PARAMS.polish.least_repair * self.current.penalty
            )
            gained = repaired or closing_in or gain > worthwhile
            # Water that the program itself cannot find needs a new run, not further nudging.
            if (
                repairing
                and stuck
                and trial.penalty > PARAMS.polish.least_repair * self.current.penalty
            ):
                gained = False
            self._idle_steps = 0 if gained else self._idle_steps + 1
            hasten = repairing and stuck and gain > 0
            self._move_to(trial, proposal.moves, shrink=gain <= 0 and not closing_in, hasten=hasten)
        else:
            self._idle_steps += PARAMS.polish.failed_step
            self.reach /= PARAMS.polish.cut
            self._draw_back(proposal.moves, self.movable)
            self._insertion_reach /= 2 if inserting else 1
        if self.current is trial and self.steps > 1:
            self._widen_margins(trials, trial, proposal.loans)
            if (
                self.best.penalty
                and self._idle_steps
                and stuck
                and self._markup < PARAMS.polish.highest_markup
            ):
                return self._insert(inserting) or self._press_harder()
        return self._idle_steps < self.patience or self._insert(inserting) or self._press_harder()

    def _tolerable(self, trial: Trial, worthwhile: float) -> bool:
        """A step that saves money but overshoots a limit a little is put right by the next one."""
        if trial.cuts_off and not self.current.cuts_off:
            return False
        eased = trial.merit_at(PARAMS.polish.overshoot_weight * self._markup)
        return eased <= self._merit(self.current) + 2 * worthwhile

    def _rescued(self, trials: Trials, trial: Trial, moves: Moves) -> Trial:
        """A step may fail by one warning at a switch, or in one zone of many."""
        if self._mends < PARAMS.polish.most_mends and not trial.cuts_off:
            nearly_right = max(trials.shortfalls(trial).values(), default=0)
            if nearly_right < PARAMS.polish.widest_margin_fill and (
                schedule := mended(trials.model, trial, self._offences)
            ):
                self._mends += 1
                return trials.attempt(schedule, trial.fidelity)
        return self._without_the_harm(trials, trial, moves) or trial

    def _without_the_harm(self, trials: Trials, trial: Trial, moves: Moves) -> Trial | None:
        """The step, undone in the zones where it made things worse. The others keep their gain."""
        before, suspects = self.current.schedule, trials.suspects(trial, since=self.current)
        schedule = with_runs_of(before, suspects, trial.schedule)
        if schedule in (before, trial.schedule):
            return None
        self._draw_back(moves, suspects)
        for knob in [knob for knob in moves if knob[0] in suspects]:
            moves[knob] = knob, 0.0
        return trials.attempt(schedule, trial.fidelity)

    def _draw_back(self, moves: Moves, links: frozenset[int]) -> None:
        for knob, (_, by) in moves.items():
            if knob[0] in links:
                used = min(self._reach_of(knob), abs(by) or inf)
                self._history[knob] = max(used / PARAMS.polish.cut, PARAMS.polish.shortest_reach), 0

    def _mend(self, trials: Trials) -> bool:
        """At first only if the water is nearly right: an empty tank makes warnings of its own."""
        trial, model = self.current, trials.model
        missing = max(trials.shortfalls(trial).values(), default=0)
        lowest = model.sampler.fills(trial.trace.levels[1:]).min(0, initial=1)
        emptied = ((lowest < EMPTY) & ~model.may_empty).any()
        too_soon = (
            missing > PARAMS.polish.nearly_right_fill or emptied
        ) and self.steps < PARAMS.polish.steps_before_mending
        if self._linear or self._mends >= PARAMS.polish.most_mends or too_soon:
            return False
        if (schedule := mended(model, trial, self._offences)) is None:
            return False
        self._mends += 1
        trial = trials.attempt(schedule, trial.fidelity)
        if trial.penalty < self.current.penalty + model.survey.fault_price:
            self.current, self.best = trial, min(self.best, trial, key=self._merit)
        return self.current is trial

    def _widen_margins(self, trials: Trials, trial: Trial, loans: Floats) -> None:
        """A near miss is noise that the model cannot see: aim further inside."""
        for at, amount in trials.missed_margins(trial).items():
            if amount < PARAMS.polish.near_miss_pressure:
                self._pressure_margins[at] = (
                    self._pressure_margins.get(at, PARAMS.polish.pressure_margin) + amount
                )
        for at, missed in trials.shortfalls(trial).items():
            unforeseen = loans[at] < PARAMS.polish.margin_fill / 2
            if (
                unforeseen
                and missed < PARAMS.polish.widest_margin_fill
                and (self._idle_steps or trial.fidelity != "draft")
            ):
                more = (
                    missed * (1 / 3 if trials.has_answer and self.most_steps else 1)
                    + PARAMS.polish.margin_fill / 2
                )
                self._margins[at] = min(self._margins[at] + more, PARAMS.polish.widest_margin_fill)

    def _outgrow_rounding(self, trials: Trials) -> bool:
        """A repair of less than one step of the grid is rounded away: aim further inside."""
        short, before = list(trials.shortfalls(self.current)), self._margins.copy()
        if trials.model.problem.schedule_step:
            self._margins[short] = np.minimum(2 * before[short], PARAMS.polish.widest_margin_fill)
        return bool((self._margins > before).any())

    def _move_to(self, trial: Trial, moves: Moves, shrink: bool, hasten: bool) -> None:
        history = {}
        for old, (new, hours) in moves.items():
            reach, last = self._history.get(old, (self.reach, 0))
            if hours * last < 0 or shrink:
                reach /= 2
            elif abs(hours) > 0.9 * reach:
                reach *= PARAMS.polish.haste if hasten else PARAMS.polish.growth
            history[new] = (
                min(max(reach, PARAMS.polish.shortest_reach), PARAMS.polish.longest_reach),
                hours or last,
            )
        self._travelled += max((abs(hours) for _, hours in moves.values()), default=0)
        self.current, self._linear, self._history = trial, None, history

    def _press_harder(self) -> bool:
        """While limits are broken, make them dearer once or twice before giving up."""
        if (
            not self.best.penalty
            or self._markup >= PARAMS.polish.highest_markup
            or self.patience < PARAMS.polish.patience
        ):
            return False
        self._markup *= PARAMS.polish.markup_step
        self._idle_steps, self._history, self.reach = 1, {}, max(self.reach, 0.25)
        return True
