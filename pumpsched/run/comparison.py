"""A plan beside the file's own controls, with the water that each leaves in the tanks paid for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pumpsched.problem.audit import Audit
from pumpsched.results.records import EvaluationRecord, OutcomeRecord
from pumpsched.run import advice, describe, pressure
from pumpsched.run.assumptions import assumed_states
from pumpsched.run.cautions import cautions
from pumpsched.run.efficiency import efficiency_records
from pumpsched.run.job import Job
from pumpsched.run.replay import replay
from pumpsched.run.water_age import water_age_record
from pumpsched.run.water_value import water_values
from pumpsched.simulation.readings import Readings

# How long an evaluation with no time limit waits for the age to settle: the longer of these.
_AGE_SECONDS, _AGE_AUDITS = 30.0, 20
# Of the plan's cost. Own controls that cost next to nothing are no base for a percentage.
_LEAST_BASE = 1e-3


@dataclass(frozen=True)
class Comparison:
    job: Job
    plan: Audit
    own: Audit
    own_readings: Readings

    @cached_property
    def _readings(self) -> Readings:
        same = self.plan is self.own
        return self.own_readings if same else describe.readings_of(self.job.problem, self.plan)

    @cached_property
    def _shared(self) -> dict[str, Any]:
        """What both sides are described by."""
        problem, own = self.job.problem, self.own
        runs = [(own.coarse.day, self.own_readings), (self.plan.coarse.day, self._readings)]
        losses = self._serious_losses or pressure.losses(
            problem.network, self._readings, self.own_readings
        )
        return {
            "water_values": water_values(
                problem, runs[::-1] if own.coarse.day.trace.halt else runs
            ),
            "followed_node": losses[0].node if losses else None,
        }

    @cached_property
    def _serious_losses(self) -> list[pressure.Loss]:
        return pressure.serious_losses(self.job.problem.network, self._readings, self.own_readings)

    def baseline(self) -> OutcomeRecord:
        return describe.outcome(self.job.problem, self.own, self.own_readings, **self._shared)

    def evaluation(self, notes: list[str]) -> EvaluationRecord:
        job = self.job
        outcome = describe.outcome(job.problem, self.plan, self._readings, **self._shared)
        if self.plan is not self.own:
            notes = [*notes, *assumed_states(job.problem, self.plan)]
        record = describe.evaluation(job.problem, self.plan, notes, outcome)
        if job.config.preset == "operator" or outcome.halted:
            return record
        found = cautions(job.problem, self.plan, self.own, self._serious_losses)
        return record.model_copy(update={"cautions": found})


def evaluate_job(job: Job, checked: Audit | None) -> EvaluationRecord:
    """The record of an audited schedule or, without one, of the file's own controls."""
    problem = job.problem
    if checked is None:
        checked = own = job.baseline
    else:
        # The own controls are only a yardstick here, and are spared the slow run at a fine step.
        coarse = replay(problem, problem.own_file)
        own = Audit(problem.own_file, coarse, coarse, 0.0)
    compared = Comparison(job, checked, own, describe.readings_of(problem, own))
    found: dict[str, Any] = {"efficiency": efficiency_records(problem, checked)}
    if checked is own:
        found["cautions"] = []
    if job.config.water_age or checked.coarse.age:
        seconds = job.config.time_limit or max(_AGE_SECONDS, _AGE_AUDITS * checked.seconds)
        found["water_age"] = water_age_record(problem, checked, job.started + seconds)
    return compared.evaluation(advice.notes(job)).model_copy(update=found)


def savings(plan: OutcomeRecord, own: OutcomeRecord) -> dict[str, Any]:
    """The result's four fields. None is stated against or by a cost that means nothing."""
    found: dict[str, float | None] = {}
    sound = plan.net_cost is not None and own.net_cost is not None
    for name, cost, own_cost in (
        ("saving", plan.cost, own.cost),
        ("net_saving", plan.net_cost or 0, own.net_cost or 0),
    ):
        found[name] = own_cost - cost if sound else None
        has_share = sound and min(abs(own_cost), abs(own.cost)) > _LEAST_BASE * abs(cost)
        found[f"{name}_percent"] = 100 * (own_cost - cost) / abs(own_cost) if has_share else None
    return found
