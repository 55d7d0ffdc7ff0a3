"""The table of algorithms. Each is imported only when it is chosen."""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple


class Algorithm(NamedTuple):
    module: str
    """Relative to this package."""
    representation: str | None
    """The one that it searches unless told otherwise. `auto` needs none."""
    evaluations: int | None
    """Its budget when the user sets none."""
    revision: int = 2
    """Raised whenever the same config and seed come to give another answer."""

    def load(self) -> ModuleType:
        return import_module(f".{self.module}", __package__)


ALGORITHMS = {
    "auto": Algorithm(".auto", None, None),
    "sea": Algorithm("simple_evolutionary", "relative", 6000),
    "es": Algorithm("evolution_strategy", "count", 10000),
    "hybrid": Algorithm("hybrid_genetic", "level", 6000),
    "ede": Algorithm("epsilon_de", "speed", 20000),
    "de": Algorithm("differential_evolution", "speed", 20000),
    "lbfgsb": Algorithm("lbfgsb", "speed", 20000),
    "ede-lbfgsb": Algorithm("ede_lbfgsb", "speed", 20000),
    "ce": Algorithm("cross_entropy", "relative", 6000),
    "ice": Algorithm("improved_cross_entropy", "relative", 6000),
    "ga": Algorithm("genetic", "relative", 6000),
    "iaga": Algorithm("adaptive_genetic", "relative", 6000),
    "aco": Algorithm("ant_colony", "relative", 6000),
}
