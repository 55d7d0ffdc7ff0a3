"""Which tanks each scheduled pump fills, as EPANET's hydraulics show it."""

from typing import NamedTuple

import numpy as np

from pumpsched.network.edits import with_initial_levels
from pumpsched.network.model import Floats
from pumpsched.problem.problem import Problem
from pumpsched.schedule import Run
from pumpsched.simulation.simulator import Simulator
from pumpsched.simulation.trace import Watch

# A pump fills a tank that gets this share of what its best-served tank gets. A tank that no pump
# fills so well goes to those that do it the most good, if that is more than the solver's noise.
_REAL_SHARE = 0.1
_FAINT_SHARE = 0.01
_NOISE_PER_SECOND = 1e-8
"""As a share of a tank's volume: about 0.1% in a day."""


class Supply(NamedTuple):
    """Tanks are given by their place in the network's list."""

    fills: tuple[int, ...]
    """The tank whose level should switch the pump comes first. Empty if it fills none."""
    rates: tuple[float, ...]
    """The volume that it adds to each of them in a second."""


def supplies(problem: Problem) -> list[Supply]:
    """One for each scheduled link. Pipes and valves fill no tank: they keep to the clock.

    The layout alone would not do: a bypass, or a zone that is open to the pump's suction side,
    puts tanks downstream that the pump in fact drains.
    """
    tanks = problem.network.tanks
    if not tanks or not problem.pumps:
        return [Supply((), ())] * len(problem.pumps)
    gains, losses = _effects(problem)
    gains[gains < _NOISE_PER_SECOND * np.array([tank.capacity for tank in tanks])] = 0
    most = np.maximum(gains.max(1), losses.max(1)).clip(min=1e-30)[:, None]
    shares = gains / most
    fills = shares >= _REAL_SHARE
    fills |= ~fills.any(0) & (shares >= _FAINT_SHARE) & (gains >= gains.max(0) / 2)
    found = []
    for at, link in enumerate(problem.pumps):
        filled = np.flatnonzero(fills[at]).tolist()
        filled.sort(key=lambda column: (tanks[column].id != link.tank, -gains[at, column]))
        found.append(Supply(tuple(filled), tuple(gains[at, filled].tolist())))
    return found


def _effects(problem: Problem) -> tuple[Floats, Floats]:
    """How much each pump adds to each tank's inflow, and how much it takes, with tanks half full.

    Each is tried alone, and beside all the others, since a booster may need the pump before it.
    """
    network, count = problem.network, len(problem.pumps)
    halfway = {tank.id: (tank.min_level + tank.max_level) / 2 for tank in network.tanks}
    file = with_initial_levels(problem.free_file, halfway)
    simulator = Simulator(file, network, Watch(), problem.switches)
    pumps = {at for at, link in enumerate(problem.pumps) if link.kind == "pump"}

    def inflows(running: set[int]) -> Floats:
        whole_day = (Run(0, problem.horizon),)
        schedule = tuple(whole_day * (at in running or at not in pumps) for at in range(count))
        return simulator.run(schedule, max_steps=1).inflows[0]

    effects = np.zeros((2, count, len(network.tanks)))
    try:
        none, every = inflows(set()), inflows(pumps)
        for at in pumps:
            effects[:, at] = inflows({at}) - none, every - inflows(pumps - {at})
    finally:
        simulator.close()
    return effects.max(0).clip(min=0), (-effects.min(0)).clip(min=0)
