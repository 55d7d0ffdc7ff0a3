"""The units that a station file or a series of orders may state."""

import re
import unicodedata
from typing import Literal

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.units import METRES_PER_FOOT

Quantity = Literal["flow", "head", "power"]

WATER_WEIGHT = 9.80665
"""In kN/m3: the kW that 1 m3/s gains by 1 m of head."""

_US_GALLON, _IMPERIAL_GALLON, _CUBIC_FOOT = 3.785411784e-3, 4.54609e-3, METRES_PER_FOOT**3

# Sizes in m3/s, m and kW. The first spelling is the one that messages show.
_UNITS: dict[Quantity, dict[tuple[str, ...], float]] = {
    "flow": {
        ("m3/h", "cmh", "m3/hr"): 1 / HOUR,
        ("L/s", "lps"): 1e-3,
        ("m3/s", "cms"): 1.0,
        ("m3/d", "cmd", "m3/day"): 1 / DAY,
        ("L/min", "lpm"): 1e-3 / MINUTE,
        ("ML/d", "ml/day"): 1e3 / DAY,
        ("gpm", "gal/min"): _US_GALLON / MINUTE,
        ("cfs", "ft3/s"): _CUBIC_FOOT,
        ("mgd",): 1e6 * _US_GALLON / DAY,
        ("imgd",): 1e6 * _IMPERIAL_GALLON / DAY,
        ("afd",): 43_560 * _CUBIC_FOOT / DAY,
    },
    "head": {
        ("m", "metres", "meters"): 1.0,
        ("ft", "feet"): METRES_PER_FOOT,
        ("bar",): 100 / WATER_WEIGHT,
        ("kPa",): 1 / WATER_WEIGHT,
        ("psi",): 6.894757 / WATER_WEIGHT,
    },
    "power": {("kW",): 1.0, ("W",): 1e-3, ("MW",): 1e3, ("hp",): 0.7457},
}


def size_of(quantity: Quantity, unit: str) -> float:
    """One such unit in m3/s, m or kW. Raises ValueError for an unknown one."""
    for spellings, size in _UNITS[quantity].items():
        if _key(unit) in map(_key, spellings):
            return size
    choices = ", ".join(spellings[0] for spellings in _UNITS[quantity])
    raise ValueError(f"'{unit[:40]}' is not a unit of {quantity}. The choices are {choices}.")


def _key(unit: str) -> str:
    return re.sub(r"[\s/^_]", "", unicodedata.normalize("NFKC", unit).lower())
