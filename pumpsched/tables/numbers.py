"""Numbers as spreadsheets write them in any locale."""

import math
import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CURRENCY = re.compile(r"^([+-]?)(?:R?\$|[€£¥₹]) ?| ?[€£$¥₹]$")


def parse_number(text: str, decimal: str | None = ".") -> float | None:
    """The finite number in a cell, or None if it holds something else.

    `decimal` is the file's decimal mark. It only matters for the likes of `1,234`, which raise
    ValueError if it is not known.
    """
    text = _bare(text)
    if match := _TWO_READINGS.fullmatch(text):
        if decimal is None:
            whole, fraction = text.split(match[1])
            raise ValueError(
                f"'{text}' may mean {whole}{fraction} or {whole}.{fraction}0. "
                "Save the file with decimal points and without thousands separators."
            )
        text = text if match[1] == decimal else text.replace(match[1], "")
    elif match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    if not _PLAIN.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(text: str) -> bool:
    return parse_number(text) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The decimal mark that a file's own numbers show, or None if they leave it open."""
    shown, doubtful, has_whole_numbers = set(), set(), False
    for text in map(_bare, set(cells)):
        if match := _TWO_READINGS.fullmatch(text):
            doubtful.add(match[1])
        elif (match := _GROUPED.fullmatch(text)) and match[1] in ".,":
            shown.add("." if match[1] == "," else ",")
        elif match or _PLAIN.fullmatch(text):
            shown.update(set(text) & {".", ","})
            has_whole_numbers |= len(text) == 3 and text.isdigit()
    if shown:
        return shown.pop() if len(shown) == 1 else None
    if doubtful == {","}:
        return "," if separator != "," and not has_whole_numbers else None
    # Among semicolons, 950 beside 1.050 suggests that the point groups thousands.
    return None if len(doubtful) == 2 or (separator == ";" and has_whole_numbers) else "."


def _bare(text: str) -> str:
    if len(text) > 60:
        return ""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = text.strip()
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    text = _CURRENCY.sub(lambda match: match[1] or "", text)
    return f"-{text[:-1]}" if text.endswith("-") else text
