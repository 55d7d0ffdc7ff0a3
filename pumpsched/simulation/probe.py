"""Tells EPANET builds apart by what they compute.

Development snapshots after 2.2.0 still call themselves 2.2, but close a full or empty tank by other
rules. A schedule found with one of them can cost several percent more or less in the release.
"""

import ctypes
import os
from ctypes import byref, c_double, c_long, c_void_p
from pathlib import Path

import numpy as np

from pumpsched.simulation import codes
from pumpsched.simulation.scratch import scratch_folder

# A tank that a pump keeps full, and that then runs dry.
_NETWORK = """
[JUNCTIONS]
outlet 0 0
town 0 30 use
[RESERVOIRS]
source 0
[TANKS]
near 40 1.5 0 2 10
far 43 1.5 0 2 12
[PIPES]
a outlet near 500 250 100
b near town 500 250 100
c outlet far 1500 200 100
d far town 4000 100 100
[PUMPS]
pump source outlet HEAD lift
[CURVES]
lift 80 50
[PATTERNS]
use 1 1 1 0.5 1 5 5 5
[TIMES]
DURATION 8
[OPTIONS]
UNITS LPS
"""
_TANKS = (4, 5)
_MOST_STEPS = 2_000


def compute_alike(one: ctypes.CDLL, other: ctypes.CDLL) -> bool:
    with scratch_folder() as folder:
        path = Path(folder, "probe.inp")
        path.write_text(_NETWORK, encoding="ascii")
        ours, theirs = _levels(one, path), _levels(other, path)
    return len(ours) == len(theirs) > 0 and np.allclose(ours, theirs, rtol=0, atol=1e-6)


def _levels(library: ctypes.CDLL, path: Path) -> list[float]:
    """The tanks' heads at every step, as far as the library gets."""
    handle, now, step, head = c_void_p(), c_long(), c_long(1), c_double()
    heads: list[float] = []
    library.EN_createproject(byref(handle))
    code = library.EN_open(handle, os.fsencode(path), os.fsencode(os.devnull), b"")
    code = code or library.EN_openH(handle) or library.EN_initH(handle, 0)
    for _ in range(_MOST_STEPS):
        if code >= codes.FIRST_ERROR or not step.value:
            break
        code = library.EN_runH(handle, byref(now))
        for tank in _TANKS:
            library.EN_getnodevalue(handle, tank, codes.HEAD, byref(head))
            heads.append(head.value)
        library.EN_nextH(handle, byref(step))
    library.EN_closeH(handle)
    library.EN_close(handle)
    library.EN_deleteproject(handle)
    return heads
