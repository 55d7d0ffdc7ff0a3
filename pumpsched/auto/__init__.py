"""The default optimizer. docs/auto.md describes the method.

Unlike the papers' algorithms it is not blind to the network: it learns a linear model from
EPANET (`model`), solves that (`plan`), and corrects the answer on real runs (`polish`).
"""

from pumpsched.auto.search.coordinator import Auto, Settings
from pumpsched.auto.search.stage import Relaxation

__all__ = ["Auto", "Relaxation", "Settings"]
