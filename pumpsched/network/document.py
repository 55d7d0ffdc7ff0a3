"""An .inp file as text, so that an edit changes its own lines and nothing else."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pumpsched.errors import InputError
from pumpsched.files.text import decode, read_bytes

MAX_BYTES = 50_000_000
MAX_LINES = 1_500_000
"""Both are several times what a model of 100,000 pipes takes, and fit in 4 GB of memory."""

_TOKEN = re.compile(r'"([^"\r\n]*)"?|([^ \t\r\n]+)')
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_HEADER = re.compile(r'[ \t\r]*"? *\[([^\]\s;]*)')
_LONG_COMMENT = re.compile(r";([^\r\n]{900,})(\r?\n|)")
_DEFINITIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES")
_FREE_TEXT = ("TITLE", "LABELS", "BACKDROP", "TAGS")


class Entry(NamedTuple):
    """A line with data on it. `line` counts from 0."""

    line: int
    tokens: tuple[str, ...]

    def says(self, *keywords: str, at: int = 0) -> bool:
        """Whether the tokens from `at` begin with the keywords, which is how EPANET matches."""
        words = self.tokens[at : at + len(keywords)]
        return len(words) == len(keywords) and all(
            word.upper().startswith(keyword) for word, keyword in zip(words, keywords, strict=True)
        )


def tokenize(line: str) -> tuple[str, ...]:
    return tuple(quoted or plain for quoted, plain in _TOKEN.findall(line.partition(";")[0]))


def quote(name: str) -> str:
    return f'"{name}"' if " " in name or "\t" in name else name


def _folded(comment: re.Match[str]) -> str:
    """EPANET takes whatever follows the first 1,023 bytes of a line for a new line."""
    text, newline = comment[1], comment[2] or "\n"
    return "".join(f";{text[at : at + 200]}{newline}" for at in range(0, len(text), 200))


def _padded(line: str) -> str:
    """EPANET loses count of a line's length at a quoted ID.

    Without a blank in the ID it cuts the line's last word, so such quotes go. With one it reads
    on past the line's end, so it is given only blanks to find there.
    """
    data, mark, comment = line.partition(";")
    if '"' not in data:
        return line
    data = _TOKEN.sub(lambda token: quote(token[1]) if token[1] else token[0], data)
    blanks = " " * sum(len(quoted) for quoted, _ in _TOKEN.findall(data))
    if comment.startswith(blanks):
        return data + mark + comment
    return f"{data.rstrip()} ;{blanks}{comment}"


@dataclass(frozen=True, repr=False)
class InpFile:
    text: str
    encoding: str
    source: str

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "InpFile":
        return cls.from_bytes(read_bytes(path, limit=MAX_BYTES), str(path), encoding)

    @classmethod
    def from_bytes(cls, data: bytes, source: str, encoding: str | None = None) -> "InpFile":
        """Whatever EPANET cannot read (a BOM, UTF-16, bare CRs, quoted IDs) is put right."""
        text, codec = decode(data, source, encoding)
        if codec.lower().replace("_", "-").startswith("utf"):
            codec = "utf-8"
        if max(text.count("\n"), text.count("\r")) > MAX_LINES:
            raise InputError(f"{source}: the file is longer than the limit of {MAX_LINES:,} lines")
        if text.count("\r") > 2 * text.count("\n") + 1:
            text = re.sub(r"\r(?!\n)", "\n", text)
        text = _LONG_COMMENT.sub(_folded, text)
        file = cls(text.replace("\0", " "), codec, source)
        return file._with_safe_quotes() if '"' in text else file

    def _with_safe_quotes(self) -> "InpFile":
        lines = list(self.lines)
        for index in (at for name, body in self.sections if name not in _FREE_TEXT for at in body):
            if '"' in lines[index]:
                line = lines[index].rstrip("\r\n")
                lines[index] = _padded(line) + lines[index][len(line) :]
        return replace(self, text="".join(lines))

    def to_bytes(self) -> bytes:
        return self.text.encode(self.encoding, errors="replace")

    @cached_property
    def lines(self) -> list[str]:
        return _LINE.findall(self.text)

    @cached_property
    def sections(self) -> list[tuple[str, range]]:
        """Each section's name and body, up to [END]."""
        headers = []
        end = len(self.lines)
        for index, line in enumerate(self.lines):
            if "[" in line and (match := _HEADER.match(line)):
                if match[1].upper() == "END":
                    end = index
                    break
                headers.append((match[1].upper(), index))
        if not headers:
            raise InputError(f"{self.source}: not an EPANET .inp file: it has no [SECTION] line")
        stops = [index for _, index in headers[1:]] + [end]
        return [
            (name, range(at + 1, stop)) for (name, at), stop in zip(headers, stops, strict=True)
        ]

    def entries(self, section: str) -> list[Entry]:
        found = (
            Entry(index, tokenize(self.lines[index]))
            for name, body in self.sections
            if name == section
            for index in body
        )
        return [entry for entry in found if entry.tokens]

    def rewritten(self, changes: Mapping[int, Sequence[str]]) -> "InpFile":
        """With new tokens on the given lines. Their comments stay."""
        lines = list(self.lines)
        for index, tokens in changes.items():
            _, mark, comment = lines[index].rstrip("\r\n").partition(";")
            tail = f" ;{comment}" if mark else ""
            lines[index] = _padded(f" {' '.join(map(quote, tokens))}{tail}") + self._newline
        return replace(self, text="".join(lines))

    def commented_out(self, indexes: Iterable[int]) -> "InpFile":
        lines = list(self.lines)
        for index in indexes:
            lines[index] = ";" + lines[index]
        return replace(self, text="".join(lines))

    def superseded(self, changes: Mapping[int, Sequence[str]]) -> "InpFile":
        """With the given lines commented out, and new lines after each."""
        lines = list(self.lines)
        for index, new_lines in changes.items():
            old = ";" + lines[index].rstrip("\r\n")
            lines[index] = "".join(_padded(line) + self._newline for line in [old, *new_lines])
        return replace(self, text="".join(lines))

    def appended(self, section: str, new_lines: Sequence[str]) -> "InpFile":
        """With lines added to a section, after every node and link that they may name."""
        if not new_lines:
            return self
        at, header = self.sections[-1][1].stop, [f"[{section}]"]
        for name, body in reversed(self.sections):
            if name == section:
                used = [index for index in body if self.lines[index].strip()]
                at, header = (used[-1] + 1 if used else body.start), []
            if name == section or name in _DEFINITIONS:
                break
        before = "".join(self.lines[:at])
        if not before.endswith("\n"):
            before += self._newline
        added = "".join(_padded(line) + self._newline for line in [*header, *new_lines])
        return replace(self, text=before + added + "".join(self.lines[at:]))

    def with_option(self, section: str, keywords: Sequence[str], line: str) -> "InpFile":
        """With `line` in place of every line of the section that begins with the keywords."""
        old = [entry.line for entry in self.entries(section) if entry.says(*keywords)]
        if not old:
            return self.appended(section, [f" {line}"])
        return self.commented_out(old[:-1]).rewritten({old[-1]: line.split()})

    @cached_property
    def _newline(self) -> str:
        return "\r\n" if self.lines and self.lines[0].endswith("\r\n") else "\n"
