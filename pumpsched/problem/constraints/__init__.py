"""The constraints, in the order in which Deb's rules compare them.

López-Ibáñez, Prasad and Paechter (2011, section 2.2) put pressure first, then warnings, the
volume deficit and starts. A halted run tells nothing, so it comes before them all; water that
does not exist is a fault of the simulation, so it follows the warnings; the other limits on
the water stand beside the deficit, and those on pumps beside the starts.

A constraint is a function of the problem and its limits. It returns a check, or None where it
does not apply, and does its set-up once because the check runs for every candidate.
"""

from collections.abc import Callable

from pumpsched.problem.constraints import (
    freshness,
    groups,
    hydraulics,
    operation,
    pipes,
    tanks,
    wear,
)
from pumpsched.problem.constraints.check import Check
from pumpsched.problem.problem import Limits, Problem

CONSTRAINTS: dict[str, Callable[[Problem, Limits], Check | None]] = {
    "halted": hydraulics.halted,
    "min_pressure": hydraulics.min_pressure,
    "warnings": hydraulics.warnings,
    "phantom_water": tanks.phantom_water,
    "tank_levels": tanks.tank_levels,
    "level_targets": tanks.level_targets,
    "end_level": tanks.end_level,
    "max_pressure": pipes.max_pressure,
    "max_velocity": pipes.max_velocity,
    "flows": pipes.flows,
    "volumes": pipes.volumes,
    "min_turnover": freshness.min_turnover,
    "max_water_age": freshness.max_water_age,
    "full_tank": operation.full_tank,
    "power_caps": operation.power_caps,
    "windows": operation.windows,
    "groups": groups.groups,
    "max_starts": wear.max_starts,
    "max_total_starts": wear.max_total_starts,
    "max_run_hours": wear.max_run_hours,
    "min_run_hours": wear.min_run_hours,
    "min_rest_hours": wear.min_rest_hours,
    "speed": operation.speed,
    "schedule_step": operation.schedule_step,
}

ON_SCHEDULE_ALONE = frozenset(list(CONSTRAINTS)[list(CONSTRAINTS).index("windows") :])
"""These need no simulation, and do not change with the demand."""
