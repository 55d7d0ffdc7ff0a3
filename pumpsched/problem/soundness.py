"""Steps in which EPANET found no true solution, and whether they make a run's cost."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from pumpsched.network.controls import as_number
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.simulation.codes import UNBALANCED_WARNING
from pumpsched.simulation.trace import Trace

KW_PER_CFS_FOOT = 0.7457 / 8.814
"""The power that lifting water takes, by EPANET's own factor."""

# Times a pump's rating. EPANET's least efficiency is 1%, so no true solution gets this far.
_IMPOSSIBLE_LOAD = 200
# Of the pumps' energy. Below this, even a power that is wrong by half moves a saving but little.
_MOST_UNSOUND_SHARE = 0.05


def unsound_steps(problem: Problem, trace: Trace) -> NDArray[np.bool_]:
    """Those that EPANET warns of, and those in which, unwarned, a pump draws an impossible power.

    The second kind comes of a constant-power pump that works against a shut outlet.
    """
    unsound = np.asarray((trace.power > _IMPOSSIBLE_LOAD * np.array(_ratings(problem))).any(1))
    unsound[[warned.step for warned in trace.warnings if warned.code == UNBALANCED_WARNING]] = True
    return unsound


def has_sound_cost(problem: Problem, day: Day) -> bool:
    trace = day.trace
    if trace.halt:
        return False
    unsound, power = unsound_steps(problem, trace), trace.power.sum(1) * (trace.durations > 0)
    sets_peak = power[unsound].max(initial=0) > (1 + _MOST_UNSOUND_SHARE) * power[~unsound].max(
        initial=0
    )
    energy = trace.durations * power
    return not (day.demand_cost and sets_peak) and bool(
        energy[unsound].sum() <= _MOST_UNSOUND_SHARE * energy.sum()
    )


def _ratings(problem: Problem) -> list[float]:
    """Roughly the most kW that each pump gives the water. Horsepower may pass for kW here."""
    units = problem.network.units
    constant = {
        entry.tokens[0]: as_number(entry.tokens[at + 1])
        for entry in problem.own_file.entries("PUMPS")
        for at in range(3, len(entry.tokens) - 1, 2)
        if entry.says("POWER", at=at)
    }
    per_flow_and_head = KW_PER_CFS_FOOT / units.flow_per_cfs / units.length_per_foot
    return [
        float(np.max(pump.head_curve, 0).prod()) * per_flow_and_head
        if pump.head_curve
        else constant.get(pump.id) or inf
        for pump in problem.network.pumps
    ]
