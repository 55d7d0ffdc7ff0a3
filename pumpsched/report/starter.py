"""A commented config to start from."""

import json

from pumpsched.planning.inspection import InspectionRecord


def starter_config(record: InspectionRecord, network: str, tariff: object) -> str:
    """Values are written as JSON, which is YAML, so that any ID stays the text that it is."""

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    own = record.baseline
    example = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}
    if tariff:
        prices = [f"tariff: {text(tariff)}"]
    elif record.has_prices:
        prices = [
            "# The prices come from the .inp file. To replace them:",
            f"# tariff: {text(example)}",
        ]
    else:
        prices = [
            "# STAND-IN prices per kWh: put yours here, or name a file.",
            f"tariff: {text(example)}",
        ]
    pumps = [f"  {text(pump.id)}: {{}}" for pump in own.pumps if pump.scheduled]
    lines = [
        "# Run this with `pumpsched optimize`. Paths are relative to this file.",
        "format_version: 1",
        f"network: {text(network)}",
        *prices,
        "horizon: 24h",
        "# schedule_step: 1h  # switch only on the hour",
        "",
        "# The pumps to schedule. Any that you remove keeps its own controls.",
        '# Each can take settings, such as {unavailable: ["10:00-14:00"], speed: [0.7, 1.0]}.',
        *(["pumps:", *pumps] if pumps else []),
        "",
        f"# Measured levels at the start, in {own.units['length']}:",
        "# initial_levels:",
        *(f"#   {text(tank.id)}: {tank.start:g}" for tank in own.tanks),
        "",
        "constraints:",
        "  max_starts: 3  # per pump and day",
        "  end_level: at_least_start  # or equal_start, free, or a level per tank",
        f"  # min_pressure: 20  # {own.units['pressure']}, at every demand node",
        "  # max_run_hours: 8",
        "  # no_worse: true  # accept what the file's own controls do to pressures and end levels",
        "  # tank_levels:",
        *(f"  #   {text(t.id)}: [{t.min_level:g}, {t.max_level:g}]" for t in own.tanks),
    ]
    return "\n".join(lines) + "\n"
