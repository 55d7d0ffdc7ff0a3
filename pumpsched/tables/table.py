"""CSV, TSV and .xlsx files as rows of text that know their line."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pumpsched.errors import InputError
from pumpsched.files.output import unescape_cell
from pumpsched.files.text import decode_leniently, read_bytes
from pumpsched.tables.numbers import decimal_mark, is_number, parse_number
from pumpsched.tables.workbook import MAX_CELLS, Lines, read_sheet

MAX_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 20_000

_SEPARATORS = "\t;,|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\x00"))


class Row(NamedTuple):
    """Trimmed cells, without the empty ones at the end, and their line in the file."""

    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows of a file that are not blank, titles and header included."""

    source: str
    rows: tuple[Row, ...]
    decimal: str | None = "."

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.source}, line {row.line}: {cause}")

    def number(self, row: Row, column: int) -> float | None:
        """The number in a cell, in the file's own style, or None if it holds none."""
        try:
            return parse_number(row.cell(column), self.decimal)
        except ValueError as error:
            raise self.error(row, str(error)) from None

    def find(self, wanted: Callable[[Row], bool]) -> int | None:
        """The index of the first such row: the way past title rows."""
        return next((index for index, row in enumerate(self.rows[:200]) if wanted(row)), None)


def read_table(path: Path, *, sheet: str | None = None) -> Table:
    """Read a table. The contents, not the name's ending, tell what kind of file it is."""
    return table_in(read_bytes(path, limit=MAX_BYTES), str(path), sheet)


def table_in(data: bytes, source: str, sheet: str | None = None) -> Table:
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{source}: an .xls or password-protected file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        name, lines = read_sheet(data, source, sheet)
        return _table(f"{source} (sheet {name})", lines, "\t")
    if sheet is not None:
        raise InputError(f"{source}: 'sheet' is set, but this is not an .xlsx workbook")
    return parse_table(decode_leniently(data, source), source)


def parse_table(text: str, source: str) -> Table:
    """A table from text, whose separator is declared by a `sep=` line or else found."""
    if declared := re.match(r'(?i)"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text[:100_000])
    lines: Lines = []
    cells = 0
    for line in _split(text, separator, source):
        lines.append(line)
        cells += len(line[1])
        if len(lines) > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(f"{source}: over the limit of {MAX_ROWS:,} rows, {MAX_CELLS:,} cells")
    return _table(source, lines, separator)


def header_key(text: str) -> str:
    """A heading in lower case, without accents, and with single spaces between its words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def _split(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if len(cells) == 1 and reader.line_num == line and separator in cells[0]:
                # A spreadsheet that opened the file with another separator quoted each whole row.
                cells = next(csv.reader(cells, delimiter=separator))
            if len(cells) > MAX_COLUMNS:
                raise csv.Error(f"more than the limit of {MAX_COLUMNS:,} columns")
            if cells and cells[-1].count("\n") + cells[-1].count("\r") > 8:
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: this is not a table: {error}") from None


def _find_separator(text: str) -> str:
    """The separator that splits most rows. Commas come late, as they may be decimal marks."""
    counts = {}
    for separator in _SEPARATORS:
        try:
            rows = [cells for _, cells in islice(_split(text, separator, ""), 200)]
        except InputError:
            rows = []
        split = [cells for cells in rows if sum(bool(cell.strip()) for cell in cells) > 1]
        counts[separator] = (sum(bool(re.search(r"\d", "".join(c))) for c in split), len(split))
    lines = [line.strip() for line in text.splitlines()[:200] if line.strip()]
    if _is_column_of_decimal_commas(lines):
        return ";"
    spaced = sum(bool(re.fullmatch(r"[^,;\t]*\d +-?\d+([.,:]\d+)?", line)) for line in lines)
    if spaced > len(lines) / 2:
        return " "
    kind = 0 if any(count[0] for count in counts.values()) else 1
    most = max(count[kind] for count in counts.values())
    return next(mark for mark in _SEPARATORS if counts[mark][kind] >= 0.6 * most)


def _is_column_of_decimal_commas(lines: list[str]) -> bool:
    """`0,06` on every line is one column, unless what precedes the commas counts the rows."""
    split = [line for line in lines if "," in line]
    wholes = [line.split(",")[0] for line in split]
    return all(map(is_number, split)) and len(set(wholes)) < len(wholes)


def _table(source: str, lines: Lines, separator: str) -> Table:
    rows = []
    for line, raw in lines:
        cells = [_clean(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if any(cell.strip("-=_") for cell in cells):  # Not a ruled line.
            rows.append(Row(line, tuple(cells)))
    if not rows:
        raise InputError(f"{source}: the file is empty")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    decimal = decimal_mark((cell for row in rows for cell in row.cells), separator)
    return Table(source, tuple(rows), decimal)


def _clean(cell: str) -> str:
    cell = cell.translate(_INVISIBLE).strip()
    if cell.startswith('="') and cell.endswith('"'):  # How exporters make Excel keep 010 as text.
        return cell[2:-1]
    return unescape_cell(cell)
