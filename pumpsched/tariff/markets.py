"""Market downloads whose conventions their headings do not tell, restated so that they do."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.tables.stamps import Stamp, is_month_first, parse_stamps
from pumpsched.tables.table import Row, Table, header_key
from pumpsched.tables.timeline import format_moment
from pumpsched.tariff.units import find_unit

_OMIE_HEADINGS = (
    *("year", "month", "day", "period (CET)"),
    *("Portugal PT (EUR/MWh)", "Spain ES (EUR/MWh)"),
)


class _Download:
    """A table's rows below its headings, with columns found by name."""

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.header = table, table.rows[index]
        self._columns = {_key(cell): at for at, cell in enumerate(self.header.cells)}
        # Notes and totals have no date. A row with a mistyped one leaves a gap, which is refused.
        self.rows = [row for row in table.rows[index + 1 :] if any(map(_is_dated, row.cells))]

    def column(self, *names: str) -> int | None:
        return next((self._columns[name] for name in names if name in self._columns), None)

    def cells(self, *names: str) -> list[str]:
        column = self.column(*names)
        return ["" if column is None else row.cell(column) for row in self.rows]

    def american_times(self, *names: str) -> list[int]:
        """The month comes first, unless a spreadsheet has plainly turned the dates round."""
        stamps = []
        for row, text in zip(self.rows, self.cells(*names), strict=True):
            if not (found := parse_stamps(text)) or not found[0].dated:
                raise self.table.error(row, f"'{text[:60]}' is not a date")
            stamps.append(found[0])
        turned = is_month_first(Stamp(stamp.month_first, stamp.day_first) for stamp in stamps)
        times = []
        for row, stamp in zip(self.rows, stamps, strict=True):
            day: date | None = stamp.day_first if turned else stamp.month_first
            if day is None:
                raise self.table.error(row, "the day and the month are in another order than above")
            times.append(day.toordinal() * DAY + (stamp.time or 0))
        return times

    def counts(self, most: int, *names: str) -> list[int]:
        """Whole numbers from 1, written as `7` or as `07:00`."""
        counts = []
        for row, text in zip(self.rows, self.cells(*names), strict=True):
            stamps = parse_stamps(text)
            if stamps and stamps[0].time is not None:
                count = stamps[0].time / HOUR or 24.0  # A spreadsheet shows 24:00 as 0:00.
            else:
                count = self.table.number(row, self.column(*names) or 0) or 0.0
            if count not in range(1, most + 1):
                raise self.table.error(row, f"'{text[:60]}' is not a number from 1 to {most}")
            counts.append(int(count))
        return counts

    def restated(
        self, times: Mapping[str, Iterable[str]], areas: list[str], prices: list[str], currency: str
    ) -> Table | None:
        column = self.column(*prices)
        if column is None or not self.rows:
            return None
        name = self.header.cell(column)
        headings = (*times, "area", name if find_unit(name).energy else f"{name} ({currency}/MWh)")
        cells = zip(*times.values(), self.cells(*areas), self.cells(*prices), strict=True)
        rows = [Row(row.line, own) for row, own in zip(self.rows, cells, strict=True)]
        return replace(self.table, rows=(Row(self.header.line, headings), *rows))


def _is_dated(cell: str) -> bool:
    return any(stamp.dated for stamp in parse_stamps(cell))


def _key(heading: str) -> str:
    return header_key(heading).replace(" ", "")


def _aemo(file: _Download, wanted: str) -> Table | None:
    """Stamps end their periods, in market time, which is Brisbane's all year."""
    times = {"Interval ending (Australia/Brisbane)": file.cells("settlementdate")}
    return file.restated(times, ["region", "regionid"], ["rrp"], "AUD")


