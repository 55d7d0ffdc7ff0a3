"""From a cost and violations to a score that a search can compare."""

from collections.abc import Sequence
from math import inf, log1p

from pumpsched.problem.constraints import CONSTRAINTS
from pumpsched.problem.violation import Violation
from pumpsched.score import Score

_PLACE = {name: place for place, name in enumerate(CONSTRAINTS)}
_PLACE["unavailable"] = _PLACE["must_run"] = _PLACE["windows"]
_NONE = (0.0,) * len(CONSTRAINTS)
_STARTS = _PLACE["max_starts"]

_WEAR_PENALTY = 1000
_LEVEL_PENALTY = 100
_LEVELS = ("tank_levels", "level_targets", "end_level")
_HYDRAULIC_PLACES = _PLACE["phantom_water"] + 1

LOST = Score((inf,) * len(CONSTRAINTS) + (1e30,), 1e30, 1e6)
"""For a candidate that crashed or hung its worker."""


def deb(cost: float, violations: Sequence[Violation], *, break_ties: bool = True) -> Score:
    """Each constraint's violation in turn, then the cost.

    For starts the worst pump counts, and the other pumps only break a tie.
    """
    if not violations:
        return Score((*_NONE, cost), cost, 0.0)
    totals = list(_NONE)
    for violation in violations:
        totals[_PLACE[violation.constraint]] += violation.severity
    if excess := totals[_STARTS]:
        worst = max(found.severity for found in violations if found.constraint == "max_starts")
        totals[_STARTS] = worst + break_ties * (excess - worst) / (1 + excess)
    return Score((*totals, cost), cost, sum(map(log1p, totals)))


def worst_pump(cost: float, violations: Sequence[Violation]) -> Score:
    """Deb's rules as López-Ibáñez has them (section 2.2): no pump's starts count but the worst."""
    return deb(cost, violations, break_ties=False)


def total(cost: float, violations: Sequence[Violation]) -> Score:
    """The plain sum of all violations, then the cost, as Pereira compares schedules."""
    violation = float(sum(found.severity for found in violations))
    # A halted run has no other violation and little cost, and must not pass for nearly feasible.
    if any(found.constraint == "halted" for found in violations):
        violation *= LOST.violation / 2
    return Score((violation, cost), cost, violation)


def penalty(cost: float, violations: Sequence[Violation]) -> Score:
    """Granate's penalties. What he discards for its hydraulics still ranks below all else.

    He charges 1000 for each pump over a limit, and a weighted sum for levels without giving the
    weight. Here a tank over a limit costs 100, and 100 more for each tenth of it.
    """
    score = deb(cost, violations)
    levels = [violation for violation in violations if violation.constraint in _LEVELS]
    pumps = {
        violation[:2]
        for violation in violations
        if _PLACE[violation.constraint] > _PLACE["end_level"]
    }
    charged = cost + _WEAR_PENALTY * len(pumps)
    charged += _LEVEL_PENALTY * sum(1 + 10 * violation.severity for violation in levels)
    return score._replace(rank=(*score.rank[:_HYDRAULIC_PLACES], charged))


RANKINGS = {"deb": deb, "worst_pump": worst_pump, "total": total, "penalty": penalty}
