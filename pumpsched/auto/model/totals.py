"""Limits on a total over the day, as rows of a program: volumes, turnover and water age.

A tank's water stays for about its mean volume over its outflow. So a limit on turnover or on age
asks for an outflow of at least some multiple of the mean volume, which is linear in both.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from pumpsched.auto.model.balance import Balance
from pumpsched.auto.model.merit import FAULT_HOURS_A_TOTAL
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.program import Program
from pumpsched.auto.model.sampler import Sample
from pumpsched.auto.model.trials import Trial, Trials
from pumpsched.auto.params import PARAMS
from pumpsched.clock import DAY, HOUR
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.freshness import AgeEstimate, residence_hours, turnovers
from pumpsched.problem.constraints.pipes import volume_passed
from pumpsched.problem.evaluator import Verdict
from pumpsched.problem.problem import Limits, VolumeBand


class Totals:
    """Made before the variables that change what is run. Each of those is told to `add_effect`."""

    def __init__(
        self, program: Program, model: Model, balance: Balance, times: Sequence[int], markup: float
    ) -> None:
        self._program, self._model, self._fills = program, model, balance.fills
        self._times, self._hours = times, np.diff(times) / HOUR
        self._price = FAULT_HOURS_A_TOTAL * model.survey.fault_price * markup
        self._volume_rows: list[tuple[int, int, tuple[int, int]]] = []
        self._exchange_rows: list[tuple[int, int, float]] = []

    def keep_about_samples(self, bases: Sequence[Sample]) -> None:
        """For a day that has not been run. Water age is left to the polish."""
        limits, horizon = self._model.problem.limits, self._model.problem.horizon
        places = self._model.sampler.gauges.volume_places
        for band in limits.volumes:
            place = places.index(band.where)
            periods = zip(pairwise(self._times), self._hours, bases, strict=True)
            passed = sum(
                hours * base.passed[place]
                for (start, _), hours, base in periods
                if band.span[0] <= start < band.span[1]
            )
            self._add_volume(place, band, band.low - passed, band.high - passed)
        for at, tank in enumerate(self._model.problem.network.tanks):
            if least := limits.min_turnover.get(tank.id):
                drawn = self._hours @ [max(-base.inflow[at], 0) for base in bases]
                self._add_exchange(at, drawn, least * horizon / DAY, 1.0)

    def keep_about_trial(self, trials: Trials, trial: Trial) -> None:
        """Such that each of its runs keeps its own limits."""
        problem, places = self._model.problem, self._model.sampler.gauges.volume_places
        if not (
            problem.limits.volumes or problem.limits.min_turnover or problem.limits.max_water_age
        ):
            return
        aims = trials.aims(trial)
        runs = [
            (aims[check], own) for check, own in trial.verdicts.items() if not own.day.trace.halt
        ]
        days = [
            (aim, day)
            for aim, own in runs
            for day in (own.day, *own.other_days)
            if not day.trace.halt
        ]
        for number, band in enumerate(problem.limits.volumes if days else ()):
            bands = [(aim.volumes[number], aim, day.trace) for aim, day in days]
            passed = [(own, volume_passed(problem, trace, aim, own)) for own, aim, trace in bands]
            low = max(own.low - volume for own, volume in passed)
            high = min(own.high - volume for own, volume in passed)
            self._add_volume(places.index(band.where), band, low, high)
        tanks, fills = problem.network.tanks, self._model.sampler.fills(trial.trace.levels)
        mean_fills = trial.trace.durations @ fills / max(trial.trace.times[-1], 1)
        held = mean_fills + [tank.min_volume / tank.capacity for tank in tanks]
        reached = [
            (aim, turnovers(problem.network, day.trace)) for aim, day in days if aim.min_turnover
        ]
        for at, tank in enumerate(tanks if reached else ()):
            if problem.limits.min_turnover.get(tank.id):
                aim, own = min(reached, key=lambda r: r[1][tank.id] - r[0].min_turnover[tank.id])
                least = aim.min_turnover[tank.id] * (1 + PARAMS.limits.turnover_margin)
                self._add_exchange(
                    at,
                    own[tank.id] * held[at] * problem.horizon / DAY,
                    least * problem.horizon / DAY,
                    1.0,
                )
        if runs and problem.limits.age_reference:
            drawn = np.maximum(-np.diff(fills, axis=0), 0).sum(0)
            self._add_ages(runs, held, drawn)

    def _add_ages(self, runs: list[tuple[Limits, Verdict]], held: Floats, drawn: Floats) -> None:
        """By the real age where a run has it, and by the estimate."""
        problem = self._model.problem
        spare = np.full(len(held) + 1, inf)
        for limits, verdict in runs:
            assert limits.age_reference
            estimate = AgeEstimate(problem.network, limits, limits.age_reference)
            if verdict.age:
                hours = np.array([verdict.age.hours[node] for node in estimate.nodes])
            else:
                hours = estimate.hours(verdict.day.trace)
            room = estimate.highs * (1 - PARAMS.limits.age_margin) - hours
            np.minimum.at(spare, estimate.tanks, room / np.maximum(estimate.shares, 1e-3))
        limits, verdict = runs[0]
        stays = np.maximum(residence_hours(problem.network, verdict.day.trace, limits), 1e-3)
        day_hours = problem.horizon / HOUR
        for at in np.flatnonzero(spare[:-1] < stays).tolist():
            outflow = held[at] * day_hours / stays[at]
            longest = max(stays[at] + spare[at], PARAMS.limits.deepest_age_cut * stays[at])
            # Water that only passes through the tank does not change with the schedule.
            self._add_exchange(
                at, outflow, day_hours / longest, min(drawn[at] / max(outflow, 1e-9), 1) or 1
            )

    def _add_volume(self, place: int, band: VolumeBand, low: float, high: float) -> None:
        """`low` and `high` bound the change in the volume."""
        size = max(band.high if band.high < inf else band.low, 1.0)
        margin = min(PARAMS.limits.volume_margin * size, (high - low) / 3)
        row = self._program.row(
            [], low + margin, max(high - margin, low + margin), self._price / size
        )
        self._volume_rows.append((row, place, band.span))

    def _add_exchange(self, tank: int, outflow: float, tankfuls: float, weight: float) -> None:
        """The outflow, in fills, must reach `tankfuls` times the tank's mean volume."""
        own = self._model.problem.network.tanks[tank]
        shares = np.convolve(self._hours / self._hours.sum(), [0.5, 0.5]).tolist()
        terms = [
            (fills[tank], -tankfuls * share)
            for fills, share in zip(self._fills, shares, strict=True)
        ]
        least = tankfuls * own.min_volume / own.capacity - outflow
        row = self._program.row(terms, least, price=self._price / max(tankfuls, 1e-3))
        self._exchange_rows.append((row, tank, weight))

    def add_effect(
        self, variable: int, period: int, sample: Sample, against: Sample, hours: float
    ) -> None:
        """For each unit of the variable, the period runs as `sample` for `hours`."""
        changes = [
            (row, sample.passed[place] - against.passed[place])
            for row, place, (start, end) in self._volume_rows
            if start <= self._times[period] < end
        ]
        changes += [
            (row, weight * (max(-sample.inflow[tank], 0) - max(-against.inflow[tank], 0)))
            for row, tank, weight in self._exchange_rows
        ]
        for row, change in changes:
            self._program.add_to_rows(variable, row, np.array([change * hours]))
