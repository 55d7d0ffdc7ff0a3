"""EPANET's own text report of a file."""

import re
from contextlib import chdir, suppress
from pathlib import Path

from pumpsched.errors import SimulationError
from pumpsched.network.document import InpFile
from pumpsched.processes.isolation import isolated
from pumpsched.simulation import codes
from pumpsched.simulation.project import Project
from pumpsched.simulation.scratch import scratch_folder

_REPORT = Path("schedule.rpt")


def text_report(file: InpFile, version: str | None = None) -> str:
    text = isolated(f"{file.source}: EPANET", _report, file, version).replace("\r\n", "\n")
    return re.sub(r"(Input Data File \.+ ).*", r"\g<1>schedule.inp", text)


def _report(file: InpFile, version: str | None) -> str:
    """EPANET needs scratch files for it, and puts them in the working folder."""
    with scratch_folder() as folder, chdir(folder):
        with Project(file, version, _REPORT) as project:
            for setting in (b"STATUS YES", b"ENERGY YES", b"MESSAGES YES", b"PAGE 0"):
                project.call("EN_setreport", setting)
            with suppress(SimulationError):  # the report itself says why a run failed
                _step_through(project, "H")
                project.call("EN_openQ")
                _step_through(project, "Q")
                project.call("EN_report")
        return _REPORT.read_bytes().decode(file.encoding, "replace")


def _step_through(project: Project, analysis: str) -> None:
    """Not EN_solveH or EN_solveQ: one call of minutes would look like a hang."""
    project.call(f"EN_init{analysis}", codes.SAVE_RESULTS)
    for _ in range(codes.MOST_STEPS):
        project.outputs(f"EN_run{analysis}", [], "l")
        if project.outputs(f"EN_next{analysis}", [], "l") == [0]:
            break
    project.call(f"EN_close{analysis}")
