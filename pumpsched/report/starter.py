"""A commented config to start from."""

import json
from typing import Any

from pumpsched.run.config import Config
from pumpsched.run.inspection import InspectionRecord

_EXAMPLE_TARIFF = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}


def _text(value: object) -> str:
    """JSON is YAML, and keeps any ID the text that it is."""
    return json.dumps(value, ensure_ascii=False)


def starter_config(record: InspectionRecord, network: str, config: Config) -> str:
    """It means what `config` means, with the commonest other keys as comments."""
    own, resolved = record.baseline, config.as_json()
    given = config.model_dump(mode="json", exclude_defaults=True, exclude={"tariff", "network"})
    given.pop("constraints", None)
    limits = config.constraints.model_dump(mode="json", exclude_unset=True)
    given.pop("pumps", None)
    pumps = resolved["pumps"] or {pump.id: {} for pump in own.pumps if pump.scheduled}

    def unless_set(keys: dict[str, Any], key: str, *lines: str) -> tuple[str, ...]:
        return () if key in keys else lines

    lines = [
        "# Run this with `pumpsched optimize`. Paths are relative to this file.",
        "format_version: 1",
        f"network: {_text(network)}",
        *_prices(record, resolved["tariff"]),
        *(f"{key}: {_text(value)}" for key, value in given.items()),
        *unless_set(given, "horizon", "horizon: 24h"),
        *unless_set(given, "schedule_step", "# schedule_step: 1h  # switch only on the hour"),
        "",
        "# The pumps to schedule. Any that you remove keeps its own controls.",
        '# Each can take settings, such as {unavailable: ["10:00-14:00"], speed: [0.7, 1.0]}.',
        *(["pumps:"] if pumps else []),
        *(f"  {_text(name)}: {_text(value)}" for name, value in pumps.items()),
        "",
        *unless_set(
            given,
            "initial_levels",
            f"# Measured levels at the start, in {own.units['length']}:",
            "# initial_levels:",
            *(f"#   {_text(tank.id)}: {tank.start:g}" for tank in own.tanks),
            "",
        ),
        "constraints:",
        *(f"  {key}: {_text(value)}" for key, value in limits.items()),
    ]
    hints = {
        "end_level": ["  end_level: at_least_start  # or equal_start, free, or a level per tank"],
        "max_starts": ["  # max_starts: 3  # per pump and day"],
        "min_pressure": [f"  # min_pressure: 20  # {own.units['pressure']}, at every demand node"],
        "max_run_hours": ["  # max_run_hours: 8"],
        "no_worse": ["  # no_worse: true  # ask no more than the file's own controls achieve"],
        "tank_levels": [
            "  # tank_levels:",
            *(f"  #   {_text(t.id)}: [{t.min_level:g}, {t.max_level:g}]" for t in own.tanks),
        ],
    }
    lines += [line for key, hint in hints.items() for line in unless_set(limits, key, *hint)]
    return "\n".join(lines) + "\n"


def _prices(record: InspectionRecord, tariff: object) -> list[str]:
    if tariff:
        return [f"tariff: {_text(tariff)}"]
    example = f"tariff: {_text(_EXAMPLE_TARIFF)}"
    if record.has_prices:
        return ["# The prices come from the .inp file. To replace them:", f"# {example}"]
    return ["# STAND-IN prices per kWh: put yours here, or name a file.", example]
