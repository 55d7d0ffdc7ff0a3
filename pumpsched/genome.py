"""Genomes, and the box that they live in."""

import numpy as np
from numpy.typing import NDArray

Genome = NDArray[np.float64]
"""A flat array of genes. Whole numbers and bits are held as floats too."""


class Space:
    """A box of genomes. Subclasses narrow it by overriding `random` and `repair`."""

    def __init__(self, low: Genome, high: Genome, *, integer: bool = False) -> None:
        self.low = np.asarray(low, dtype=float)
        self.high = np.asarray(high, dtype=float)
        self.integer = integer

    def random(self, rng: np.random.Generator) -> Genome:
        if self.integer:
            return np.floor(rng.uniform(self.low, self.high + 1))
        return rng.uniform(self.low, self.high)

    def repair(self, genes: Genome) -> Genome:
        """A valid genome near any vector of the right length, and always the same one.

        A valid genome is left as it is.
        """
        return np.clip(np.rint(genes) if self.integer else genes, self.low, self.high)
