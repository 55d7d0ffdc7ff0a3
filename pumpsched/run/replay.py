"""One run of a file that has not been run before, out of reach of a crash or a hang."""

from dataclasses import replace

from pumpsched.network.document import InpFile
from pumpsched.problem.evaluator import Evaluator, Verdict
from pumpsched.problem.problem import Problem
from pumpsched.processes.isolation import isolated
from pumpsched.schedule import Schedule


def replay(
    problem: Problem,
    file: InpFile,
    schedule: Schedule | None = None,
    demand: float = 1.0,
    *,
    fine: bool = False,
) -> Verdict:
    """At one multiple of the forecast demand, whatever band the problem has."""
    problem = replace(problem, demand_factors=())
    return isolated(f"{file.source}: EPANET", _replay, problem, file, schedule, demand, fine)


def _replay(
    problem: Problem, file: InpFile, schedule: Schedule | None, demand: float, fine: bool
) -> Verdict:
    return Evaluator(problem, audit=fine).replay(file, schedule, demand)
