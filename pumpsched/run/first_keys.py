"""The keys that every stored config has.

A run of an experiment is known by its stored config. So that its name outlives a new key, any key
that is not listed here is stored only when it is in use. Never add to these lists, and never
change the default of a key that is not in them.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

_FIRST_KEYS = {
    "Config": "tariff pumps links horizon start initial_levels demand model schedule_step "
    "constraints ranking simulator audit format_version network algorithm settings representation "
    "representation_settings seed evaluations time_limit workers warm_start change_cost",
    "Constraints": "max_starts max_total_starts max_run_hours min_run_hours min_rest_hours "
    "min_pressure end_level end_tolerance tank_levels tank_tolerance level_targets power_caps "
    "demand_band no_worse",
    "DemandOptions": "scale patterns shuffle forecast",
    "ModelOptions": "encoding epanet unbalanced drop_controls",
    "AuditOptions": "require step",
}


def drop_unused_later_keys(
    data: dict[str, Any], options: BaseModel, preset: Mapping[str, Any]
) -> None:
    """`data` is the dump of `options`. A default stays if it overrides the preset."""
    if (first := _FIRST_KEYS.get(type(options).__name__)) is None:
        return
    for key, field in type(options).model_fields.items():
        value = getattr(options, key)
        if key not in first.split() and key not in preset and value == field.default:
            data.pop(key, None)
        elif isinstance(value, BaseModel) and key in data:
            drop_unused_later_keys(data[key], value, preset.get(key, {}))
