"""Which of the links are planned, and the best that has been found for them."""

from dataclasses import dataclass, field

from pumpsched.auto.model.model import Groundwork
from pumpsched.auto.model.trials import Incumbent, Standing
from pumpsched.auto.model.zones import can_leave
from pumpsched.auto.params import PARAMS
from pumpsched.auto.search.stage import Elite, Failure
from pumpsched.network.controls import actions
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem


@dataclass(eq=False)
class Scope:
    problem: Problem
    """The user's, less the links that keep their own controls."""
    groundwork: Groundwork
    because: str = ""
    """What went wrong when those links were planned too."""
    incumbent: Incumbent | None = None
    elites: list[Elite] = field(default_factory=list)
    descended: frozenset[int] = frozenset()

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        found = self.incumbent
        return (found.standing, found.merit) if found else (len(Standing), 0)


def to_leave(whole: Problem, scope: Scope, miss: Failure, baseline: Audit) -> frozenset[str] | None:
    """The links to leave alone next: of the suspects, first those whose controls watch the network.

    Such controls make up for what the other zones do, as no timer can.
    """
    if not (scope.groundwork.refuge or baseline.verified):
        return None
    left = scope.groundwork.unplanned
    suspects, chief = (
        frozenset(scope.problem.pumps[at].id for at in links)
        for links in (miss.suspects, miss.chief_suspects)
    )
    watching = {action.link for action in actions(whole.own_file) if action.nodes}
    costs = dict(zip(whole.prices, abs(baseline.coarse.day.pump_costs).tolist(), strict=True))
    for names in (left | (suspects & watching), left | suspects, left | chief):
        planned = sum(cost for name, cost in costs.items() if name not in names)
        is_worthwhile = planned > PARAMS.search.least_planned * sum(costs.values())
        if names != left and is_worthwhile and can_leave(whole, names, baseline):
            return names
    return None
