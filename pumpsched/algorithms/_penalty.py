"""The exterior penalty of Pereira's equation 3.32, with a weight that needs no tuning."""

import math
from collections.abc import Iterable
from statistics import median

from pumpsched.score import Score


def typical_cost(scores: Iterable[Score]) -> float:
    """The unit of a penalty's weight, so that one weight serves any currency and network."""
    costs = [abs(score.cost) for score in scores if score.cost and math.isfinite(score.cost)]
    return median(costs) if costs else 1.0


def penalized(score: Score, weight: float) -> float:
    return score.cost + weight * score.violation**2
