"""Turning a table whose times run across the top into one with a row for each time."""

from collections.abc import Iterable, Sequence

from pumpsched.tables.table import Row


def transposed(axis: Row, body: Sequence[Row], columns: Iterable[int], line: int) -> list[Row]:
    """A row for each of `columns`: its time from `axis`, then its cells. Errors name `line`."""
    return [Row(line, tuple(row.cell(column) for row in (axis, *body))) for column in columns]
