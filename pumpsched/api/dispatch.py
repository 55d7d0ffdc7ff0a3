"""Pump-station dispatch: which pumps to run, at what speeds, for a flow and a head."""

import json
import os
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pumpsched.files.output import csv_text, prepare_folder, write_all
from pumpsched.station.plan import Plan
from pumpsched.station.request import StationSource, plan_request
from pumpsched.station.summary import order_rows, summarize

if TYPE_CHECKING:
    import pandas as pd

_DUTY_COLUMNS = ["name", "number", "label", "speed", "flow", "power", "efficiency"]


class Dispatch:
    """The answer to one order or to a series. Flows are in the station's unit."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._summary = summarize(plan)

    @property
    def feasible(self) -> bool:
        """Whether every order is met within every limit. If not, `violations` says why."""
        return self._plan.feasible

    @property
    def violations(self) -> list[str]:
        """A sentence for each order that is not met, and each run that is too short."""
        return list(self._summary["violations"])

    @property
    def warnings(self) -> list[str]:
        """What was assumed or is doubtful, such as a poor fit of a curve."""
        return list(self._summary["warnings"])

    @property
    def power(self) -> float | None:
        """In kW, for a single order that is met."""
        return self._summary.get("power")

    @property
    def nearest_flows(self) -> list[float]:
        """For a single order that cannot be met: the flows on either side of it that can."""
        return list(self._summary.get("nearest_flows", ()))

    @property
    def energy(self) -> float | None:
        """In kWh, for a series."""
        return self._summary.get("energy")

    @property
    def cost(self) -> float | None:
        """Of energy, starts and any demand charge, for a series with a tariff."""
        return self._summary.get("cost")

    @property
    def pumps(self) -> "pd.DataFrame":
        """For one order, each running pump's duty; for a series, each pump's totals."""
        import pandas as pd

        columns = None if self._plan.is_series else _DUTY_COLUMNS
        return pd.DataFrame(self._summary["pumps"], columns=columns).set_index("label")

    @property
    def orders(self) -> "pd.DataFrame":
        """A row for each order, with every pump's speed and flow."""
        import pandas as pd

        return pd.DataFrame(order_rows(self._plan))

    def to_dict(self) -> dict[str, Any]:
        """What `pumpsched dispatch --json` prints."""
        return deepcopy(self._summary)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write dispatch.json, dispatch.csv and dispatch.html into the folder, and return it."""
        from pumpsched.report.dispatch import dispatch_report

        rows = order_rows(self._plan)
        files = {
            "dispatch.json": json.dumps(self._summary, indent=2) + "\n",
            "dispatch.csv": csv_text([list(rows[0]), *(list(row.values()) for row in rows)]),
            "dispatch.html": dispatch_report(self._plan),
        }
        ready = prepare_folder(Path(folder), "dispatch", files, self._plan.station.files)
        write_all(ready, files)
        return ready

    def __repr__(self) -> str:
        figures = ("energy", "cost") if self._plan.is_series else ("power",)
        shown = "".join(f", {key}={self._summary[key]}" for key in figures)
        return f"Dispatch(feasible={self.feasible}{shown})"


def dispatch(
    station: StationSource,
    /,
    *,
    flow: float | None = None,
    head: float | None = None,
    series: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    **options: Any,
) -> Dispatch:
    """Choose a station's pumps and speeds, for the least power or the least cost.

    Args:
        station: A station file, the same keys as a mapping, or a stand-in: "zeng" or "zhu".
        flow: The flow of a single order, in the station's unit.
        head: Its head. With `series`, it stands in for a missing column of heads.
        series: Orders over time: a CSV or .xlsx file, or a DataFrame, of time, flow and head.
        **options: Keys that win over the station's, such as `tariff`, `start_cost`, `min_run` or
            `solver`.

    Returns:
        The pumps to run. An order that cannot be met gives a result that is not `feasible`.

    Raises:
        InputError: A file or an option cannot be used, or the station is too large for the exact
            solver.

    Examples:
        >>> pumpsched.dispatch("zhu", flow=900, head=34).pumps["speed"].round(3).to_dict()
        {'28SA-10A variable': 0.838}
    """
    given = {"flow": flow, "head": head, "series": series}
    overrides = {key: value for key, value in given.items() if value is not None} | options
    return Dispatch(plan_request(station, overrides))
