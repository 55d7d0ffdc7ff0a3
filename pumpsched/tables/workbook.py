"""The cells of an .xlsx workbook, as text."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from pumpsched.clock import format_time
from pumpsched.errors import InputError, suggestion

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 5_000_000

Lines = list[tuple[int, list[str]]]


def read_sheet(data: bytes, source: str, sheet: str | None) -> tuple[str, Lines]:
    """The name and the numbered rows of `sheet`, or else of the only sheet that holds data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _read_sheets(data, source, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets almost any error out of a damaged file.
        raise InputError(
            f"{source}: this is not a readable .xlsx workbook ({str(error)[:80]}). "
            "Save it as .xlsx or CSV."
        ) from None
    filled = [name for name, lines in sheets.items() if lines]
    candidates = [name for name in filled if _holds_data(sheets[name])] or filled
    if not candidates:
        raise InputError(f"{source}: the {'sheet' if sheet else 'workbook'} is empty")
    if len(candidates) > 1:
        raise InputError(
            f"{source}: several sheets hold data: {', '.join(candidates)}. "
            "Save one as a file of its own or, for a tariff, name it with 'sheet'."
        )
    return candidates[0], sheets[candidates[0]]


def _holds_data(lines: Lines) -> bool:
    return sum(len(cells) > 1 and any(c[:1].isdigit() for c in cells) for _, cells in lines) > 1


def _read_sheets(data: bytes, source: str, wanted: str | None) -> dict[str, Lines]:
    # zipfile never unpacks more than the size that an entry declares.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES / 1e6
            raise InputError(f"{source}: the workbook unpacks to over the limit of {limit:g} MB")
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    else:
        chosen = [sheet for sheet in book.worksheets if sheet.title.lower() == wanted.lower()]
        if not chosen:
            hint = suggestion(wanted, book.sheetnames)
            raise InputError(f"{source}: there is no sheet '{wanted}'. {hint}")
    sheets: dict[str, Lines] = {sheet.title: [] for sheet in chosen}
    cells = 0
    for sheet in chosen:
        sheet.reset_dimensions()
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values) + 1
            if cells > MAX_CELLS:
                raise InputError(f"{source}: more than the limit of {MAX_CELLS:,} cells")
            if any(value is not None for value in values):
                sheets[sheet.title].append((line, [_cell_text(value) for value in values]))
    return sheets


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):
        if value.year > 1900:
            rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
            return rounded.isoformat(" ")
        # Excel keeps a time of 24:00 or more as a date in January 1900.
        value -= datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return format_time(value.total_seconds())
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A fourth decimal keeps 1.234 from being taken for a number with a thousands separator.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value)
