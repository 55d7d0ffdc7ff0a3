"""Scheduled links that an answer leaves to the file's own level controls and rules."""

from dataclasses import replace

from pumpsched.network.controls import actions, without_controls
from pumpsched.network.document import InpFile
from pumpsched.problem.problem import Problem


def automatic_links(problem: Problem, file: InpFile) -> set[int]:
    """Their places in `problem.pumps`. Timers in their stead would lose what they react to."""
    reacting = {one.link for one in actions(file) if one.nodes or one.text.startswith("RULE ")}
    return {at for at, link in enumerate(problem.pumps) if link.id in reacting}


def without_automatic(problem: Problem, file: InpFile, automatic: set[int]) -> Problem:
    """For writing files: it neither frees nor switches those links and their followers."""
    if not automatic:
        return problem
    timed = tuple(switch for switch in problem.switches if switch.leader not in automatic)
    free_file = without_controls(file, {switch.link for switch in timed})
    return replace(problem, free_file=free_file, switches=timed)
