import json
import os
import shutil
import signal
from dataclasses import replace

import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

import pumpsched
from pumpsched.api.experiment import experiment
from pumpsched.cli.main import app
from pumpsched.errors import InputError
from pumpsched.experiments.grid import load_experiment
from pumpsched.experiments.local import do_task
from pumpsched.experiments.outcome import Outcome
from pumpsched.experiments.store import Store
from pumpsched.experiments.tables import runs_table
from pumpsched.processes.batch import Worker
from tests.experiments.support import QUICK, start_command, stored, wait_until, write_config
from tests.support import DATA

STORED = DATA / "formats" / "experiment_v1"


def invoke(*arguments):
    return CliRunner().invoke(app, ["experiment", *map(str, arguments)], catch_exceptions=False)


def only_task(folder, **keys):
    return load_experiment(write_config(folder, {"seed": [1]}, **keys), {}).runs[0].task


def test_each_row_is_what_optimize_gives_and_nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = DATA / "tariffs" / "plain.csv"
    cases = {"dry": {"demand.scale": 1.2}, "priced": {"tariff": prices, "initial_levels": "50%"}}
    runs = experiment(write_config(tmp_path, {"scenario": cases, "seed": [1, 2]}), workers=2)
    assert list(runs["scenario"]) == ["dry", "dry", "priced", "priced"]
    for run in runs.itertuples():
        alone = pumpsched.optimize("net.inp", seed=run.seed, **QUICK, **cases[run.scenario])
        assert (run.cost, run.feasible, run.evaluations) == (alone.cost, alone.feasible, 60)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["net.inp", "study.yaml"]


def test_only_what_is_missing_damaged_or_changed_is_done_again(tmp_path):
    config, out = write_config(tmp_path, {"seed": "1..3"}), tmp_path / "out"
    first = experiment(config, out=out, workers=1)
    damaged = f"{first['key'][0]}.json"
    (out / "runs" / damaged).write_text('{"format_version": 1, "figu')
    before = stored(out)
    again = experiment(config, out=out, workers=1, **{"grid.seed": "1..4"})
    written = {name for name, mark in stored(out).items() if before.get(name) != mark}
    assert written == {damaged, f"{again['key'][3]}.json"}
    assert list(again["cost"][:3]) == list(first["cost"])

    network = tmp_path / "net.inp"
    network.write_text(network.read_text().replace("Global Price 1", "Global Price 2"))
    assert list(experiment(config, out=out, workers=1)["cost"]) == pytest.approx(2 * first["cost"])
    assert len(pd.read_csv(out / "runs.csv")) == 3


def test_a_failed_run_is_recorded_and_the_rest_go_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = write_config(tmp_path, {"evaluations": [20]}, network="*.inp")
    (tmp_path / "broken.inp").write_text("[PIPES]\nL1 nowhere J1 1 1 1\n")
    result = invoke(config, "--workers", 1)
    broken, good = pd.read_csv("pumpsched-study/runs.csv").itertuples()
    assert (result.exit_code, broken.status, good.status) == (1, "failed", "finished")
    assert broken.error.startswith("broken.inp") and broken.error in result.stderr
    assert (good.evaluations, good.evaluations_used) == (20, 20)
    result = invoke(config, "--set", "network=net.inp")
    assert result.exit_code == 0 and "1 are in pumpsched-study already" in result.stdout


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_command_carries_on_after_a_signal(tmp_path, how):
    config = write_config(tmp_path, {"evaluations": [20, 10**9]})
    out = tmp_path / "out"
    process = start_command(config, "--out", out, "--workers", 1)
    before = wait_until(lambda: stored(out))
    (worker,) = psutil.Process(process.pid).children()
    # Ctrl-C reaches the whole group. SIGKILL leaves the worker to notice by itself.
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    said = process.communicate(timeout=120)[0]
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert stored(out) == before and "Traceback" not in said
    if how == signal.SIGINT:
        assert process.returncode == 130
        assert list(pd.read_csv(out / "runs.csv")["status"]) == ["finished", "missing"]
    runs = experiment(config, out=out, **{"grid.evaluations": [20, 30]})
    assert set(runs["status"]) == {"finished"} and before.items() < stored(out).items()


