"""The model of a day: for each period and group, what each way of running the group does."""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from pumpsched.auto.model.bill import peak_times, rate_changes
from pumpsched.auto.model.model import Model
from pumpsched.auto.model.sampler import Sample, Slopes, State
from pumpsched.auto.model.survey import Group
from pumpsched.auto.params import PARAMS
from pumpsched.clock import DAY, HOUR
from pumpsched.problem.problem import Problem


class Option(NamedTuple):
    counts: tuple[int, ...]
    """How many of each kind run."""
    speeds: tuple[float, ...]
    full: int | None
    """The tank whose inlet is shut because it is full."""
    sample: Sample
    against: Sample
    """The sample that this one differs from in this group alone."""


class Period(NamedTuple):
    state: State
    base: Sample
    slopes: Slopes
    options: list[list[Option]]
    """A list for each group."""


def on_coarse_grid(problem: Problem) -> bool:
    return (problem.schedule_step or 0) >= PARAMS.plan.coarse_grid_seconds


def fixed_times(problem: Problem) -> set[int]:
    """When a limit begins or ends."""
    spans = [span for link in problem.pumps for span in link.unavailable + link.must_run]
    spans += [cap.span for cap in problem.limits.power_caps]
    spans += [band.span for band in problem.limits.flows]
    targets = [target.time for target in problem.limits.targets]
    return {
        *range(0, problem.horizon, DAY),
        problem.horizon,
        *targets,
        *peak_times(problem),
        *(t for s in spans for t in s),
    }


def price_changes(problem: Problem) -> set[int]:
    return rate_changes(problem)


def period_edges(problem: Problem) -> list[int]:
    if on_coarse_grid(problem):
        return [*range(0, problem.horizon, problem.schedule_step or HOUR), problem.horizon]
    first = -problem.network.times.pattern_start % HOUR
    edges = fixed_times(problem) | set(range(first, problem.horizon, HOUR))
    changes = price_changes(problem)
    if len(edges | changes) > PARAMS.plan.most_periods_a_day * problem.days + 1:
        changes = {
            time for time in changes if (time - first) % PARAMS.plan.coarse_grid_seconds == 0
        }
    return sorted(edges | changes)


def sample_periods(model: Model, states: list[State], variable: bool) -> list[Period]:
    groups = model.survey.groups
    ways = [list(_ways_to_run(model, group, variable)) for group in groups]
    failures: dict[object, int] = {}
    stride = model.sampler.stride(sum(map(len, ways)) // 3)
    periods: list[Period] = []
    for first in range(0, len(states), stride):
        stretch = states[first : first + stride]
        middle = stretch[len(stretch) // 2]
        sampled = _period(model, middle, ways, failures)
        periods += [
            sampled if state is middle else _borrowed(model, sampled, state) for state in stretch
        ]
    return periods


def _borrowed(model: Model, sampled: Period, state: State) -> Period:
    """Its own demand and prices, with the effects of pumps and levels from a nearby period."""
    sampler, state = model.sampler, state._replace(settings=sampled.state.settings)
    options = [
        [
            o._replace(
                sample=sampler.repriced(o.sample, state.time),
                against=sampler.repriced(o.against, state.time),
            )
            for o in own
        ]
        for own in sampled.options
    ]
    return Period(
        state, sampler.sample(state), sampler.repriced(sampled.slopes, state.time), options
    )


def _ways_to_run(
    model: Model, group: Group, variable: bool
) -> Iterator[tuple[tuple[int, ...], tuple[float, ...]]]:
    for steps in (6, 4, 3, 2):
        choices = []
        for kind in group.kinds:
            bounds = model.problem.pumps[kind[0]].speed_range if variable else None
            speeds = (
                {*np.linspace(*bounds, steps).tolist()}
                if bounds
                else {model.sampler.full_speed[kind[0]]}
            )
            choices.append([(0, 0.0), *product(range(1, len(kind) + 1), sorted(speeds))])
        if prod(map(len, choices)) <= PARAMS.plan.most_options:
            break
    for way in product(*choices):
        yield tuple(count for count, _ in way), tuple(speed for _, speed in way)


def settings_of(
    group: Group, counts: tuple[int, ...], speeds: tuple[float, ...]
) -> dict[int, float]:
    return {
        link: speed if place < count else 0.0
        for kind, count, speed in zip(group.kinds, counts, speeds, strict=True)
        for place, link in enumerate(kind)
    }


def _period(
    model: Model,
    state: State,
    ways: list[list[tuple[tuple[int, ...], tuple[float, ...]]]],
    failures: dict[object, int],
) -> Period:
    """A state with a fault says little, so each group is moved to its soundest way as it is met."""
    sampler = model.sampler
    base, options = sampler.sample(state), []
    for group, own_ways in zip(model.survey.groups, ways, strict=True):
        found: list[Option] = []
        for counts, speeds in own_ways:
            tried = state.having(settings_of(group, counts, speeds))
            sample = base if tried.settings == state.settings else sampler.sample(tried)
            found.append(Option(counts, speeds, None, sample, base))
            for tank in (tank for tank in group.tanks if model.may_fill[tank]):
                key = tank, counts, speeds
                if (
                    sample.inflow[tank] > 0
                    and failures.get(key, 0) < PARAMS.sampling.failures_to_give_up
                ):
                    shut = sampler.sample(tried, tank)
                    if shut.all_faults <= sample.all_faults:
                        failures[key] = -len(ways) * 1000
                        found.append(Option(counts, speeds, tank, shut, base))
                    else:
                        failures[key] = failures.get(key, 0) + 1
        soundest = min((o for o in found if o.full is None), key=lambda o: o.sample.all_faults)
        if soundest.sample.all_faults < base.all_faults:
            state, base = state.having(settings_of(group, *soundest[:2])), soundest.sample
            found = [option._replace(against=base) for option in found]
        options.append(found)
    slopes = sampler.slopes(state, base)
    for group, found in zip(model.survey.groups, options, strict=True):
        if not group.kinds and model.may_fill[tank := group.tanks[0]] and slopes.responds(tank):
            # Its inflow may come only once another tank is full, so no one sample shows it.
            head = 1 - state.fills[tank] - PARAMS.sampling.most_inflow / slopes.inflow[tank, tank]
            shut = base._replace(
                inflow=base.inflow + slopes.inflow[:, tank] * head,
                power=base.power + slopes.power[:, tank] * head,
                water=base.water + slopes.water[:, tank] * head,
            )
            if len(found) == 1 or found[1].sample.inflow[tank] > -1e-3:
                found[1:] = [Option((), (), tank, sampler.repriced(shut, state.time), base)]
    return Period(state, base, slopes, options)
