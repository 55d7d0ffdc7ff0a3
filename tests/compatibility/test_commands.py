"""Each command, flag and exit status of the first release."""

import json
import runpy
import sys
from pathlib import Path

import pytest
from pytest import approx

from tests.compatibility.promises import (
    BASE,
    BASE_COST,
    NO_TARIFF,
    ONE_PUMP,
    ORDERS,
    OUTPUTS,
    PRICES,
    STATION,
    names_in,
)

PRICED = (NO_TARIFF, "--tariff", PRICES, "--set", "audit.step=1h")
SEARCH = ("--set", "algorithm=sea", "--set", "evaluations=300", "--set", "workers=1")


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["pumpsched", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("pumpsched", run_name="__main__")
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return json.loads(out) if "--json" in arguments else out + err

    return command


def test_version_help_and_networks(run):
    assert run("--version").startswith("pumpsched 0.")
    assert "optimize" in run("--help") and "van-zyl" in run("networks")
    assert "Error: " in run("inspect", "nowhere.inp", status=2)


def test_optimize(run):
    flags = {"seed": 3, "evaluations": 300, "time-limit": 60, "algorithm": "sea"}
    flags |= {"representation": "binary", "workers": 1}
    run("optimize", *PRICED, "--out", "plan", *(f"--{k}={v}" for k, v in flags.items()))
    assert names_in("plan") == OUTPUTS
    config = json.loads(Path("plan/result.json").read_bytes())["config"]
    assert {flag: config[flag.replace("-", "_")] for flag in flags} == flags
    impossible = ("--set", "constraints.min_pressure=900", "--set", "evaluations=5")
    run("optimize", BASE, *SEARCH, *impossible, status=1)
    assert names_in(next(Path().glob("pumpsched-base-*"))) == OUTPUTS


def test_evaluate_inspect_and_margin(run):
    given = (*PRICED, "--schedule", ONE_PUMP)
    assert run("evaluate", *given, "--json")["cost"] == approx(BASE_COST, abs=0.01)
    assert "27.18" in run("evaluate", *given, "--set", "constraints.max_starts=1", status=1)
    seen = run("inspect", *PRICED, "--write-config", "starter.yaml", "--json")
    assert seen["baseline"]["cost"] == approx(BASE_COST, abs=0.01)
    assert "27.18" in run("inspect", "starter.yaml")
    assert run("margin", *given, "--json")["feasible"]


def test_front_and_diagnose(run):
    run("front", *PRICED, *SEARCH, "--starts", 2, "--starts", 3, "--out", "f", "--time-limit", 60)
    assert {"front.csv", "front.html"} < names_in("f")
    assert run("diagnose", *PRICED, *SEARCH, "--time-limit", 60, "--json")["feasible"]


def test_dispatch(run):
    order = (STATION, "--flow", 100, "--head", 40)
    heuristic = ("--solver", "ce", "--seed", 2, "--set", "evaluations=2000")
    assert run("dispatch", *order, "--json")["power"] == approx(50, abs=0.1)
    assert run("dispatch", *order, *heuristic, "--json")["solver"] == "ce"
    run("dispatch", STATION, "--flow", 900, "--head", 40, status=1)
    Path("orders.csv").write_text(ORDERS)
    Path("station.yaml").write_text(STATION.read_text().partition("\nflow:")[0])
    day = ("dispatch", "station.yaml", "--series", "orders.csv", "--tariff", 0.1)
    assert run(*day, "--out", "day", "--json")["cost"] == approx(20, abs=0.05)
    assert "dispatch.html" in names_in("day")
    assert "21.0" in run(*day, "--start-cost", 1, "--min-run", "1h", "--running", "Lead")


def test_experiment(run):
    Path("sweep.yaml").write_text(f"network: '{BASE}'\nalgorithm: sea\ngrid: {{seed: [1]}}\n")
    sweep = ("experiment", "sweep.yaml", "--set", "evaluations=5", "--workers", 1)
    # A dry run reaches no scheduler.
    assert "1 to do" in run(*sweep, "--dry-run", "--scheduler", "inproc://unused")
    run(*sweep, "--out", "runs")
    assert "runs.csv" in names_in("runs")
