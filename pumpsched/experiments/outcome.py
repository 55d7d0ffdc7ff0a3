"""What is kept of one run: the stored format of runs/KEY.json."""

from typing import Any

from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.results.records import Record, ResultRecord, RunRecord

FORMAT_VERSION = 1
_MOST_STEPS = 60


class Figures(Record):
    cost: float
    feasible: bool
    verified: bool
    verified_cost: float | None
    baseline_cost: float | None
    saving_percent: float | None
    currency: str
    energy_kwh: float
    peak_kw: float
    starts: int
    evaluations: int
    seconds: float
    stopped: str
    violations: str
    net_saving_percent: float | None = None
    average_continuous_hours: float | None = None
    penalized_cost: float | None = None
    algorithm_revision: int = 1


_FIRST = [name for name, field in Figures.model_fields.items() if field.is_required()]
COLUMNS = tuple(dict.fromkeys(["status", *_FIRST, "error", "key", *Figures.model_fields]))
"""Those of runs.csv, after the axes. Later additions come last, so that no column moves."""

SUMMARY_COLUMNS = (
    "runs", "failed", "feasible_share", "verified_share", "median", "sd", "iqr", "best", "worst",
    "median_verified_cost", "median_starts", "median_seconds",
)  # fmt: skip


class Outcome(Record):
    """Either figures, or the error that the run failed with."""

    format_version: int = FORMAT_VERSION
    figures: Figures | None = None
    error: str = ""
    convergence: list[tuple[int, float]] = []
    """Evaluations, and the least feasible cost by then."""
    schedule: list[RunRecord] = []
    config: dict[str, Any] = {}
    versions: dict[str, str] = {}
    notes: list[str] = []


def outcome_of(result: ResultRecord, config: dict[str, Any]) -> Outcome:
    steps: list[tuple[int, float]] = []
    for step in result.convergence:
        if step.feasible and (not steps or step.cost < steps[-1][1]):
            steps.append((step.evaluations, step.cost))
    if len(steps) > _MOST_STEPS:
        steps = [steps[at * (len(steps) - 1) // (_MOST_STEPS - 1)] for at in range(_MOST_STEPS)]
    figures = dict(result) | {
        "baseline_cost": None if result.baseline.halted else result.baseline.cost,
        "saving_percent": result.saving_percent if result.feasible else None,
        "net_saving_percent": result.net_saving_percent if result.feasible else None,
        "algorithm_revision": ALGORITHMS[result.algorithm].revision,
        "violations": " ".join(dict.fromkeys(broken.constraint for broken in result.violations)),
    }
    return Outcome(
        figures=Figures.model_validate(figures),
        convergence=steps,
        schedule=result.schedule,
        config=config,
        versions=result.versions,
        notes=result.notes,
    )
