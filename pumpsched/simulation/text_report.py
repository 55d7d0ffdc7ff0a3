"""EPANET's own text report of a file.

EPANET needs scratch files for it and puts them in the working folder, so it runs in a process of
its own, in a temporary folder.
"""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from pumpsched.errors import SimulationError
from pumpsched.network.document import InpFile
from pumpsched.simulation.project import Project

_INPUT, _REPORT = Path("schedule.inp"), Path("schedule.rpt")


def text_report(file: InpFile, version: str | None = None) -> str:
    with tempfile.TemporaryDirectory(prefix="pumpsched-") as folder:
        (folder / _INPUT).write_bytes(file.to_bytes())
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__, file.encoding, version or ""],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise SimulationError(f"{file.source}: EPANET wrote no report. {cause}".strip())
        text = (folder / _REPORT).read_bytes().decode(file.encoding, "replace")
    return re.sub(r"(Input Data File \.+ ).*", rf"\g<1>{_INPUT}", text.replace("\r\n", "\n"))


def _write_report(encoding: str, version: str) -> None:
    with Project(InpFile.read(_INPUT, encoding), version or None, _REPORT) as project:
        project.call("EN_closeH")
        for setting in (b"STATUS YES", b"ENERGY YES", b"MESSAGES YES", b"PAGE 0"):
            project.call("EN_setreport", setting)
        with suppress(SimulationError):  # the report itself says why a run failed
            for step in ("EN_solveH", "EN_solveQ", "EN_report"):
                project.call(step)


if __name__ == "__main__":
    _write_report(*sys.argv[1:])
