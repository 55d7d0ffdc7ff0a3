"""The cheapest day in the linear model about a real run: an estimate that every network has."""

import numpy as np

from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.insertion import add_flips, sample_flips
from pumpsched.auto.polish.linearization import linearize, period_slopes
from pumpsched.auto.polish.step import Step, TrustRegion
from pumpsched.auto.search.stage import Context, Relaxation
from pumpsched.clock import HOUR
from pumpsched.schedule import on_spans


def estimate(context: Context) -> None:
    """Any pump may be switched over for any share of any hour, with no limit on starts."""
    trials, model = context.trials, context.model
    schedule = trials.best.schedule if trials.best and trials.has_answer else model.refuge
    if not (schedule := schedule or context.memory.pick_elite()):
        return
    trial = trials.attempt(schedule, "draft")
    if trial.trace.halt:
        return
    linear = linearize(model, trial, frozenset())
    tanks, nodes = trial.trace.levels.shape[1], len(linear.bases[0].margins)
    region = TrustRegion(
        lambda _: 0,
        np.zeros(tanks),
        np.zeros(nodes),
        PARAMS.polish.highest_markup,
        False,
        frozenset(),
    )
    step = Step(trials, trial, linear, period_slopes(model, trial), region, variable=False)
    flips = sample_flips(model, linear, list(range(len(schedule))))
    variables = add_flips(model, step, linear, flips, friction=0)
    if (solution := step.solve(integers=False)) is None:
        return
    if step.loans(solution).sum() > PARAMS.plan.most_borrowed_fills and trial.penalty:
        return
    hours = [sum(end - start for start, end in on_spans(runs)) / HOUR for runs in schedule]
    cost = trial.verdicts["draft"].day.cost
    for (link, segment, sample), flipped in zip(flips, solution[variables].tolist(), strict=True):
        hours[link] += -flipped if linear.states[segment].settings[link] else flipped
        base = linear.bases[segment]
        cost += flipped * (sample.rate - base.rate) * (sample.idle == base.idle)
    context.memory.nearby_relaxation = Relaxation(
        float(cost), {link.id: own for link, own in zip(model.problem.pumps, hours, strict=True)}
    )
