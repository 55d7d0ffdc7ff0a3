"""Warnings that no model foresees: in the instant of a switch, or when several tanks are full."""

from collections import Counter

from pumpsched.auto.model.model import Model
from pumpsched.auto.model.trials import Trial
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.runs import rebuilt
from pumpsched.clock import Span
from pumpsched.schedule import Schedule, on_spans, overlap
from pumpsched.simulation.codes import PRESSURE_WARNING

_IDLE_KW = 1e-3


def mended(model: Model, trial: Trial, offences: Counter[int]) -> Schedule | None:
    """Move each such switch. A pump that keeps offending loses the run, to a partner if it can."""
    spans = [on_spans(runs) for runs in trial.schedule]
    if _stop_dead_heading(model, trial, spans):
        return model.problem.within_windows(rebuilt(model, trial.schedule, spans))
    culprits = _culprits(model, trial)
    for link, time in culprits:
        span = next((span for span in spans[link] if time in span), None)
        if span is None:
            continue
        spans[link].remove(span)
        if offences[link] < len(PARAMS.polish.nudge_seconds):
            step = model.problem.schedule_step or 1
            by = -(-PARAMS.polish.nudge_seconds[offences[link]] // step) * step or -step
            spans[link].append((span[0] + by * (time == span[0]), span[1] + by * (time == span[1])))
        else:
            _hand_over(model, trial.schedule, spans, link, span, offences)
        offences[link] += 1
    schedule = model.problem.within_windows(rebuilt(model, trial.schedule, spans))
    return schedule if culprits and schedule != trial.schedule else None


def _stop_dead_heading(model: Model, trial: Trial, spans: list[list[Span]]) -> bool:
    """End a run sooner if its pump finishes it with nowhere to send water. True if any did."""
    before = [list(own) for own in spans]
    for verdict in trial.verdicts.values():
        trace = verdict.day.trace
        if not any(broken.constraint == "warnings" for broken in verdict.violations):
            continue
        for step, _, named in trace.warnings:
            time = int(trace.times[step])
            for link, column in model.sampler.columns.items():
                if model.problem.pumps[link].id not in named:
                    continue
                for at, (start, end) in enumerate(spans[link]):
                    rest = trace.power[step : trace.times.searchsorted(end), column]
                    if start < time < end < model.problem.horizon and rest.max() < _IDLE_KW:
                        spans[link][at] = start, max(time - PARAMS.polish.nudge_seconds[0], start)
    if model.wear(rebuilt(model, trial.schedule, spans)) > model.wear(trial.schedule):
        spans[:] = before
    return spans != before


def _culprits(model: Model, trial: Trial) -> list[tuple[int, int]]:
    found = set()
    for verdict in trial.verdicts.values():
        trace = verdict.day.trace
        if not any(broken.constraint == "warnings" for broken in verdict.violations):
            continue
        for step, code, named in trace.warnings:
            time = int(trace.times[step])
            switched = [
                at
                for at, spans in enumerate(verdict.day.spans)
                if any(time in span for span in spans)
            ]
            if switched and code != PRESSURE_WARNING and 0 < time < model.problem.horizon:
                (state,) = model.sampler.states(trace, trial.schedule, [time])
                if not model.sampler.sample(state).all_faults:
                    own = [at for at in switched if model.problem.pumps[at].id in named]
                    found.add(((own or switched)[0], time))
    return sorted(found)


def _hand_over(
    model: Model,
    old: Schedule,
    spans: list[list[Span]],
    link: int,
    span: Span,
    offences: Counter[int],
) -> None:
    """Not to a pump that has lost a run itself, or like pumps would pass one round for ever."""
    group = next(group for group in model.survey.groups if link in group.links)
    partners = [at for at in group.links if offences[at] <= len(PARAMS.polish.nudge_seconds)]
    for other in sorted(partners, key=lambda at: offences[at]):
        same_tank = model.problem.pumps[other].tank == model.problem.pumps[link].tank
        if other != link and same_tank and not overlap(spans[other], span):
            spans[other].append(span)
            if model.wear(rebuilt(model, old, spans)) <= model.wear(old):
                return
            spans[other].remove(span)
