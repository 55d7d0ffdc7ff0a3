"""The default optimizer. docs/auto.md describes the method.

Unlike the papers' algorithms it is not blind to the network: it learns a linear model from
EPANET (`survey`, `periods`), solves that (`plan`), and corrects the answer on real runs
(`polish`, `annealing`).
"""

from pumpsched.auto.coordinator import Auto, Settings

__all__ = ["Auto", "Settings"]
