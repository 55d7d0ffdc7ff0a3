import ctypes
import os
import shutil
import subprocess
import sys

import pytest

from pumpsched import InputError
from pumpsched.simulation.library import OWN_BUILD, _own_build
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


def test_a_later_engine_that_calls_itself_2_2_is_refused(monkeypatch):
    class Mislabelled(ctypes.PyDLL):
        def EN_getversion(self, version):
            version._obj.value = 20200

    monkeypatch.setattr(ctypes, "PyDLL", Mislabelled)
    assert _own_build(library("2.2")._name)
    with pytest.raises(InputError, match="computes other tank levels"):
        _own_build(library("2.3")._name)
