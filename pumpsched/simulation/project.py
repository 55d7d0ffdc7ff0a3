"""One open EPANET project, and the one place where its error codes become exceptions."""

import ctypes
import os
import re
import weakref
from collections import deque
from collections.abc import Sequence
from ctypes import byref, c_double, c_int, c_long, c_void_p
from itertools import starmap
from pathlib import Path
from typing import Any, Self

import numpy as np

from pumpsched.errors import InputError, SimulationError
from pumpsched.network.document import InpFile, tokenize
from pumpsched.network.edits import lines_naming_files
from pumpsched.network.model import Network
from pumpsched.network.versions import misread_by_2_2
from pumpsched.simulation import codes, library
from pumpsched.simulation.scratch import scratch_folder

_LONGEST_LINE = 1022
_ID_BYTES = 64

drain = deque[Any](maxlen=0).extend
"""Runs an iterator of calls to its end, without a Python loop."""


class Project:
    """An .inp file opened in EPANET. It touches no file once it is open."""

    def __init__(self, file: InpFile, version: str | None = None, report: Path | None = None):
        """Without a version, the first library that accepts the file is used."""
        versions = [version] if version else _versions_for(file)
        self.encoding = file.encoding
        self.source = file.source
        self._demand_factor = 1.0
        refusals = []
        for candidate in versions:
            if (loaded := library.load(candidate)) is None:
                continue
            self.library, self.version = loaded, candidate
            with scratch_folder() as folder:
                path = Path(folder, "network.inp")
                path.write_bytes(_confined(file if report else _without_summary(file)))
                code = self._open(path, report or Path(os.devnull))
                if code < codes.FIRST_ERROR:
                    break
                refusals.append(self._refusal(file, path, code))
        else:
            if refusals:
                raise InputError(refusals[-1])
            if version:
                raise InputError(f"{file.source}: EPANET {version} is not available here")
            raise SimulationError("No EPANET library loads here: reinstall wntr and epyt.")
        if report is None:
            self.call("EN_setreport", b"MESSAGES NO")
            self.call("EN_setstatusreport", 0)

    def _open(self, path: Path, report: Path) -> int:
        self.handle = c_void_p()
        if self.library.EN_createproject(byref(self.handle)):
            raise SimulationError(f"{self.source}: EPANET has no memory for a new project")
        self.close = weakref.finalize(self, _close, self.library, self.handle)
        code = self.library.EN_open(self.handle, os.fsencode(path), os.fsencode(report), b"")
        if code < codes.FIRST_ERROR:
            code = self.library.EN_openH(self.handle)
        if code >= codes.FIRST_ERROR:
            self.close()
        return int(code)

    def _refusal(self, file: InpFile, path: Path, code: int) -> str:
        """Open the file again with a report, which alone says what is wrong and where."""
        report = path.with_suffix(".rpt")
        self._open(path, report)
        self.close()
        lines = report.read_bytes().decode(file.encoding, "replace").splitlines()
        faults = [
            _located(file, line.strip(), lines[at + 1] if at + 1 < len(lines) else "")
            for at, line in enumerate(lines)
            if re.match(r"\s*(Input )?Error (?!200)", line)
        ] or [self.message(code)]
        more = f"\n  and {len(faults) - 3} more" if len(faults) > 3 else ""
        return f"{file.source}: EPANET cannot open it:\n  " + "\n  ".join(faults[:3]) + more

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def message(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self.library.EN_geterror(code, text, 255)
        return text.value.decode("latin-1")

    def call(self, name: str, *arguments: Any) -> int:
        """Call a toolkit function. Returns its warning code; floats are passed as doubles."""
        typed = [c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(self.library, name)(self.handle, *typed)
        if code >= codes.FIRST_ERROR:
            raise SimulationError(f"{self.source}: {name}: {self.message(code)}")
        return int(code)

    def outputs(self, name: str, arguments: Sequence[Any], kinds: str) -> list[Any]:
        """Call a function that fills in ints (i), longs (l) and doubles (d)."""
        values: list[Any] = [{"i": c_int, "l": c_long, "d": c_double}[kind]() for kind in kinds]
        self.call(name, *arguments, *map(byref, values))
        return [value.value for value in values]

    def integer(self, name: str, *arguments: Any) -> int:
        return int(self.outputs(name, arguments, "i")[0])

    def number(self, name: str, *arguments: Any) -> float:
        return float(self.outputs(name, arguments, "d")[0])

    def name(self, function: str, index: int) -> str:
        text = ctypes.create_string_buffer(_ID_BYTES)
        self.call(function, index, text)
        return text.value.decode(self.encoding, "replace")

    def time(self, code: int) -> int:
        return int(self.outputs("EN_gettimeparam", [code], "l")[0])

    def set_time(self, code: int, seconds: int) -> None:
        self.call("EN_settimeparam", code, c_long(seconds))

    def scale_consumption(self, network: Network, factor: float) -> None:
        """Customers draw `factor` times the file's demand. Wells and imports stay as they are."""
        if factor == self._demand_factor:
            return
        self.call("EN_setoption", codes.DEMANDMULT, float(network.demand_multiplier * factor))
        for node, at in network.inflows:
            self.call("EN_setbasedemand", node.number, at + 1, node.demands[at][0] / factor)
        self._demand_factor = factor

    def switch(self, link: int, setting: str | float) -> None:
        if isinstance(setting, str):
            self.call("EN_setlinkvalue", link, codes.STATUS, float(setting == "OPEN"))
        else:
            self.call("EN_setlinkvalue", link, codes.SETTING, float(setting))


class Gauge:
    """Reads a fixed list of (index, code) values into one buffer, as fast as ctypes allows."""

    def __init__(
        self,
        project: Project,
        links: Sequence[tuple[int, int]] = (),
        nodes: Sequence[tuple[int, int]] = (),
    ) -> None:
        self.buffer = (c_double * (len(links) + len(nodes)))()
        self.values = np.ctypeslib.as_array(self.buffer)
        handle = c_void_p.from_param(project.handle.value)
        as_int = c_int.from_param
        calls = [
            (handle, as_int(index), as_int(code), byref(self.buffer, 8 * at))
            for at, (index, code) in enumerate([*links, *nodes])
        ]
        self.link_calls, self.node_calls = calls[: len(links)], calls[len(links) :]
        # A read fails by its index or its code, never by chance: so the status is checked once.
        for function, reads in (("EN_getlinkvalue", links), ("EN_getnodevalue", nodes)):
            for code, index in {code: index for index, code in sorted(reads)}.items():
                project.number(function, index, code)
        # Copies of the functions, whose return codes need not be turned into Python numbers.
        self.get_link = project.library["EN_getlinkvalue"]
        self.get_node = project.library["EN_getnodevalue"]
        self.get_link.restype = self.get_node.restype = None

    def read(self) -> "ctypes.Array[c_double]":
        drain(starmap(self.get_link, self.link_calls))
        drain(starmap(self.get_node, self.node_calls))
        return self.buffer


def _versions_for(file: InpFile) -> list[str]:
    versions = library.available_versions()
    return versions[::-1] if misread_by_2_2(file) else versions


def _close(loaded: ctypes.PyDLL, handle: c_void_p) -> None:
    loaded.EN_closeH(handle)
    loaded.EN_close(handle)
    loaded.EN_deleteproject(handle)


def _without_summary(file: InpFile) -> InpFile:
    """With water quality on, EPANET 2.2 prints a line of its summary to standard output."""
    return file.with_option("REPORT", ("SUMM",), "Summary No")


def _confined(file: InpFile) -> bytes:
    """The file as EPANET gets it: naming no other file, and with no line that it would split."""
    lines = file.commented_out(lines_naming_files(file)).to_bytes().split(b"\n")
    return b"\n".join(line[:_LONGEST_LINE] for line in lines)


def _located(file: InpFile, fault: str, echo: str) -> str:
    """EPANET repeats the faulty line but not its number: find that."""
    tokens = tokenize(echo)
    fault = fault.removesuffix(" section contents ignored.")
    if not tokens or "Error" in echo:
        return fault
    numbers = (at for at, line in enumerate(file.lines, 1) if tokenize(line) == tokens)
    number = next(numbers, None)
    return f"{f'line {number}: ' if number else ''}{fault} {' '.join(echo.split())[:120]}"
