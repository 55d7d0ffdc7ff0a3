"""SciPy's L-BFGS-B with forward differences and exterior penalties, `lbfgsb`.

After Pereira, "Análise e optimização de sistemas de abastecimento de água", section 3.3.1.
One penalty weight always ends a little outside the limits, as his results do. So the weight
grows from one descent to the next, and each descent ends with a step back inside.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from pumpsched.algorithms._penalty import penalized, typical_cost
from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome
from pumpsched.options import Options
from pumpsched.score import Score

_OVERSHOOTS = (1.0, 1.02, 1.1, 1.3, 1.6, 2.0, 3.0, 5.0)
_STEPS_BACK = 5
_LEAST_GAIN = 1e-4

Step = Annotated[float, Field(gt=0, le=0.5)]
Penalties = Annotated[tuple[PositiveFloat, ...], Field(min_length=1)]


class DescentSettings(Options):
    first_step: Step = 0.1
    last_step: Step = 0.005
    """The forward differences' step in the first and last descent, as a share of a gene's range.

    A wide step sees past the jumps in cost where a run slides to save a start.
    """

    penalties: Penalties = (1e1, 1e2, 1e3, 1e4)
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
    """Go downhill from `start`, in rounds while they pay. Returns whether it ended feasible."""
    from scipy.optimize import minimize

    surface = _Surface(search, start)
    unit = typical_cost([surface.best])
    steps = np.geomspace(settings.first_step, settings.last_step, len(settings.penalties))
    while True:
        before, point = surface.best, surface.best_point
        for penalty, step in zip(settings.penalties, steps, strict=True):
            surface.set_step(step)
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
        after = surface.best
        if after.violation >= before.violation and after.cost > before.cost - _LEAST_GAIN * unit:
            return after.feasible


class _Surface:
    """Cost and violation over the unit box, with their slopes, and the best point so far."""

    def __init__(self, search: Search, start: Genome) -> None:
        self._search, self._space = search, search.space
        width = self._space.high - self._space.low
        self._range = np.where(width > 0, width, 1)
        self._steps = np.ones(len(start))
        self.best_point = (start - self._space.low) / self._range
        (self.best,) = search.evaluate([self._space.repair(start)])

    def set_step(self, step: float) -> None:
        whole = np.ceil(step * self._range) / self._range
        self._steps = whole if self._space.integer else np.full(len(self._range), step)

    def scores(self, points: list[Genome]) -> list[Score]:
        space = self._space
        genomes = [space.repair(space.low + point * self._range) for point in points]
        scores = self._search.evaluate(genomes)
        for point, score in zip(points, scores, strict=True):
            if (score.violation, score.cost) < (self.best.violation, self.best.cost):
                self.best, self.best_point = score, np.clip(point, 0, 1)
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
