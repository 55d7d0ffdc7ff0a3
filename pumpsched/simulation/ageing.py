"""Water age from EPANET's quality solver, over a horizon that is run again and again."""

from ctypes import byref, c_long
from time import monotonic
from typing import NamedTuple, Self

import numpy as np

from pumpsched.clock import MINUTE
from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Gauge, Project

# Toolkit constants that only the quality solver needs.
_QUALITY, _QUALSTEP, _QTIME, _TOLERANCE, _NOSAVE = 12, 2, 12, 2, 0

# Rough days take a fifth of the time. They blur a slug of old water on its way past a junction,
# but leave a tank's age within about 1%.
_ROUGH_STEP = 30 * MINUTE
_ROUGH_TOLERANCE_HOURS = 0.5
_EPANET_TOLERANCE_HOURS = 0.01
# Below this, time and memory grow with the square of the steps, and ages hardly change.
_SHORTEST_STEP = MINUTE


class AgedDay(NamedTuple):
    oldest: Floats
    """Hours, for each node in the network's order."""
    end_volumes: Floats
    swings: Floats
    """Each tank's highest level less its lowest."""


class AgeRun:
    """Each day begins with the tanks, and the water in every pipe, as the last one left them.

    EPANET's clock is turned back in between, so that demands and timers repeat.
    """

    def __init__(self, file: InpFile, network: Network) -> None:
        self._project = project = Project(_tracing_age(file), network.epanet_version)
        self._network = network
        self._step = max(project.time(_QUALSTEP), _SHORTEST_STEP)
        self._ages = Gauge(project, nodes=[(n.number, _QUALITY) for n in network.nodes.values()])
        self._heads = Gauge(project, nodes=[(tank.number, codes.HEAD) for tank in network.tanks])
        timed = {entry.tokens[1] for entry in file.entries("CONTROLS") if entry.says("TIME", at=4)}
        self._timed = [link for link in network.links.values() if link.id in timed]
        project.call("EN_initH", codes.INIT_FLOWS)
        project.call("EN_openQ")
        project.call("EN_initQ", _NOSAVE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._project.library.EN_closeQ(self._project.handle)
        self._project.close()

    def day(self, deadline: float, *, rough: bool = False) -> AgedDay | None:
        """None if the run halts or the deadline passes. No further day can then be run."""
        project, times = self._project, self._network.times
        library, handle = project.library, project.handle
        self._turn_clock_back()
        tolerance = _ROUGH_TOLERANCE_HOURS if rough else _EPANET_TOLERANCE_HOURS
        project.call("EN_setoption", _TOLERANCE, tolerance)
        oldest, heads = np.zeros(len(self._network.nodes)), [list(self._heads.read())]
        now, step, reached = c_long(), c_long(), 0
        while reached < times.duration:
            if monotonic() > deadline or library.EN_runH(handle, byref(now)) >= codes.FIRST_ERROR:
                return None
            library.EN_runQ(handle, byref(now))
            # EPANET ends a step at each report time, but that clock cannot be turned back.
            to_report = times.report_step - reached % times.report_step
            project.set_time(codes.HYDSTEP, min(times.hydraulic_step, to_report))
            project.set_time(_QUALSTEP, max(self._step, _ROUGH_STEP) if rough else self._step)
            library.EN_nextH(handle, byref(step))
            if not step.value or library.EN_nextQ(handle, byref(now)) >= codes.FIRST_ERROR:
                return None
            reached += step.value
            self._ages.read()
            np.maximum(oldest, self._ages.values, out=oldest)
            heads.append(list(self._heads.read()))
        ends = zip(self._network.tanks, heads[-1], strict=True)
        volumes = [tank.volume_at(head - tank.elevation) for tank, head in ends]
        return AgedDay(oldest, np.array(volumes), np.ptp(heads, axis=0))

    def _turn_clock_back(self) -> None:
        """A link on timers opens each day as it did the first."""
        self._project.set_time(codes.HTIME, 0)
        self._project.set_time(_QTIME, 0)
        for link in self._timed:
            setting = (link.setting or "OPEN") if link.initially_open else "CLOSED"
            self._project.switch(link.number, setting)


def _tracing_age(file: InpFile) -> InpFile:
    # The file's initial qualities may be those of a chemical.
    file = file.commented_out(entry.line for entry in file.entries("QUALITY"))
    # With its summary on, EPANET 2.2 prints a line of it to the terminal when it traces age.
    file = file.with_option("REPORT", ("SUMM",), "Summary No")
    return file.with_option("OPTIONS", ("QUAL",), "Quality Age")
