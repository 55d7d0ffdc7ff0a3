"""What an operator would object to in a plan, although it breaks no limit that was set."""

from collections.abc import Iterator

from pumpsched.network.model import Tank
from pumpsched.problem.audit import Audit
from pumpsched.problem.problem import Problem
from pumpsched.run.advice import listing
from pumpsched.run.pressure import Loss

_LOW_SHARE = 0.1
_NAMED_TANKS = 4
_ADVICE = (
    "The operator preset (--preset operator) keeps a reserve in each tank and a service pressure."
)


def cautions(problem: Problem, plan: Audit, own: Audit, losses: list[Loss]) -> list[str]:
    found = [*_on_tanks(problem, plan, own), *_on_pressure(problem, losses)]
    return [*found, _ADVICE] if found else []


def _on_tanks(problem: Problem, plan: Audit, own: Audit) -> Iterator[str]:
    unit, low = problem.network.units.length, []
    for column, tank in enumerate(problem.network.tanks):
        level = _lowest(plan, column)
        if _share(tank, level) < min(_LOW_SHARE, _share(tank, tank.initial_level) - 1e-6):
            usual = "" if own.coarse.day.trace.halt else f"{_lowest(own, column):.2f} {unit}"
            text = f"{tank.id} to {level:.2f} {unit}" + (usual and f" (own controls: {usual})")
            low.append((_share(tank, level), text))
    if low:
        tanks = "a tank" if len(low) == 1 else f"{len(low)} tanks"
        named = listing((text for _, text in sorted(low)), _NAMED_TANKS)
        yield f"This plan takes {tanks} below {_LOW_SHARE:.0%} of the usable volume: {named}."


def _on_pressure(problem: Problem, losses: list[Loss]) -> Iterator[str]:
    if losses:
        unit, worst = problem.network.units.pressure, losses[0]
        reached = "is cut off" if worst.cut_off else f"falls to {worst.lowest:.1f} {unit}"
        yield (
            f"Pressure falls well below the own controls' at {len(losses):,} "
            f"node{'s' * (len(losses) > 1)}: {worst.node} {reached} "
            f"(own controls: {worst.own_lowest:.1f} {unit})."
        )


def _lowest(checked: Audit, column: int) -> float:
    days = (checked.coarse.day, checked.fine.day)
    return max(min(float(day.trace.levels[:, column].min()) for day in days), 0.0)


def _share(tank: Tank, level: float) -> float:
    return max(tank.volume_at(level) - tank.min_volume, 0) / tank.capacity
