"""A temporary folder whose path EPANET can open.

On Windows EPANET reads a path in the ANSI code page, not as UTF-8. WNTR passes it as Latin-1, and
writes it unquoted into an .inp file. A plain ASCII path suits all of them.
"""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PLAIN_PATH = re.compile(r"[!-:<-~]{1,180}")
"""No blank or semicolon, and room for a file's name within EPANET's 259 characters."""


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with _first_usable() as folder:
        yield Path(folder)


def _first_usable() -> "tempfile.TemporaryDirectory[str]":
    for parent in filter(_PLAIN_PATH.fullmatch, _parents()):
        try:
            # Not mkdtemp alone: on Windows it tries for hours where it may not write.
            (probe := Path(parent, f"pumpsched-{os.urandom(8).hex()}")).mkdir()
            probe.rmdir()
        except OSError:
            continue
        return tempfile.TemporaryDirectory(prefix="pumpsched-", dir=parent)
    return tempfile.TemporaryDirectory(prefix="pumpsched-")


def _parents() -> Iterator[str]:
    yield (usual := tempfile.gettempdir())
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(260)
        ctypes.windll.kernel32.GetShortPathNameW(usual, short, len(short))
        yield short.value
        yield from (os.environ.get(name, "") for name in ("PROGRAMDATA", "PUBLIC"))
    else:
        yield from ("/tmp", "/var/tmp")
