"""SciPy's L-BFGS-B with forward differences and exterior penalties, `lbfgsb`.

After Pereira, "Análise e optimização de sistemas de abastecimento de água", section 3.3.1.
One penalty weight always ends a little outside the limits, as his results do. So the weight
grows from one descent to the next, and each descent ends with a step back inside.
"""

import numpy as np
from pydantic import Field

from pumpsched.algorithms._penalty import penalized, typical_cost
from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.score import Score

_OVERSHOOTS = (1.0, 1.02, 1.1, 1.3, 1.6, 2.0, 3.0, 5.0)
_STEPS_BACK = 5


class DescentSettings(Options):
    difference_step: float = Field(0.005, gt=0, le=0.5)
    """The step of the forward differences, as a share of each gene's range."""

    penalties: tuple[float, ...] = Field((1e1, 1e2, 1e3, 1e4), min_length=1)
    """The weight of the squared violation in each descent, in typical costs."""

    iterations: int = Field(30, ge=1)
    """The most that one descent may take."""


class Settings(DescentSettings):
    restarts: int = Field(0, ge=0)
    """Further starts from random points. They also go on while nothing is feasible."""


def run(search: Search, settings: Settings) -> None:
    space = search.space
    feasible = descend(search, (space.low + space.high) / 2, settings)
    restarts = 0
    while restarts < settings.restarts or not feasible:
        feasible |= descend(search, space.random(search.rng), settings)
        restarts += 1


def descend(search: Search, start: Genome, settings: DescentSettings) -> bool:
    """Go downhill from `start`. Returns whether anything on the way was feasible."""
    from scipy.optimize import minimize

    surface = _Surface(search, settings.difference_step)
    point = surface.point_of(start)
    unit = typical_cost(surface.scores([point]))
    for penalty in settings.penalties:
        point = minimize(
            surface.penalized,
            point,
            args=(penalty * unit, unit),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 1)] * len(point),
            options={"maxiter": settings.iterations, "maxls": 8},
        ).x
        surface.step_back_inside(point)
    return surface.found_feasible


class _Surface:
    """Cost and violation over the unit box, with their slopes."""

    def __init__(self, search: Search, step: float) -> None:
        self._search, self._space = search, search.space
        self._range = np.where(self._space.high > self._space.low, 0, 1) + (
            self._space.high - self._space.low
        )
        whole = np.ceil(step * self._range) / self._range
        self._steps = whole if self._space.integer else np.full(len(self._range), step)
        self.found_feasible = False

    def point_of(self, genome: Genome) -> Genome:
        return (genome - self._space.low) / self._range

    def scores(self, points: list[Genome]) -> list[Score]:
        space, rng = self._space, self._search.rng
        genomes = [space.repair(space.low + point * self._range, rng) for point in points]
        scores = self._search.evaluate(genomes)
        self.found_feasible |= any(score.feasible for score in scores)
        return scores

    def slopes(self, point: Genome) -> tuple[Score, Genome, Genome]:
        """The score at a point, and the gradients of its cost and of its violation."""
        steps = np.where(point + self._steps > 1, -self._steps, self._steps)
        here, *around = self.scores([point, *(point + np.diag(steps))])
        changes = np.array([(s.cost - here.cost, s.violation - here.violation) for s in around])
        cost, violation = np.nan_to_num(changes.T / steps, posinf=0, neginf=0)
        return here, cost, violation

    def penalized(self, point: Genome, weight: float, unit: float) -> tuple[float, Genome]:
        here, cost, violation = self.slopes(point)
        gradient = cost + 2 * weight * here.violation * violation
        return penalized(here, weight) / unit, gradient / unit

    def step_back_inside(self, point: Genome) -> None:
        """Newton steps on the violation alone, each tried at several lengths."""
        for _ in range(_STEPS_BACK):
            here, _, slope = self.slopes(point)
            slope = np.where(np.where(slope > 0, point <= 0, point >= 1), 0, slope)
            if here.feasible or not slope.any():
                return
            newton = here.violation * slope / (slope @ slope)
            trials = [np.clip(point - length * newton, 0, 1) for length in _OVERSHOOTS]
            violations = [score.violation for score in self.scores(trials)]
            if not 0 < min(violations) < here.violation:
                return
            point = trials[int(np.argmin(violations))]
