"""Genomes written as strings of bits (Zhu eqs. 14 to 16)."""

import numpy as np
from numpy.typing import NDArray

from pumpsched.algorithms._annealed_penalty import Scored, repair_all, score_all
from pumpsched.algorithms.interface import Search
from pumpsched.genome import Genome, Space

Bits = NDArray[np.bool_]


class BitCode:
    """A real gene takes `bits` bits, and a whole-number gene as many as its range needs."""

    def __init__(self, space: Space, bits: int) -> None:
        spans = space.high - space.low
        widths = [max(int(span).bit_length(), 1) if space.integer else bits for span in spans]
        self.length = sum(widths)
        self._low = space.low
        self._step = spans / (2.0 ** np.array(widths) - 1)
        self._firsts = np.cumsum([0, *widths[:-1]])
        self._place_values = np.concatenate([2.0 ** np.arange(width)[::-1] for width in widths])

    def decode(self, strings: Bits) -> Genome:
        numbers = np.add.reduceat(strings * self._place_values, self._firsts, axis=1)
        return self._low + numbers * self._step

    def score(self, search: Search, strings: Bits) -> Scored:
        return score_all(search, strings, repair_all(search, self.decode(strings)))