def _caiso(file: _Download, wanted: str) -> Table | None:
    """The price's parts have rows of their own, and the price is headed MW."""
    kinds = zip(file.rows, file.cells("lmptype"), strict=True)
    file.rows = [row for row, kind in kinds if kind.upper() in ("", "LMP")]
    times = {
        "Start (GMT)": file.cells("intervalstarttimegmt"),
        "End (GMT)": file.cells("intervalendtimegmt"),
    }
    if file.column("lmptype") is None or not file.rows:
        return None
    return file.restated(times, ["node", "nodeid"], ["mw", "prc", "value"], "USD")


def _ercot(file: _Download, wanted: str) -> Table | None:
    """Hours are numbered by their end, and a flag marks the second of a repeated one."""
    if file.column("hourending", "deliveryhour") is None:
        return None
    flags = zip(file.cells("dstflag", "repeatedhourflag"), file.rows, strict=True)
    file.rows = [row for _, row in sorted(flags, key=lambda pair: pair[0].upper() in ("Y", "TRUE"))]
    days, hours = file.american_times("deliverydate"), file.counts(24, "hourending", "deliveryhour")
    quarters = [1] * len(days)
    if file.column("deliveryinterval") is not None:
        quarters = file.counts(4, "deliveryinterval")
    starts = [
        day - day % DAY + (hour - 1) * HOUR + (quarter - 1) * 15 * MINUTE
        for day, hour, quarter in zip(days, hours, quarters, strict=True)
    ]
    order = sorted(range(len(starts)), key=starts.__getitem__)
    file.rows = [file.rows[at] for at in order]
    times = {"Start (America/Chicago)": [format_moment(starts[at]) for at in order]}
    areas = ["settlementpoint", "settlementpointname"]
    return file.restated(times, areas, ["settlementpointprice"], "USD")


def _nyiso(file: _Download, wanted: str) -> Table | None:
    """The day-ahead file's stamps begin their hours. The real-time file's end five minutes."""
    stamps = file.american_times("timestamp")
    if stamps and stamps[0] % HOUR == 5 * MINUTE:
        last: dict[str, int] = {}
        for at, name in enumerate(file.cells("name")):
            stamps[at], last[name] = last.get(name, stamps[at] - 5 * MINUTE), stamps[at]
    times = {"Start (America/New_York)": map(format_moment, stamps)}
    return file.restated(times, ["name"], ["lbmpmwhr"], "USD")


def _energinet(file: _Download, wanted: str) -> Table | None:
    """Prices are per MWh, in kroner and in euros."""
    times = {"Start (Europe/Copenhagen)": file.cells("hourdk", "timedk")}
    if file.column("hourdk", "timedk") is None:
        times = {"Start (UTC)": file.cells("hourutc", "timeutc")}
    for currency in ("EUR", "DKK") if "eur" in wanted.lower() else ("DKK", "EUR"):
        prices = [f"{kind}price{currency.lower()}" for kind in ("spot", "dayahead")]
        if table := file.restated(times, ["pricearea"], prices, currency):
            return table
    return None


_LAYOUTS: list[tuple[set[str], Callable[[_Download, str], Table | None]]] = [
    ({"settlementdate", "rrp"}, _aemo),
    ({"intervalstarttimegmt", "intervalendtimegmt"}, _caiso),
    ({"deliverydate", "settlementpointprice"}, _ercot),
    ({"timestamp", "lbmpmwhr"}, _nyiso),
    *(({"pricearea", time}, _energinet) for time in ("hourdk", "timedk", "hourutc", "timeutc")),
]


def restated(table: Table, wanted: str = "") -> Table:
    """Any other table is returned as it is. `wanted` is text that may name a currency."""
    for index, row in enumerate(table.rows[:50]):
        if row.cell(0).upper().startswith("MARGINALPDBC"):  # OMIE names no column and no unit.
            return replace(table, rows=(Row(row.line, _OMIE_HEADINGS), *table.rows[index + 1 :]))
        keys = set(map(_key, row.cells))
        for headings, restate in _LAYOUTS:
            if headings <= keys:
                return restate(_Download(table, index), wanted) or table
    return table
