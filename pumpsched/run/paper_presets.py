"""The presets that pose the problem as a paper did. docs/methods.md gives their sources."""

from collections.abc import Callable, Mapping
from typing import Any

from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.network.catalogue import catalogue

_PEREIRAS_EVALUATIONS = 25_000
"""500 generations of 50."""


def lopez_ibanez(own: Mapping[str, Any]) -> dict[str, Any]:
    """His program counts the starts of level triggers as they happen, and others from the bits."""
    keys: dict[str, Any] = {
        "algorithm": "sea",
        "ranking": "worst_pump",
        "constraints": {"max_starts": 3, "end_level": "at_least_start"},
    }
    if _searches_levels(own):
        keys["constraints"]["round_the_clock"] = False
        entry = catalogue().get(network) if isinstance(network := own.get("network"), str) else None
        if entry:
            keys |= {f"pumps.{pump}.tank": tank for pump, tank in entry.level_triggers.items()}
    return keys


def granate(own: Mapping[str, Any]) -> dict[str, Any]:
    """His least-cost scenario, before he limits starts and continuous hours."""
    return {
        "algorithm": "es",
        "ranking": "penalty",
        "constraints": {"max_starts": None, "end_level": "free", "round_the_clock": False},
    }


def pereira(own: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "algorithm": "ede",
        "ranking": "total",
        "constraints": {"max_starts": None, "end_level": "equal_start"},
    }
    if not own.get("time_limit") and str(own.get("algorithm")).lower() != "auto":
        keys["evaluations"] = _PEREIRAS_EVALUATIONS
    return keys


def _searches_levels(own: Mapping[str, Any]) -> bool:
    algorithm = ALGORITHMS.get(str(own.get("algorithm") or "sea").lower())
    if algorithm is None or algorithm.representation is None:
        return False
    return str(own.get("representation") or algorithm.representation).lower() == "level"


PAPER_PRESETS: dict[str, Callable[[Mapping[str, Any]], dict[str, Any]]] = {
    "lopez-ibanez": lopez_ibanez,
    "granate": granate,
    "pereira": pereira,
}
