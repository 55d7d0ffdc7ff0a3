import os
import shutil
import subprocess
import sys

import pytest

from pumpsched.simulation.library import OWN_BUILD
from tests.plain_epanet import library
from tests.small_network import BASE, BASE_COST

PRINT_COST = (
    "import sys, pumpsched; from pumpsched.simulation.library import load;"
    "print(load('2.2')._name, pumpsched.evaluate(sys.argv[1]).cost, sep='\\n')"
)


def run_with(path, *arguments):
    environment = os.environ | {OWN_BUILD: str(path)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_an_own_build_is_the_one_used(tmp_path):
    copy = shutil.copy(library("2.2")._name, tmp_path)
    used, cost = run_with(copy, "-c", PRINT_COST, BASE).stdout.splitlines()
    assert (used, float(cost)) == (copy, pytest.approx(BASE_COST, abs=1e-3))


@pytest.mark.parametrize(
    "path, cause",
    [(BASE, "is not an EPANET 2.2 library"), (library("2.3")._name, "is EPANET 2.3")],
)
def test_anything_else_is_refused(path, cause):
    done = run_with(path, "-m", "pumpsched", "inspect", BASE)
    assert done.returncode == 2
    assert f"{OWN_BUILD}: {path} {cause}" in " ".join(done.stderr.split())
    assert "Traceback" not in done.stderr
