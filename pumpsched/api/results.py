"""What `optimize`, `evaluate` and `inspect` return."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pumpsched import handover
from pumpsched.clock import HOUR, parse_time
from pumpsched.errors import InputError, PumpschedError
from pumpsched.files.output import prepare_folder, write_here_or_beside
from pumpsched.files.text import read_bytes
from pumpsched.network.document import MAX_BYTES, InpFile
from pumpsched.report import text
from pumpsched.results import records
from pumpsched.run.inspection import InspectionRecord
from pumpsched.tables.schedule_file import schedule_csv

if TYPE_CHECKING:
    import pandas as pd

OUTPUTS = ("result.json", "schedule.inp", "schedule.csv", "report.html")
CONTROL_ROOM = handover.FILES


def _table(rows: list[Any], kind: type[records.Record]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([dict(row) for row in rows], columns=list(kind.model_fields))


class Evaluation:
    """The cost of one way to run the pumps, the limits that it breaks, and its audit."""

    def __init__(self, record: records.EvaluationRecord, inp: bytes | None = None) -> None:
        self._record, self._inp = record, inp

    @property
    def cost(self) -> float:
        """At the file's own time step, from a replay of the exported file."""
        return self._record.cost

    @property
    def verified_cost(self) -> float | None:
        """At the audit's time step. None if that run halted."""
        return self._record.verified_cost

    @property
    def feasible(self) -> bool:
        """Whether every limit holds at the file's own time step."""
        return self._record.feasible

    @property
    def verified(self) -> bool:
        """Whether it is feasible, and every limit holds at the audit's time step too."""
        return self._record.verified

    @property
    def energy_kwh(self) -> float:
        """Of all pumps, over the horizon."""
        return self._record.energy_kwh

    @property
    def notes(self) -> list[str]:
        """Sentences on what was assumed or found along the way."""
        return list(self._record.notes)

    @property
    def cautions(self) -> list[str]:
        """What an operator would object to, although it breaks no limit that was set."""
        return list(self._record.cautions)

    @property
    def violations(self) -> "pd.DataFrame":
        """A row for each broken limit, with its place, amount, time and message."""
        return _table(self._record.violations, records.ViolationRecord)

    @property
    def audit_violations(self) -> "pd.DataFrame":
        """The same at the audit's time step."""
        return _table(self._record.audit_violations, records.ViolationRecord)

    @property
    def schedule(self) -> "pd.DataFrame":
        """A row per run, with times elapsed from the start. `evaluate` takes it back."""
        return _table(self._record.schedule, records.RunRecord)

    @property
    def pumps(self) -> "pd.DataFrame":
        """A row for each pump, with its cost, energy, peak power, hours and starts."""
        return _table(self._record.pumps, records.PumpRecord).set_index("id")

    @property
    def tanks(self) -> "pd.DataFrame":
        """A row for each tank, with its limits and its first, last, lowest and highest level."""
        return _table(self._record.tanks, records.TankRecord).set_index("id")

    @property
    def levels(self) -> "pd.DataFrame":
        """A column per tank, by hours elapsed."""
        import pandas as pd

        series = self._record.series
        return pd.DataFrame(series.levels, pd.Index(series.seconds, name="hours") / HOUR)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as in result.json."""
        data = self._record.model_dump(mode="json")
        return {"format_version": data.pop("format_version"), **data}

    def to_csv(self) -> str:
        """The text of schedule.csv."""
        clock = parse_time(self._record.start_clock)
        return schedule_csv(self._record.named_schedule(), start_clock=clock)

    def to_inp(self) -> bytes | None:
        """The file that was replayed. None for a result that was loaded without it."""
        return self._inp

    def to_html(self, *, standalone: bool = True) -> str:
        """report.html, or only its content, without the styles and scripts that draw it."""
        from pumpsched.report.schedule import schedule_report, schedule_section

        return (schedule_report if standalone else schedule_section)(self._record, self._map())

    def _map(self) -> dict[str, Any] | None:
        """None for a file without coordinates, and for a stored one that no longer opens."""
        from pumpsched.network.layout import network_map
        from pumpsched.simulation.inspect import read_network

        if self._inp is None:
            return None
        encoding = getattr(self._record, "config", {}).get("model", {}).get("encoding")
        try:
            file = InpFile.from_bytes(self._inp, "schedule.inp", encoding)
            drawn = network_map(file, read_network(file)) if file.entries("COORDINATES") else None
        except PumpschedError:
            return None
        return None if drawn is None or drawn["schematic"] else drawn

    def epanet_report(self) -> str:
        """EPANET's own text report of `to_inp()`, with status changes and the energy table."""
        from pumpsched.simulation.text_report import text_report

        if self._inp is None:
            raise InputError(f"{self._record.network}: this result is without its .inp file")
        version = getattr(self._record, "versions", {}).get("epanet")
        return text_report(InpFile.from_bytes(self._inp, "schedule.inp"), version)

    def __str__(self) -> str:
        return "\n".join(text.summary(self._record))

    def __repr__(self) -> str:
        state = "verified" if self.verified else "feasible" if self.feasible else "not feasible"
        return f"<{type(self).__name__} for {self._record.network}: {self.cost:,.2f}, {state}>"


