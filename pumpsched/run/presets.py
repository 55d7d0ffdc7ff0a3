"""Presets: named sets of config keys that lie beneath the user's own."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

from pumpsched.problem.option_values import EVERY
from pumpsched.run.paper_presets import PAPER_PRESETS

OPERATOR: dict[str, Any] = {
    "constraints": {
        "standards": {"reserve": 0.3, "pressure_metres": 20},
        "min_run_hours": 0.5,
        "min_rest_hours": 0.25,
        "whole_minutes": True,
        "stop_when_full": True,
        "no_worse": ["warnings", "end_level", "max_starts"],
    },
    "audit": {"end_tolerance": 0},
    "control_room": True,
    "water_age": True,
}

PRESETS: dict[str, Callable[[Mapping[str, Any]], dict[str, Any]]] = {
    "operator": lambda _: OPERATOR,
    **PAPER_PRESETS,
}
"""Each is shown the user's own keys, and gives nested keys as a config does."""

_SETTINGS_OF = {"algorithm": "settings", "representation": "representation_settings"}


def preset_keys(name: object, own: Mapping[str, Any]) -> dict[str, Any]:
    """What the preset adds to the user's `own` keys. Nothing, for a name that is not known."""
    if (preset := PRESETS.get(str(name).lower())) is None:
        return {}
    keys = deepcopy(preset(own))
    for method, settings in _SETTINGS_OF.items():
        if method in keys and own.get(method) and str(own[method]).lower() != keys[method]:
            keys.pop(settings, None)
    limits, own_limits = keys.get("constraints", {}), own.get("constraints")
    if isinstance(limits.get("no_worse"), list) and isinstance(own_limits, Mapping):
        # A preset eases its own limits, never one that the user has set.
        limits["no_worse"] = [kind for kind in limits["no_worse"] if kind not in own_limits]
    return keys


def keep_preset_for_the_rest(data: dict[str, Any], preset: Mapping[str, Any]) -> None:
    """Where `data` sets a limit for some pumps, or one standard, the rest stay the preset's."""
    limits = data.get("constraints")
    if not isinstance(limits, dict):
        return
    for key, value in preset.get("constraints", {}).items():
        if isinstance(limits.get(key), Mapping) and isinstance(value, int | float | Mapping):
            limits[key] = {
                **(value if isinstance(value, Mapping) else {EVERY: value}),
                **limits[key],
            }
