"""What `auto`'s search has to tell the user, in an engineer's terms."""

from collections import Counter

from pumpsched.auto import Auto, Relaxation
from pumpsched.clock import HOUR
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem

_LITTLE_SAVED = 0.02
"""The share of the own controls' cost below which a saving calls for an explanation."""
_BUSY = 0.85
"""The share of the horizon beyond which a pump has too few hours off to avoid dear ones."""
_MOST_NAMED = 4


def estimate_of(auto: Auto, answer: Audit) -> Relaxation | None:
    """Both models relax the problem, so the higher cost is the closer, unless the answer is
    cheaper still."""
    found = sorted(filter(None, auto.relaxations), key=lambda own: own.cost)
    below = [own for own in found if own.cost <= answer.coarse.day.cost or not answer.feasible]
    return below[-1] if below else next(iter(found), None)


def auto_notes(
    auto: Auto, whole: Problem, answer: Audit, baseline: Audit, estimate: Relaxation | None
) -> list[str]:
    notes, scope = [], auto.leader
    if scope and scope.groundwork.unplanned and answer is not baseline:
        names = [link.id for link in whole.pumps if link.id in scope.groundwork.unplanned]
        notes.append(
            f"{', '.join(names)} keep{'s' * (len(names) == 1)} the file's own controls, in the "
            "export too, because no timed plan for that zone was found that keeps the limits. "
            f"In the nearest one: {scope.because}."
        )
    for failure, count in Counter(auto.solver_failures).items():
        notes.append(f"{failure} in {count} solve(s), which the search did without.")
    own_cost = baseline.coarse.day.cost
    if estimate is None:
        notes.append(
            "There is no estimate of the lowest cost: the search ended before it had a linear "
            "model that keeps the limits."
        )
    elif answer.feasible and not baseline.coarse.day.trace.halt:
        saved = own_cost - answer.coarse.day.cost
        if max(abs(saved), own_cost - estimate.cost) < _LITTLE_SAVED * abs(own_cost):
            notes.append(f"Little can be saved here: {_why_little(whole, baseline, estimate)}")
    return notes


def _why_little(whole: Problem, baseline: Audit, estimate: Relaxation) -> str:
    costs = dict(zip(whole.prices, baseline.coarse.day.pump_costs.tolist(), strict=True))
    horizon = whole.horizon / HOUR
    hours = estimate.hours
    busy = [name for name in costs if hours.get(name, 0) > _BUSY * horizon]
    busy.sort(key=lambda name: -costs[name])
    share = sum(costs[name] for name in busy) / (sum(costs.get(name, 0) for name in hours) or 1)
    if share > 0.5:
        named = ", ".join(f"{name} must run {hours[name]:.1f} h" for name in busy[:_MOST_NAMED])
        more = f", and {len(busy) - _MOST_NAMED} more pump(s) about as long" * (
            len(busy) > _MOST_NAMED
        )
        return (
            f"of the {horizon:g} hours, {named}{more}, to meet the demand and keep the tanks and "
            f"pressures within their limits. That is {share:.0%} of the planned pumps' cost."
        )
    if all(len(set(prices.values)) == 1 for prices in whole.prices.values()):
        return "the price is the same at all hours, so pumping at other times gains nothing."
    return "the own controls already pump about as much in the cheap hours as the tanks can store."
