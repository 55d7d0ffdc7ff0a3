"""A tariff's files, parsed once however many days are planned from them."""

from datetime import date, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pumpsched.files.inline_table import InlineTable
from pumpsched.files.text import decode_leniently, read_bytes
from pumpsched.tables.series import Series, find_series
from pumpsched.tables.table import MAX_BYTES, Row, Table, table_in
from pumpsched.tables.time_columns import TimedRows
from pumpsched.tables.timeline import date_of
from pumpsched.tariff.eeco import is_eeco, read_eeco
from pumpsched.tariff.markets import restated
from pumpsched.tariff.rate import Rate
from pumpsched.tariff.urdb import looks_like_json, read_urdb

_FILES_KEPT = 6
"""Enough for prices, fees, load, generation, carbon and demand."""


class Source(NamedTuple):
    """A file's bytes, or the pairs of a pandas Series."""

    name: str
    content: bytes | tuple[tuple[str, float | None], ...]
    sheet: str | None = None
    heading: str = ""


def source_in(path: Path | InlineTable, sheet: str | None = None) -> Source:
    if isinstance(path, InlineTable):
        return Source(str(path), path.csv.encode())
    return Source(str(path), read_bytes(path, limit=MAX_BYTES), sheet)


def rate_in(source: Source, day: date | None) -> Rate | None:
    """The rate, if the file holds one and not a series."""
    if isinstance(data := source.content, bytes) and not data.startswith((b"PK", b"\xd0\xcf")):
        text = decode_leniently(data, source.name)
        if looks_like_json(text) or source.name.lower().endswith(".json"):
            return read_urdb(text, source.name, day)
    table = _table(source)
    return read_eeco(table) if is_eeco(table) else None


def series_in(
    source: Source, day: date | None, zone: tzinfo | None, market: str | None = None
) -> tuple[TimedRows, list[Series]]:
    """For prices, `market` is the user's words that may choose a market file's currency."""
    timed, found = _series(source, None, zone, market)
    first, last = (date_of(found[0].steps[at].clock) for at in (0, -1))
    if day and first and last and not first <= day <= last:
        return _series(source, day, zone, market)  # Its dates may have the month first.
    return timed, found


@lru_cache(_FILES_KEPT)
def _table(source: Source) -> Table:
    if isinstance(source.content, bytes):
        return table_in(source.content, source.name, source.sheet)
    rows = [
        Row(line, (time, "" if value is None else repr(value)))
        for line, (time, value) in enumerate(source.content, 1)
    ]
    return Table(source.name, (Row(0, ("time", source.heading)), *rows))


@lru_cache(_FILES_KEPT)
def _series(
    source: Source, day: date | None, zone: tzinfo | None, market: str | None
) -> tuple[TimedRows, list[Series]]:
    table = _table(source)
    return find_series(table if market is None else restated(table, market), day, zone)
