"""A plan as a list of things to do, each with the level to expect then."""

from collections.abc import Collection, Sequence

import numpy as np

from pumpsched.handover.supply import Supply
from pumpsched.problem.day import Day
from pumpsched.problem.problem import Problem
from pumpsched.results.handover import ActionRecord
from pumpsched.simulation.switching import commands


def action_records(
    problem: Problem, day: Day, supplies: Sequence[Supply], automatic: Collection[int]
) -> list[ActionRecord]:
    """In order of time. Within a moment, pumps stop first and start last.

    The list opens with the state that every link must be in at the start.
    """
    tanks, trace = problem.network.tanks, day.trace
    columns = {tank.id: column for column, tank in enumerate(tanks)}
    found = []
    for switch in problem.switches:
        fills = supplies[switch.leader].fills
        probed = problem.pumps[switch.leader].kind == "pump" and switch.leader not in automatic
        column = fills[0] if fills else None if probed else columns.get(switch.tank or "")
        was_on = False
        for time, link, setting in commands(day.schedule, [switch], problem.horizon):
            level = None
            if column is not None:
                volumes = tanks[column].volume(trace.levels[:, column])
                level = round(tanks[column].level(np.interp(time, trace.times, volumes)), 2)
            on, pump = setting != "CLOSED", switch.kind == "pump"
            words = ("stop", "start", "set speed") if pump else ("close", "open", "set")
            shown = not isinstance(setting, str) and (setting != 1 or was_on or not pump)
            found.append(
                ActionRecord(
                    seconds=time,
                    link=link,
                    action=words[on + (on and was_on)],  # type: ignore[arg-type]
                    setting=float(setting) if shown else None,
                    tank=None if column is None else tanks[column].id,
                    level=level,
                    automatic=switch.leader in automatic,
                )
            )
            was_on = on
    order = {"stop": 0, "start": 2}
    return sorted(found, key=lambda action: (action.seconds, order.get(action.action, 1)))
