"""The improved cross-entropy method: mean and covariance smoothed apart, and a growing penalty.

Zeng, "An improved cross-entropy method for the water pump scheduling optimization problem"
(2023), sections 3.2.2 and 3.2.3. The thesis gives ranges for the two rates, and no cooling.
"""

from pydantic import Field

from pumpsched.algorithms import cross_entropy
from pumpsched.algorithms._annealed_penalty import Penalty
from pumpsched.algorithms.interface import Search


class Settings(cross_entropy.SamplingSettings):
    mean_rate: float = Field(0.8, gt=0, le=1)
    """Zeng's alpha, from 0.4 to 0.9."""
    covariance_rate: float = Field(0.6, gt=0, le=1)
    """Zeng's beta, from 0.3 to 0.7."""
    cooling: float = Field(0.99, gt=0, le=1)


def run(search: Search, settings: Settings) -> None:
    cross_entropy.refine(
        search,
        settings,
        Penalty(settings, settings.cooling),
        mean_rate=settings.mean_rate,
        covariance_rate=settings.covariance_rate,
    )
