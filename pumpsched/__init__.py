"""Least-cost, audited pump schedules for EPANET water networks.

The public API is what `__all__` lists. Names load on first use, so that a worker process or a
quick command imports only what it needs.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pumpsched.errors import InputError, PumpschedError
from pumpsched.version import __version__

if TYPE_CHECKING:
    from pumpsched.api.backtest import Backtest, backtest
    from pumpsched.api.dispatch import Dispatch, dispatch
    from pumpsched.api.experiment import experiment
    from pumpsched.api.operations import Finding, diagnose, front, margin
    from pumpsched.api.results import Evaluation, Inspection, Result, load_result
    from pumpsched.api.scheduling import evaluate, inspect, networks, optimize
    from pumpsched.backtests.runner import BacktestProgress
    from pumpsched.experiments.runner import ExperimentProgress
    from pumpsched.run.optimization import Progress

# Whether anything is shown is for the calling program to decide.
logging.getLogger(__name__).addHandler(logging.NullHandler())

_HOMES = {
    "api.backtest": ("Backtest", "backtest"),
    "backtests.runner": ("BacktestProgress",),
    "api.dispatch": ("Dispatch", "dispatch"),
    "api.experiment": ("experiment",),
    "api.operations": ("Finding", "diagnose", "front", "margin"),
    "experiments.runner": ("ExperimentProgress",),
    "api.results": ("Evaluation", "Inspection", "Result", "load_result"),
    "api.scheduling": ("evaluate", "inspect", "networks", "optimize"),
    "run.optimization": ("Progress",),
}

__all__ = [
    "Backtest",
    "BacktestProgress",
    "Dispatch",
    "Evaluation",
    "ExperimentProgress",
    "Finding",
    "InputError",
    "Inspection",
    "Progress",
    "PumpschedError",
    "Result",
    "__version__",
    "backtest",
    "diagnose",
    "dispatch",
    "evaluate",
    "experiment",
    "front",
    "inspect",
    "load_result",
    "margin",
    "networks",
    "optimize",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pumpsched.{module}"), name)
    raise AttributeError(f"module 'pumpsched' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
