"""What was understood of a network, for `pumpsched inspect`."""

from typing import Any

from pydantic import Field

from pumpsched.network.controls import actions
from pumpsched.network.document import InpFile
from pumpsched.results.record import Record
from pumpsched.results.records import EvaluationRecord
from pumpsched.run import advice, describe
from pumpsched.run.job import Job


class InspectionRecord(Record):
    format_version: int = 1
    nodes: int
    links: int
    epanet: str
    controls: dict[str, list[str]]
    """For each link to be switched, what the schedule will replace."""
    obstacles: list[str]
    """Why `optimize` would refuse it."""
    has_prices: bool
    baseline: EvaluationRecord
    config: dict[str, Any]
    """Every key, as in result.json."""
    file: InpFile = Field(exclude=True)
    """The one that the baseline replays."""


def inspect_job(job: Job) -> InspectionRecord:
    problem, network = job.problem, job.problem.network
    controls: dict[str, list[str]] = {switch.link: [] for switch in problem.switches}
    for action in actions(problem.own_file):
        controls.get(action.link, []).append(action.text)
    for pump in network.pumps:
        if pump.speed_pattern:
            controls.get(pump.id, []).append(f"speed pattern {pump.speed_pattern}")
    notes = advice.notes(job) + advice.standing_faults(job)
    return InspectionRecord(
        nodes=len(network.nodes),
        links=len(network.links),
        epanet=network.epanet_version,
        controls=controls,
        obstacles=[
            text[0].upper() + text[1:] for text in advice.obstacles(problem, searching=True)
        ],
        has_prices=advice.has_prices(problem),
        baseline=describe.evaluation(problem, job.baseline, notes),
        config=job.config.as_json(),
        file=problem.own_file,
    )
