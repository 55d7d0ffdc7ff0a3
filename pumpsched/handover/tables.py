"""actions.csv and setpoints.csv."""

from collections.abc import Iterable

from pumpsched.clock import DAY, format_clock, format_time
from pumpsched.files.output import csv_text
from pumpsched.network.model import Network
from pumpsched.results.handover import ActionRecord, SetpointRecord


def actions_csv(network: Network, actions: Iterable[ActionRecord]) -> str:
    header = (
        "clock", "day", "elapsed", "link", "action", "setting", "tank", "level", "unit", "by",
    )  # fmt: skip
    rows = (
        (
            *_clock_and_day(network, action.seconds), format_time(action.seconds),
            action.link, action.action, action.setting,
            action.tank, action.level, network.units.length if action.tank else None,
            "own controls" if action.automatic else "plan",
        )
        for action in actions
    )  # fmt: skip
    return csv_text([header, *rows])


def setpoints_csv(network: Network, setpoints: Iterable[SetpointRecord]) -> str:
    header = (
        "link", "from", "day", "to", "mode", "tank", "start_below", "stop_above", "unit", "setting",
    )  # fmt: skip
    rows = (
        (
            row.link, *_clock_and_day(network, row.start), _end_clock(network, row.end),
            "level" if row.tank else "on" if row.runs else "off",
            row.tank, row.start_below, row.stop_above,
            network.units.length if row.tank else None, row.setting,
        )
        for row in setpoints
    )  # fmt: skip
    return csv_text([header, *rows])


def _clock_and_day(network: Network, seconds: int) -> tuple[str, int]:
    clock = network.times.start_clock + seconds
    return format_clock(clock), clock // DAY + 1


def _end_clock(network: Network, seconds: int) -> str:
    clock = network.times.start_clock + seconds
    return format_clock(clock) if clock % DAY else "24:00"