def test_two_commands_can_share_a_folder(tmp_path):
    config, out = write_config(tmp_path, {"seed": "1..12"}), tmp_path / "out"
    both = [start_command(config, "--out", out, "--workers", 1) for _ in range(2)]
    assert [(process.communicate(timeout=120), process.returncode)[1] for process in both] == [0, 0]
    runs = pd.read_csv(out / "runs.csv")
    assert list(runs["seed"]) == list(range(1, 13)) and set(runs["status"]) == {"finished"}
    assert len(stored(out)) == 12 and not list(out.rglob("*.tmp"))


def test_a_search_that_was_cut_short_has_no_figures(tmp_path):
    outcome = only_task(tmp_path).execute(stop=lambda: True)
    assert outcome.figures is None and "interrupted" in outcome.error


def test_a_worker_with_another_version_refuses(tmp_path):
    assert "not 99" in replace(only_task(tmp_path), version="99").execute().error


def test_a_process_that_dies_is_replaced(tmp_path):
    task, worker = only_task(tmp_path), Worker()
    try:
        first = do_task(worker, task)
        os.kill(worker.child.pid, signal.SIGKILL)
        assert do_task(worker, task).figures.cost == first.figures.cost
    finally:
        worker.close()


def test_a_run_that_never_ends_times_out_and_the_rest_go_on(tmp_path):
    endless, quick = only_task(tmp_path, evaluations=10**9), only_task(tmp_path)
    worker = Worker()
    try:
        assert do_task(worker, endless, 0.3).error == "the run timed out after 0.3 s"
        assert do_task(worker, quick).figures.evaluations == 60
    finally:
        worker.close()
    config = write_config(tmp_path, {"seed": [1, 2]}, evaluations=10**9, run_timeout=0.1)
    assert list(experiment(config, workers=1)["error"]) == ["the run timed out after 0.1 s"] * 2


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path):
    config = write_config(tmp_path, {"evaluations": [1000, None]}, time_limit=5000)
    counted, timed = experiment(config, out=tmp_path / "out", dry_run=True)["estimated_seconds"]
    assert 0 < counted < timed == 5000
    result = invoke(config, "--out", tmp_path / "out", "--dry-run")
    assert "2 runs, 2 to do. Estimated time: 1:2" in result.stdout
    assert not (tmp_path / "out").exists()


def test_no_input_or_foreign_file_is_overwritten(tmp_path):
    config = write_config(tmp_path, {"seed": [1]}, tariff="runs.csv")
    shutil.copy(DATA / "tariffs" / "plain.csv", tmp_path / "runs.csv")
    with pytest.raises(InputError, match="would overwrite the input"):
        experiment(config, out=tmp_path)
    (tmp_path / "experiment.json").write_text("my notes")
    with pytest.raises(InputError, match="did not write this"):
        experiment(config, out=tmp_path, tariff=0.1)


def test_a_folder_of_version_1_is_read():
    store = Store(STORED)
    (run,) = runs_table(store.index(), store.outcomes(store.index())).itertuples()
    raw = json.loads((STORED / "runs" / f"{run.key}.json").read_text())
    assert (run.status, run.seed, run.cost) == ("finished", 1, raw["figures"]["cost"])


def test_a_failure_keeps_stored_figures_and_a_newer_format_is_refused(tmp_path):
    store = Store(shutil.copytree(STORED, tmp_path / "out"))
    key = store.index().runs[0].key
    store.put(key, Outcome(error="late"))
    assert store.get(key).figures
    (store.folder / "runs" / f"{key}.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="upgrade pumpsched"):
        store.get(key)
