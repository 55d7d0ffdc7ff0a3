"""What planning every day would have saved."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from pumpsched.backtests.runner import BacktestProgress, Runner
from pumpsched.backtests.setup import Period, Setup, load_setup
from pumpsched.backtests.summary import summarize
from pumpsched.errors import InputError
from pumpsched.files.output import csv_text, prepare_folder, write_all
from pumpsched.report import backtest_text
from pumpsched.report.backtest import backtest_report
from pumpsched.results.backtest import BacktestRecord
from pumpsched.run.job import Source

if TYPE_CHECKING:
    import pandas as pd

_OUTPUTS = ("backtest.json", "months.csv", "days.csv", "report.html")


class Backtest:
    """The bills of daily plans and of the own controls, over the same days. Print it to read."""

    folder: Path | None = None
    """Where it was written."""

    def __init__(self, record: BacktestRecord) -> None:
        self._record = record

    @property
    def net_saving(self) -> float:
        """The own controls' bill less the plans', each net of its change in stored water."""
        return self._record.total.net_saving

    @property
    def net_saving_percent(self) -> float | None:
        """Of the own controls' net bill. None if that is zero."""
        return self._record.total.net_saving_percent

    @property
    def days_without_plan(self) -> int:
        """The days with no feasible plan, on which the own controls ran."""
        return self._record.total.days_without_plan

    @property
    def errors(self) -> list[str]:
        """For each month that ended early, the day and the cause. The figures leave those out."""
        return list(self._record.errors)

    @property
    def notes(self) -> list[str]:
        """What to keep in mind when reading the figures."""
        return [*self._record.cautions, *self._record.notes]

    @property
    def months(self) -> "pd.DataFrame":
        """A row for each month, as in months.csv."""
        return _table(backtest_text.month_rows(self._record))

    @property
    def days(self) -> "pd.DataFrame":
        """A row for each day, as in days.csv."""
        return _table(backtest_text.day_rows(self._record))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as in backtest.json."""
        return self._record.model_dump(mode="json")

    def to_html(self) -> str:
        """report.html, which opens offline."""
        return backtest_report(self._record)

    def __str__(self) -> str:
        return "\n".join(backtest_text.summary(self._record))

    def __repr__(self) -> str:
        network, days = self._record.network, self._record.total.days
        return f"<Backtest of {network}: {days} days, net saving {self.net_saving:,.2f}>"

    def _write(self, folder: Path) -> None:
        tables = (backtest_text.month_rows(self._record), backtest_text.day_rows(self._record))
        contents = (
            json.dumps(self.to_dict(), indent=1, ensure_ascii=False) + "\n",
            *(csv_text([list(rows[0]), *(list(row.values()) for row in rows)]) for rows in tables),
            self.to_html(),
        )
        write_all(folder, dict(zip(_OUTPUTS, contents, strict=True)))
        self.folder = folder


def _table(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows).set_index(next(iter(rows[0])))


def backtest(
    network: Source,
    *,
    first: date | str | None = None,
    last: date | str | None = None,
    days: int | None = None,
    write: bool = False,
    scheduler: str | None = None,
    progress: Callable[[BacktestProgress], object] | None = None,
    **options: Any,
) -> Backtest:
    """Plan day after day, beside the own controls living through the same days.

    Each day starts from the levels, pump states and peaks that the day before left. A day without
    a feasible plan runs the own controls.

    Args:
        network: An .inp file, a catalogue name, a config or a WaterNetworkModel.
        first: The first day. By default `tariff.day`, or the first in the file of prices.
        last: The last day. By default the last in the file of prices, or else the month's last.
        days: The number of days, in place of `last`.
        write: Without `out`, keep the days and the report in the folder pumpsched-NAME-backtest.
        scheduler: The address of a Dask cluster, to run there instead.
        progress: Called with a `BacktestProgress` at the start and after each day.
        **options: Config keys, which win over the config's. The budget is for each day, `workers`
            is the number of months at once, and days found in `out` are not planned again.

    Returns:
        Both bills by month, the net saving, and the lowest levels and pressures.

    Raises:
        InputError: A file or an option cannot be used, or not one day could be run.

    Examples:
        >>> week = pumpsched.backtest("basic", first="2026-03-02", days=2, evaluations=10)
        >>> week.days.index.tolist()
        ['2026-03-02', '2026-03-03']
    """
    period = Period.parse({"first": first, "last": last, "days": days}, "backtest")
    setup = load_setup(network, period, options)
    config, name = setup.job.config, setup.job.problem.name
    kept = config.out or (Path(f"pumpsched-{name}-backtest") if write else None)
    with ExitStack() as stack:
        if kept:
            folder = prepare_folder(kept, name, _OUTPUTS, setup.job.inputs)
        else:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="pumpsched-")))
        runner = Runner(setup, folder)
        try:
            runner.run(config.workers, scheduler, progress or (lambda _: None))
        except KeyboardInterrupt:
            if kept and runner.days:
                _summarized(setup, runner, kept)
            raise
    if not runner.days:
        raise InputError(min(runner.errors))
    return _summarized(setup, runner, kept)


def _summarized(setup: Setup, runner: Runner, folder: Path | None) -> Backtest:
    found = Backtest(summarize(setup, list(runner.days.values()), runner.errors))
    if folder:
        found._write(folder)
    return found
