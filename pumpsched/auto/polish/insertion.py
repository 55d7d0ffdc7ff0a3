"""New runs and new rests, where the linear model finds that they would pay.

Moving switches can never stop a pump that runs all day, or start one that never does.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.sampler import Sample
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.linearization import Flip, Linearization
from pumpsched.auto.polish.proposal import Proposal
from pumpsched.auto.polish.runs import legal, rebuilt
from pumpsched.auto.polish.step import Step
from pumpsched.clock import HOUR, Span
from pumpsched.network.model import Floats
from pumpsched.problem.constraints.wear import start_times
from pumpsched.schedule import Run, Schedule, on_spans, overlap, without


def spare_starts(model: Model, schedule: Schedule, at: int) -> int:
    problem, link = model.problem, model.problem.pumps[at]
    if (allowed := problem.start_allowance(link)) is None:
        return PARAMS.insertion.most_at_once
    return allowed - len(start_times(link, on_spans(schedule[at]), problem.horizon))


def sample_flips(model: Model, linear: Linearization, links: list[int]) -> list[Flip]:
    """A flip does much the same for some hours, as long as its neighbours stand as they did."""
    sampler, flips = model.sampler, []
    twins = {at: kind[0] for g in model.survey.groups for kind in g.kinds for at in kind}
    nearby = {at: sorted(model.neighbours(at)) for at in links}
    known: dict[object, tuple[Sample, Sample]] = {}
    for segment, (state, base) in enumerate(zip(linear.states, linear.bases, strict=True)):
        span = linear.times[segment], linear.times[segment + 1]
        for at in links if span[1] - span[0] >= PARAMS.insertion.shortest_seconds else ():
            link, on = model.problem.pumps[at], bool(state.settings[at])
            if overlap(link.must_run if on else link.unavailable, span):
                continue
            around = tuple(state.settings[other] for other in nearby[at])
            key = (
                twins[at],
                on,
                around,
                state.shut,
                state.time // PARAMS.insertion.same_effect_seconds,
            )
            if key not in known:
                flipped = state.having({at: 0.0 if on else sampler.full_speed[at]})
                known[key] = sampler.sample(flipped), base
            flips.append(Flip(at, segment, sampler.transposed(*known[key], base, state.time)))
    return flips


def add_flips(
    model: Model, step: Step, linear: Linearization, flips: list[Flip], friction: float
) -> list[int]:
    """A variable for the hours of each. Pumps that interact cannot be flipped at one time."""
    hours, variables = np.diff(linear.times) / HOUR, []
    groups = {at: number for number, g in enumerate(model.survey.groups) for at in g.links}
    together: dict[tuple[int, int, bool], list[tuple[int, float]]] = defaultdict(list)
    for link, segment, sample in flips:
        cost = friction * model.survey.running_costs[link]
        cost += step.change_cost(link, segment, not linear.states[segment].settings[link])
        variables.append(step.add_change(segment, sample, cost, hours[segment]))
        is_on = bool(linear.states[segment].settings[link])
        together[groups[link], segment, is_on].append((variables[-1], 1.0))
    for (_, segment, _), terms in together.items():
        if len(terms) > 1:
            step.program.row(terms, high=hours[segment])
    return variables


def with_insertions(
    model: Model, step: Step, linear: Linearization, flips: list[Flip], reach: float
) -> Proposal | None:
    """Solve with every flip, keep each link's best stretch of them, and solve again.

    No link is flipped for over `reach` hours.
    """
    variables = np.array(add_flips(model, step, linear, flips, PARAMS.insertion.friction))
    by_link: dict[int, list[int]] = defaultdict(list)
    for place, flip in enumerate(flips):
        by_link[flip.link].append(place)
    for places in by_link.values():
        step.program.row([(variable, 1) for variable in variables[places].tolist()], high=reach)
    if (solution := step.solve(integers=False)) is None:
        return None
    windows = [
        window
        for link, places in by_link.items()
        for window in _best_windows(
            linear, flips, places, solution[variables], spare_starts(model, step.schedule, link)
        )
    ]
    for variable in np.delete(variables, [place for own in windows for place in own]).tolist():
        step.program.highs[variable] = 0
    if (solution := step.solve()) is None:
        return None
    proposal = step.proposal(solution)
    spans = [on_spans(runs) for runs in proposal.schedule]
    for window in windows:
        at, first, _ = flips[window[0]]
        link, was_on = model.problem.pumps[at], linear.states[first].settings[at]
        least = max(
            (link.min_rest if was_on else link.min_run) or 0, PARAMS.insertion.shortest_seconds
        )
        segments = [flips[place].segment for place in window]
        if span := _placed(linear.times, segments, solution[variables[window]] * HOUR, least):
            cut = on_spans(without((Run(*own) for own in spans[at]), span))
            spans[at] = cut if was_on else [*cut, span]
    schedule = legal(model, rebuilt(model, proposal.schedule, spans), on_grid=step.grid > 1)
    return proposal._replace(schedule=schedule)


def _best_windows(
    linear: Linearization, flips: list[Flip], places: list[int], hours: Floats, spare: int
) -> Iterator[list[int]]:
    """Stretches of one link's flips in a row, all one way, with the most hours flipped."""

    def follows(first: Flip, last: Flip, flip: Flip) -> bool:
        before, after = (linear.states[own.segment].settings[own.link] for own in (last, flip))
        return (
            bool(before) == bool(after)
            and linear.times[flip.segment] - linear.times[last.segment + 1]
            < PARAMS.insertion.shortest_seconds
            and linear.times[flip.segment + 1] - linear.times[first.segment]
            <= PARAMS.insertion.window_seconds
        )

    windows = []
    for at, first in enumerate(places):
        if hours[first] > 1e-3:
            windows.append([first])
            for place in places[at + 1 :]:
                if not follows(flips[first], flips[windows[-1][-1]], flips[place]):
                    break
                windows[-1].append(place)
    for _ in range(min(spare, PARAMS.insertion.most_at_once)):
        if windows:
            best = max(windows, key=lambda window: hours[window].sum())
            best = best[: 1 + int(np.flatnonzero(hours[best] > 1e-3)[-1])]
            windows = [window for window in windows if not set(window) & set(best)]
            yield best


def _placed(times: list[int], segments: list[int], seconds: Floats, least: int) -> Span | None:
    """One stretch as long as all the flips together, about their middle."""
    if seconds.sum() < least / 2:
        return None
    middle = np.average(
        [(times[at] + times[at + 1]) / 2 for at in segments], weights=seconds + 1e-9
    )
    length = max(round(seconds.sum()), least)
    start = min(
        max(round(middle - length / 2), times[segments[0]]), times[segments[-1] + 1] - length
    )
    return max(start, 0), min(max(start, 0) + length, times[-1])
