"""A commented config to start from."""

import json
from typing import Any

from pumpsched.run.config import Config
from pumpsched.run.inspection import InspectionRecord
from pumpsched.run.presets import OPERATOR

_EXAMPLE_TARIFF = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}
_OPERATOR = (
    "# Limits that an operator would accept: a reserve in each tank, a service pressure and no",
    "# short runs. The first two give way where the file's own controls do not keep them.",
)


def _text(value: object) -> str:
    """JSON is YAML, and keeps any ID the text that it is."""
    return json.dumps(value, ensure_ascii=False)


def starter_config(record: InspectionRecord, network: str, config: Config) -> str:
    """What `config` says, over the operator preset. The commonest other keys are comments."""
    own, resolved = record.baseline, config.as_json()
    given = config.model_dump(mode="json", exclude_defaults=True, exclude={"tariff", "network"})
    given.pop("constraints", None)
    limits = config.constraints.model_dump(mode="json", exclude_unset=True)
    given.pop("pumps", None)
    preset = given.pop("preset", "operator")
    if preset == "operator" and config.preset:
        given, limits = _beside_operator_preset(config, given, limits)
    if preset == "operator":
        limits = {"standards": OPERATOR["constraints"]["standards"]} | limits
    pumps = resolved["pumps"] or {pump.id: {} for pump in own.pumps if pump.scheduled}

    def unless_set(keys: dict[str, Any], key: str, *lines: str) -> tuple[str, ...]:
        return () if key in keys else lines

    lines = [
        "# Run this with `pumpsched optimize`. Paths are relative to this file.",
        "format_version: 1",
        f"network: {_text(network)}",
        *(_OPERATOR if preset == "operator" else []),
        f"preset: {preset}",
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
        "# A limit that you add here takes the place of the preset's.",
        "constraints:" if limits else "constraints: {}",
        *(f"  {key}: {_text(value)}" for key, value in limits.items()),
    ]
    hints = {
        "end_level": ["  # end_level: at_least_start  # or equal_start, free, or a level per tank"],
        "reserve": ["  # reserve: 30%  # of each tank's usable volume"],
        "max_starts": ["  # max_starts: 3  # per pump and day"],
        "min_pressure": [f"  # min_pressure: 20  # {own.units['pressure']}, at every demand node"],
        "max_run_hours": ["  # max_run_hours: 8"],
        "no_worse": [
            "  # no_worse: true  # ease your own limits too, to what the controls achieve"
        ],
        "tank_levels": [
            "  # tank_levels:",
            *(f"  #   {_text(t.id)}: [{t.min_level:g}, {t.max_level:g}]" for t in own.tanks),
        ],
    }
    lines += [line for key, hint in hints.items() for line in unless_set(limits, key, *hint)]
    return "\n".join(lines) + "\n"


def _beside_operator_preset(
    config: Config, given: dict[str, Any], limits: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Without what the preset put there, which would else count as the user's own."""
    preset = Config.parse({"network": config.network, **OPERATOR}, "preset").model_dump(mode="json")
    eased, own = preset["constraints"].pop("no_worse"), config.model_dump(mode="json")
    limits = {
        key: v
        for key, v in limits.items()
        if key not in OPERATOR["constraints"] or v != preset["constraints"].get(key)
    }
    if limits.get("no_worse") == [kind for kind in eased if kind not in limits]:
        del limits["no_worse"]
    given = given | {key: own[key] for key in OPERATOR if key != "constraints"}
    return {key: v for key, v in given.items() if key not in OPERATOR or v != preset[key]}, limits


def _prices(record: InspectionRecord, tariff: object) -> list[str]:
    if tariff:
        return [f"tariff: {_text(tariff)}"]
    example = f"tariff: {_text(_EXAMPLE_TARIFF)}"
    if record.has_prices:
        return ["# The prices come from the .inp file. To replace them:", f"# {example}"]
    return ["# STAND-IN prices per kWh: put yours here, or name a file.", example]
