"""Telling a timed table's data from its titles, headings and totals."""

import re
from collections import Counter
from collections.abc import Callable

from pumpsched.errors import InputError
from pumpsched.tables.numbers import is_number
from pumpsched.tables.stamps import parse_stamps
from pumpsched.tables.table import Row, Table


def split_rows(table: Table) -> tuple[list[Row], tuple[str, ...], list[Row]]:
    """The title rows, the headings (none if the data starts at once) and the rows of data."""
    first, is_data = _first_data_row(table)
    above = list(table.rows[:first])
    header = _header(above, table.rows[first])
    headings = header.cells if header else ()
    titles = [row for row in above if row is not header]
    return titles, headings, _data_rows(table, first, is_data, headings)


def _first_data_row(table: Table) -> tuple[int, Callable[[Row], bool]]:
    """The first row that looks like most rows with a number, and the test for such a row."""
    samples = [row for row in table.rows[:400] if any(map(is_number, row.cells))]
    shapes = [tuple(i for i, c in enumerate(row.cells[:20]) if parse_stamps(c)) for row in samples]
    if not samples:
        raise InputError(
            f"{table.source}: found no row with a time and a number, such as 07:00,0.14. "
            "A unit belongs in the heading, not in each cell."
        )
    shape = Counter(reversed(shapes)).most_common(1)[0][0]
    alike = [row for row, own in zip(samples, shapes, strict=True) if own == shape]
    sample = alike[len(alike) // 2]
    key = shape[-1] if shape else next(i for i, c in enumerate(sample.cells) if is_number(c))

    def is_data(row: Row) -> bool:
        return bool(parse_stamps(row.cell(key))) if shape else is_number(row.cell(key))

    def parts(row: Row) -> list[tuple[bool, bool]]:
        return [(s.dated, s.time is None) for s in parse_stamps(row.cell(key))]

    for index, row in enumerate(table.rows):
        has_value = any(is_number(cell) for i, cell in enumerate(row.cells) if i != key)
        continues = all(map(is_data, table.rows[index : index + 2])) and parts(row) == parts(sample)
        if is_data(row) and (has_value or continues or row is sample):
            before = table.rows[index - 1]
            if index and re.match(r"\d+:", before.cell(key)) and not is_data(before):
                raise table.error(before, f"'{before.cell(key)[:60]}' is not a date or a time")
            return index, is_data
    raise InputError(f"{table.source}: found no row with a time and a number")


def _header(above: list[Row], first: Row) -> Row | None:
    """The row of headings, joined with a row of units if one follows it."""
    wide = [row for row in above if len(row.cells) >= min(2, len(first.cells))]
    wide = [row for row in wide if any(re.search(r"\w", cell) for cell in row.cells)]
    if len(wide) > 1 and len(wide[-2].cells) == len(wide[-1].cells):
        units = re.compile(r"|[(\[].*[)\]]|\S+/\S+|h+:mm|h|m|kW")
        if all(map(units.fullmatch, wide[-1].cells[1:])):
            pairs = zip(wide[-2].cells, wide[-1].cells, strict=True)
            return Row(wide[-2].line, tuple(" ".join(pair).strip() for pair in pairs))
    return wide[-1] if wide else None


def _data_rows(
    table: Table, first: int, is_data: Callable[[Row], bool], headings: tuple[str, ...]
) -> list[Row]:
    """Comments, repeated headings and totals at the foot are skipped; a mistyped time is not."""
    rows, doubtful = [], None
    for row in table.rows[first:]:
        if is_data(row) and not row.cell(0).startswith("#"):
            if doubtful:
                break
            rows.append(row)
        elif row.cells != headings and not row.cell(0).startswith("#"):
            if row.cell(0)[:1].isdigit() and any(map(is_number, row.cells[1:])):
                doubtful = row
                break
            if any(map(is_number, row.cells)):
                doubtful = doubtful or row
    else:
        doubtful = None
    if doubtful or not rows:
        row = doubtful or table.rows[first]
        raise table.error(row, f"cannot read a time in '{', '.join(row.cells)[:80]}'")
    for row in rows:
        if (
            headings
            and all(headings)
            and is_number(row.cell(len(headings)))
            and _ends_in_two_integers(row)
        ):
            raise table.error(row, "more cells than headings; is a decimal comma splitting one?")
    return rows


def _ends_in_two_integers(row: Row) -> bool:
    return all(re.fullmatch(r"-?\d+", cell) for cell in row.cells[-2:])
