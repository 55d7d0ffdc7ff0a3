"""Units of power, carbon intensity and volume. Faults raise ValueError."""

import re

from pumpsched.units import METRES_PER_FOOT

_GALLON, _CUBIC_FOOT = 0.003785411784, METRES_PER_FOOT**3
_CUBIC_METRES = {
    "m3": 1.0,
    "ML": 1000.0,
    "ft3": _CUBIC_FOOT,
    "ccf": 100 * _CUBIC_FOOT,
    "kgal": 1000 * _GALLON,
    "MG": 1e6 * _GALLON,
    "acre-ft": 43_560 * _CUBIC_FOOT,
}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1000.0, "tonne": 1000.0, "lb": 0.45359237}
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1000.0}
_POWER = re.compile(r"(?<![a-z])([km]?)w(h?)(?![a-z])")
_INTENSITY = re.compile(
    r"(?<![a-z])(g|kg|t|tonne|lb)s?[ _]?(?:co[2₂][ _-]?(?:eq?)?)?[ _]?(?:/|per)[ _]?([km])wh"
)


def cubic_metres_in(unit: str) -> float:
    by_key = {name.lower(): size for name, size in _CUBIC_METRES.items()}
    if (key := unit.lower().replace("³", "3")) not in by_key:
        raise ValueError(f"'{unit}' is not one of {', '.join(_CUBIC_METRES)}")
    return by_key[key]


def find_power(text: str) -> tuple[float, bool] | None:
    """The kW or kWh in one of the unit that a text names, and whether that is an energy."""
    found = list(_POWER.finditer(re.sub(r"(?<=[a-z]{2})(?=[kM]W)", " ", text).lower()))
    # A lone W is a unit only where one would stand, and not in `Pump W`.
    found = [m for m in found if m[1] or m[2] or re.search(r"^w$|[(\[_]w\b", text.lower())]
    return (_PREFIXES[found[-1][1]], bool(found[-1][2])) if found else None


def find_intensity(text: str) -> float | None:
    """The kg per kWh in one of the unit that a text names."""
    match = _INTENSITY.search(text.lower())
    return _KILOGRAMS[match[1]] / _PREFIXES[match[2]] if match else None