class Result(Evaluation):
    """The schedule that `optimize` found, beside the file's own controls."""

    _record: records.ResultRecord
    folder: Path | None = None
    """Where it was last written, or loaded from."""

    def __init__(
        self,
        record: records.ResultRecord,
        inp: bytes | None = None,
        handed_over: Mapping[str, bytes] | None = None,
    ) -> None:
        super().__init__(record, inp)
        self._handed_over = dict(handed_over or {})

    @property
    def baseline(self) -> Evaluation:
        """The same day under the file's own controls."""
        shared = {key: getattr(self._record, key) for key in records.EvaluationRecord.model_fields}
        own: dict[str, Any] = dict(self._record.baseline, cautions=[])
        return Evaluation(records.EvaluationRecord(**shared | own))

    @property
    def net_saving(self) -> float | None:
        """The saving once each side has paid for its change in stored water.

        None if either cost means nothing, and in a result that was stored without it.
        """
        return self._record.net_saving

    @property
    def net_saving_percent(self) -> float | None:
        """Of the baseline's net cost."""
        return self._record.net_saving_percent

    @property
    def saving(self) -> float | None:
        """The baseline's cost less this one's. None if either cost means nothing."""
        return self._record.saving

    @property
    def evaluations(self) -> int:
        """How many times the search asked for the horizon to be simulated."""
        return self._record.evaluations

    @property
    def convergence(self) -> "pd.DataFrame":
        """A row for each new best schedule, with the evaluations and seconds used by then."""
        return _table(self._record.convergence, records.MilestoneRecord)

    @property
    def file_names(self) -> list[str]:
        """Those that `write` writes."""
        return [name for name in OUTPUTS if self._inp or name != "schedule.inp"] + [
            *self._handed_over
        ]

    def write(self, out: str | os.PathLike[str] | None = None) -> Path:
        """Write the output files, by default into a new folder. Returns the folder."""
        inputs = [Path(name) for name in self._record.checksums]
        folder = prepare_folder(
            None if out is None else Path(out), self._record.network, self.file_names, inputs
        )
        stored = json.dumps(self.to_dict(), indent=1, ensure_ascii=False) + "\n"
        contents = (stored, self._inp, self.to_csv(), self.to_html())
        files = {name: data for name, data in zip(OUTPUTS, contents, strict=True) if data}
        stale = _left_by_earlier_run(folder, inputs)
        self.folder = write_here_or_beside(
            folder,
            files | self._handed_over,
            [name for name in stale if name not in self.file_names],
        )
        return self.folder


def _left_by_earlier_run(folder: Path, inputs: list[Path]) -> list[str]:
    """Yesterday's files for the control room must not lie beside today's plan."""
    try:
        if not records.read_result(folder / "result.json").control_room:
            return []
    except InputError:
        return []
    read = {path.resolve() for path in inputs}
    found = (folder / name for name in CONTROL_ROOM)
    return [path.name for path in found if path.is_file() and path.resolve() not in read]


class Inspection:
    """What was understood of a network. Print it to read that."""

    def __init__(self, record: InspectionRecord) -> None:
        self._record = record

    @property
    def baseline(self) -> Evaluation:
        """The file under its own controls."""
        return Evaluation(self._record.baseline, self._record.file.to_bytes())

    def map(self) -> dict[str, Any]:
        """`nodes` with their x and y, and `links` with their paths.

        `schematic` is true where the file has too few coordinates, and they were made up.
        """
        from pumpsched.network.layout import network_map
        from pumpsched.simulation.inspect import read_network

        file = self._record.file
        return network_map(file, read_network(file, self._record.epanet))

    def to_dict(self) -> dict[str, Any]:
        """What `pumpsched inspect --json` prints."""
        return self._record.model_dump(mode="json")

    def __str__(self) -> str:
        return "\n".join(text.inspection_summary(self._record))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a result that `optimize` wrote, in this release or an earlier one.

    Args:
        path: A result.json, or the folder that holds one.

    Returns:
        The result, with the .inp files that lie beside it.

    Raises:
        InputError: The file is missing or damaged, or was written by a newer release.

    Examples:
        >>> found = pumpsched.optimize("basic", algorithm="sea", evaluations=20, out="plan")
        >>> pumpsched.load_result("plan").cost == found.cost
        True
    """
    file = Path(path, "result.json") if Path(path).is_dir() else Path(path)
    record = records.read_result(file)
    beside = (
        file.with_name(name)
        for name in ("schedule.inp", *(CONTROL_ROOM if record.control_room else ()))
    )
    files = {path.name: read_bytes(path, limit=MAX_BYTES) for path in beside if path.is_file()}
    result = Result(record, files.pop("schedule.inp", None), files)
    result.folder = file.parent
    return result
