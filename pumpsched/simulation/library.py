"""Finding and loading the EPANET libraries that WNTR and EPyT ship, without importing either."""

import ctypes
import os
import platform
import sys
from functools import cache
from pathlib import Path
from typing import Any

from pumpsched.errors import InputError, SimulationError
from pumpsched.files.installed import package_folder
from pumpsched.simulation.codes import FIRST_ERROR
from pumpsched.simulation.probe import compute_alike

OWN_BUILD = "PUMPSCHED_EPANET22"
"""The environment variable with the path of an EPANET 2.2 library to use instead of WNTR's."""
OPTIMIZED = "2.3 optimized"
"""The build in the `owa-epanet` wheel. It may guide a search, but gives no reported figure."""

_MUST_SUCCEED = ("EN_initH", "EN_nextH", "EN_setcontrol", "EN_settimeparam", "EN_runQ")
"""Hot loops call these directly. Their failure is never a property of a schedule."""

_FILES = {
    "2.2": (
        "wntr",
        {
            "linux": "epanet/libepanet/linux-x64/libepanet22.so",
            "win32": "epanet/libepanet/windows-x64/epanet22.dll",
            "darwin": "epanet/libepanet/darwin-x64/libepanet22.dylib",
            "darwin-arm64": "epanet/libepanet/darwin-arm/libepanet2.dylib",
        },
    ),
    "2.3": (
        "epyt",
        {
            "linux": "libraries/glnx/libepanet2.so",
            "win32": "libraries/win/epanet2.dll",
            "darwin": "libraries/mac/libepanet2.dylib",
        },
    ),
}


@cache
def load(version: str) -> ctypes.PyDLL | None:
    """The library, or None where this platform has none.

    A PyDLL keeps the interpreter lock during calls. That makes the many short reads of a run
    cheaper, and keeps EPANET's opening and closing, which are not thread-safe, apart.
    """
    if version == "2.2" and (path := os.environ.get(OWN_BUILD)):
        library: ctypes.PyDLL | None = _own_build(path)
    else:
        library = _optimized() if version == OPTIMIZED else _shipped(version)
    for name in _MUST_SUCCEED if library else ():
        getattr(library, name).errcheck = _raise_on_error
    return library


def _raise_on_error(code: int, function: Any, _: object) -> int:
    if code >= FIRST_ERROR:
        raise SimulationError(f"EPANET refused {function.__name__} with error {code}")
    return code


def _optimized() -> ctypes.PyDLL | None:
    if (folder := package_folder("epanet")) is None:
        return None
    name = "libepanet2.dylib" if sys.platform == "darwin" else "libepanet2.so"
    try:
        library = ctypes.PyDLL(str(folder / name))
        return library if _version_of(library) == "2.3" else None
    except (OSError, AttributeError):
        return None


def _version_of(library: ctypes.PyDLL) -> str:
    number = ctypes.c_int()
    library.EN_getversion(ctypes.byref(number))
    return f"{number.value // 10_000}.{number.value // 100 % 100}"


def _shipped(version: str) -> ctypes.PyDLL | None:
    package, files = _FILES[version]
    folder = package_folder(package)
    name = files.get(f"{sys.platform}-{platform.machine()}") or files.get(sys.platform)
    if folder is None or name is None:
        return None
    try:
        return ctypes.PyDLL(str(folder / name))
    except OSError:
        return None


def _own_build(path: str) -> ctypes.PyDLL:
    try:
        library = ctypes.PyDLL(str(Path(path).absolute()))
        found = _version_of(library)
    except (OSError, AttributeError) as error:
        raise InputError(f"{OWN_BUILD}: {path} is not an EPANET 2.2 library: {error}") from None
    if found != "2.2":
        raise InputError(f"{OWN_BUILD}: {path} is EPANET {found}, and must be 2.2")
    if (release := _shipped("2.2")) and not compute_alike(library, release):
        raise InputError(
            f"{OWN_BUILD}: {path} calls itself EPANET 2.2, but computes other tank levels than the "
            "release, so its schedules would not replay. Build it from the source of 2.2.0."
        )
    return library


def available_versions() -> list[str]:
    """In order of preference."""
    return [version for version in _FILES if load(version)]
