"""What differs on Windows, through the command. `under_wine.sh` runs these on Linux."""

import json
import os
import subprocess
import sys

import psutil
import pytest
from pytest import approx

import pumpsched
from pumpsched.processes.isolation import borrowed_child
from tests.experiments.support import write_config
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, NETWORKS

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="these are about Windows")

QUICK = ("--algorithm", "sea", "--evaluations", 60, "--workers", 1)
FOREIGN = "Müller 水道"


def command(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-m", "pumpsched", *map(str, arguments)],
        env=os.environ | environment, input="", capture_output=True, errors="replace", timeout=600,
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def result_in(folder):
    """The record, which must be that of the .inp file beside it."""
    record = json.loads((folder / "result.json").read_bytes())
    assert replay(folder / "schedule.inp").cost == approx(record["cost"], rel=1e-4)
    return record


@pytest.mark.parametrize("workers", [1, 2])
def test_the_main_job(tmp_path, workers):
    command("optimize", "ada", "--evaluations", 300, "--workers", workers, "--out", tmp_path)
    assert result_in(tmp_path)["verified"] and (tmp_path / "report.html").stat().st_size


@pytest.mark.parametrize("name, cost", [("base", BASE_COST), ("pressure_in_psi", 55.548)])
def test_both_epanet_versions_give_the_costs_of_linux(name, cost):
    evaluation = pumpsched.evaluate(NETWORKS / f"{name}.inp")
    assert evaluation.cost == approx(cost, abs=0.01)


def test_folders_with_foreign_names(tmp_path):
    (folder := tmp_path / FOREIGN).mkdir()
    (network := folder / "réseau.inp").write_bytes(BASE.read_bytes())
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    command("optimize", network, *QUICK, "--out", folder / "out", **temporary)
    assert result_in(folder / "out")["baseline"]["cost"] == approx(BASE_COST, abs=0.01)
    script = "import pumpsched, sys; print(pumpsched.load_result(sys.argv[1]).epanet_report())"
    report = subprocess.check_output(
        [sys.executable, "-c", script, folder / "out"], env=os.environ | temporary
    )
    assert b"Total Cost" in report


def test_an_experiment_that_imports_scipy_in_its_workers(tmp_path):
    config = write_config(tmp_path, {"seed": [1, 2]}, algorithm="lbfgsb", run_timeout=300)
    command("experiment", config, "--out", tmp_path / "out", "--workers", 2)
    assert (tmp_path / "out" / "runs.csv").read_text().count("finished") == 2


def test_an_output_file_that_is_open_elsewhere(tmp_path):
    out = tmp_path / "out"
    command("optimize", BASE, *QUICK, "--out", out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with (out / "schedule.csv").open():
        done = command("optimize", BASE, *QUICK, "--seed", 2, "--out", out)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert result_in(tmp_path / "out-2")["seed"] == 2
    assert "out-2" in done.stdout and "open in another program" in done.stdout + done.stderr


def test_a_search_whose_process_dies_leaves_its_best_plan(tmp_path):
    with borrowed_child() as child:  # The search is given the same one.
        pass

    def progress(state):
        if state.feasible and state.best_cost < 45 and child.is_alive:
            psutil.Process(child.pid).kill()

    result = pumpsched.optimize(
        NETWORKS / "starts_at_seven.inp", algorithm="sea", evaluations=10**5, workers=1,
        progress=progress, out=tmp_path,
    )  # fmt: skip
    assert result_in(tmp_path)["cost"] < 45 and "EPANET crashed" in " ".join(result.notes)
