"""`optimize`, `evaluate` and `inspect` as commands."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from pumpsched.cli.main import main
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, NETWORKS, ONE_PUMP, variant
from tests.support import ROOT

OUTPUTS = {"result.json", "schedule.inp", "schedule.csv", "report.html"}
QUICK = ("--algorithm", "sea", "--evaluations", "100", "--workers", "1")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return command


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def start(folder, *arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "pumpsched", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder), "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def test_optimize_writes_four_files_and_tells_the_result(run, tmp_path):
    status, out, err = run("optimize", BASE, "--out", "plan", *QUICK)
    stored = json.loads((tmp_path / "plan/result.json").read_text("utf-8"))
    assert (status, err) == (0, "") and names_in("plan") == OUTPUTS
    assert replay(tmp_path / "plan/schedule.inp").cost == approx(stored["cost"], rel=1e-4)
    for words in (
        "Tariff: from the .inp file, 0.06 to 0.22",
        f"Cost {stored['cost']:.2f}",
        "27.18",
    ):
        assert words in out


def test_with_nothing_feasible_all_is_written_and_the_status_is_1(run):
    status, out, _ = run("optimize", BASE, "--out=a", "--set=constraints.min_pressure=90", *QUICK)
    assert status == 1 and names_in("a") == OUTPUTS
    assert "min_pressure: Pressure at J2" in out


def test_evaluate_prints_only_json_when_asked(run):
    status, out, err = run("evaluate", BASE, "--schedule", ONE_PUMP, "--json")
    data = json.loads(out)
    assert status == 0 and data["cost"] == approx(BASE_COST, abs=0.01) and "Tariff:" in err
    assert {"format_version", "feasible", "verified", "verified_cost", "violations"} <= set(data)
    assert run("evaluate", NETWORKS / "unbalanced_stop.inp")[0] == 1


def test_feasible_but_not_verified_exits_0_with_a_warning(run):
    assert replay(BASE, step=60).levels["T1"][-1] < 3 - 0.001 * 6.5
    status, out, _ = run("evaluate", BASE)
    assert status == 0 and "Warning: feasible at the file's time step, but not verified" in out


def test_inspect_shows_what_was_understood(run):
    status, out, _ = run("inspect", BASE, "--write-config", "start.yaml")
    assert status == 0 and run("evaluate", "start.yaml")[0] == 0
    for words in ("P1 feeds tank T1", "LINK P1 CLOSED AT TIME 7", "0.06 to 0.22", "cost 27.18"):
        assert words in out


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["missing.inp"], "missing.inp: no such file"),
        (["missing.yaml"], "missing.yaml: there is no such file"),
        ([ONE_PUMP], "not an EPANET .inp file"),
        ([NETWORKS], "this is a folder"),
        ([NETWORKS / "no_tariff.inp"], "--tariff"),
        ([BASE, "--tariff", "missing.csv"], "missing.csv: there is no such file"),
        ([BASE, "--set", "pumps=[P7]"], "no pump 'P7'"),
        ([BASE, "--set", "constraints.max_strats=2"], "Did you mean 'max_starts'"),
        ([BASE, "--set", "settings.nonsense=2"], "unknown key 'nonsense'"),
        ([BASE, "--set", "horizon"], "expected KEY=VALUE"),
        ([BASE, "--set", "horizon=[1"], "--set horizon"),
        ([BASE, "--out", BASE], "this is a file"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_leaves_nothing(run, arguments, words):
    status, _, err = run("optimize", *arguments, *QUICK)
    assert status == 2 and err.startswith("Error: ") and err.count("Error: ") == 1
    assert words in err and not names_in(".")


def test_an_input_is_never_overwritten(run, tmp_path):
    shutil.copy(BASE, "schedule.inp")
    status, _, err = run("optimize", "schedule.inp", "--out", ".", *QUICK)
    assert status == 2 and "would overwrite the input" in err
    assert (tmp_path / "schedule.inp").read_bytes() == BASE.read_bytes()


def test_an_id_cannot_steer_the_terminal(run, tmp_path):
    _, out, _ = run("inspect", variant(tmp_path, replace={"P1": "a[red]\x1b[2J{0}"}))
    assert "a[red]?[2J{0} feeds" in out


def test_two_runs_in_one_folder_do_not_collide_or_leave_scratch_files(tmp_path):
    for process in [start(tmp_path, "optimize", BASE, *QUICK) for _ in range(2)]:
        said = process.communicate()[0]
        assert process.returncode == 0, said
    assert [names_in(folder) for folder in tmp_path.iterdir()] == [OUTPUTS] * 2


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_writes_what_there_is(tmp_path):
    arguments = "--algorithm=sea", "--evaluations=10000000", "--workers=2", "--out=plan"
    with start(tmp_path, "optimize", BASE, *arguments) as process:
        try:
            assert process.stdout.readline().startswith("Tariff:")
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    stored = json.loads((tmp_path / "plan/result.json").read_text("utf-8"))
    assert "Interrupted" in said and "Traceback" not in said
    assert stored["stopped"] == "interrupted" and process.returncode == int(not stored["feasible"])
    assert replay(tmp_path / "plan/schedule.inp").cost == approx(stored["cost"], rel=1e-4)
