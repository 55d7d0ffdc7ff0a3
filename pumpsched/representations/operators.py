"""The recombinations and mutations that several representations share.

After López-Ibáñez, Prasad and Paechter, "Representations and Evolutionary Operators for the
Scheduling of Pump Operations in Water Distribution Networks" (2011), section 4.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pumpsched.genome import Genome, Space
from pumpsched.representations.base import Representation


def one_point(space: Representation, first: Genome, second: Genome, rng: Generator) -> Genome:
    """Cut every row at the same place, so that what the pumps do together stays together."""
    cut = rng.integers(1, max(space.longest_row, 2))
    return np.where(space.place_in_row < cut, first, second)


def two_point(space: Representation, first: Genome, second: Genome, rng: Generator) -> Genome:
    if space.longest_row < 3:
        return one_point(space, first, second, rng)
    left, right = np.sort(rng.choice(space.longest_row - 1, 2, replace=False))
    return np.where((space.place_in_row > left) & (space.place_in_row <= right), second, first)


def uniform(space: Space, first: Genome, second: Genome, rng: Generator) -> Genome:
    return np.where(rng.random(len(first)) < 0.5, first, second)


def rand_arithmetical(
    space: Representation, first: Genome, second: Genome, rng: Generator
) -> Genome:
    """A random point on the line between the parents, drawn anew for each row."""
    weight = rng.random(space.row_of[-1] + 1)[space.row_of]
    return second + weight * (first - second)


def average(space: Space, first: Genome, second: Genome, rng: Generator) -> Genome:
    return (first + second) / 2


def extended_intermediate(space: Space, first: Genome, second: Genome, rng: Generator) -> Genome:
    """BLX-0.25: each gene falls between the parents', or up to a quarter of their gap beyond."""
    return first + rng.uniform(-0.25, 1.25, len(first)) * (second - first)


def genes_to_mutate(space: Representation, rng: Generator) -> NDArray[np.intp]:
    size = len(space.low)
    return np.flatnonzero(rng.random(size) < min(space.mutated_genes / size, 0.5))


def unchanged(space: Space, genome: Genome, rng: Generator) -> Genome:
    return genome


def replace(space: Representation, genome: Genome, rng: Generator) -> Genome:
    """Draw the mutated genes anew from their whole range."""
    child, chosen = genome.copy(), genes_to_mutate(space, rng)
    child[chosen] = Space.random(space, rng)[chosen]
    return child


def gaussian(space: Representation, genome: Genome, rng: Generator) -> Genome:
    """Add noise with a deviation of a twelfth of the gene's range."""
    child, chosen = genome.copy(), genes_to_mutate(space, rng)
    child[chosen] += rng.normal(size=len(chosen)) * (space.high - space.low)[chosen] / 12
    return child


def neighbour(space: Space, genome: Genome, rng: Generator) -> Genome:
    """A small step: move one gene, and half of the time another one the opposite way.

    The second move shifts pumping from one time to another, which a full or empty tank often
    allows where neither move alone would do.
    """
    child = genome.copy()
    direction = rng.choice((-1, 1))
    for _ in range(rng.integers(1, 3)):
        movable = np.flatnonzero(genome < space.high if direction > 0 else genome > space.low)
        if len(movable):
            gene = movable[rng.integers(len(movable))]
            size = abs(rng.normal()) * (space.high[gene] - space.low[gene]) / 12
            child[gene] += direction * (np.ceil(size) if space.integer else size)
        direction = -direction
    return child


CROSSOVERS = {"one-point": one_point, "two-point": two_point, "uniform": uniform}
BLENDS = {
    "rand-arithmetical": rand_arithmetical,
    "average": average,
    "extended-intermediate": extended_intermediate,
}
