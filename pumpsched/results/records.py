"""The stored format of result.json and of `evaluate --json`. docs/outputs.md explains it."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from pumpsched.clock import parse_time
from pumpsched.errors import InputError
from pumpsched.files.text import decode, read_bytes
from pumpsched.results.bill import BillRecord
from pumpsched.results.comparison import DemandMarginRecord, LimitRecord, PressureRecord
from pumpsched.results.efficiency import EfficiencyRecord
from pumpsched.results.handover import HandoverRecord
from pumpsched.results.record import Record as Record
from pumpsched.results.record import ViolationRecord as ViolationRecord
from pumpsched.results.water_age import WaterAgeRecord
from pumpsched.schedule import NamedSchedule, Run

FORMAT_VERSION = 1
"""A field that is added with a default leaves it as it is: older files open, without that field."""
_MAX_BYTES = 200_000_000


class RunRecord(Record):
    pump: str
    start: str
    end: str
    speed: float | None = None


class PumpRecord(Record):
    id: str
    kind: str
    scheduled: bool
    tank: str | None
    cost: float
    energy_kwh: float
    peak_kw: float
    hours: float
    starts: int
    longest_run_hours: float | None = None


class TankRecord(Record):
    id: str
    min_level: float
    max_level: float
    band: tuple[float, float] | None
    required_end: float | None
    start: float
    end: float
    lowest: float
    highest: float
    volume_change: float
    water_value: float | None = None
    """What it costs to pump a unit of volume into this tank."""
    phantom_water: float | None = None
    turnover: float | None = None
    """The share of its water that is exchanged in a day."""


class SeriesRecord(Record):
    """Thinned where a run has very many steps."""

    seconds: list[int]
    levels: dict[str, list[float]]
    power_kw: list[float]


class PriceRecord(Record):
    pumps: list[str]
    seconds: list[int]
    prices: list[float]


class OutcomeRecord(Record):
    """What one way of running the pumps does."""

    cost: float
    feasible: bool
    verified: bool
    verified_cost: float | None
    """The cost at the audit's step. None where that run halted."""
    halted: bool
    violations: list[ViolationRecord]
    audit_violations: list[ViolationRecord]
    audit_remarks: list[str]
    schedule: list[RunRecord]
    energy_kwh: float
    peak_kw: float
    demand_cost: float
    starts: int
    stored_water_change: float
    pumps: list[PumpRecord]
    tanks: list[TankRecord]
    series: SeriesRecord
    net_cost: float | None = None
    """With the change in stored water charged or credited. None if the cost means nothing."""
    phantom_water: float | None = None
    audit_phantom_water: float | None = None
    cost_is_sound: bool = True
    """False if the run halted, or steps that EPANET could not balance make its cost."""
    audit_cost_is_sound: bool = True
    average_continuous_hours: float | None = None
    penalized_cost: float | None = None
    pressure: PressureRecord | None = None
    demand_margin: DemandMarginRecord | None = None
    bill: BillRecord | None = None
    water_age: WaterAgeRecord | None = None
    efficiency: list[EfficiencyRecord] = []

    @property
    def has_cost(self) -> bool:
        return self.cost_is_sound and not self.halted

    def named_schedule(self) -> NamedSchedule:
        runs: dict[str, list[Run]] = {pump.id: [] for pump in self.pumps if pump.scheduled}
        for run in self.schedule:
            runs[run.pump].append(Run(parse_time(run.start), parse_time(run.end), run.speed))
        return {pump: tuple(own) for pump, own in runs.items()}


class EvaluationRecord(OutcomeRecord):
    format_version: int = FORMAT_VERSION
    network: str
    title: str
    units: dict[str, str]
    currency: str
    start_clock: str
    horizon_seconds: int
    step_seconds: int
    audit_step_seconds: int
    tariff: str
    prices: list[PriceRecord]
    notes: list[str]
    cautions: list[str] = []
    """What an operator would object to, although it breaks no limit that was set."""
    limits: list[LimitRecord] = []


class MilestoneRecord(Record):
    evaluations: int
    seconds: float
    cost: float
    feasible: bool
    stage: str


class ResultRecord(EvaluationRecord):
    baseline: OutcomeRecord
    net_saving: float | None = None
    net_saving_percent: float | None = None
    saving: float | None
    saving_percent: float | None
    algorithm: str
    representation: str | None
    seed: int
    evaluations: int
    other_solves: int
    seconds: float
    stopped: Literal["evaluations", "time_limit", "converged", "interrupted"]
    estimate: float | None
    """The relaxed model's guess at the least possible cost. It is no proof."""
    fixed_speed_cost: float | None
    details: dict[str, Any]
    convergence: list[MilestoneRecord]
    config: dict[str, Any]
    versions: dict[str, str]
    checksums: dict[str, str]
    control_room: HandoverRecord | None = None


def read_result(path: Path) -> ResultRecord:
    text, _ = decode(read_bytes(path, limit=_MAX_BYTES), str(path))
    try:
        data = json.loads(text)
        version = data["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not a result.json written by pumpsched") from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} is not known; upgrade pumpsched")
    try:
        record = ResultRecord.model_validate(data)
        record.named_schedule()
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: schedule: {error}") from None
    return record
