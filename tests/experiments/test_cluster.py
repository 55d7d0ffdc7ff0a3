import json
import socket
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest

from pumpsched.api.experiment import experiment
from pumpsched.errors import InputError, PumpschedError
from pumpsched.experiments import cluster
from tests.experiments.support import stored, wait_until, write_config
from tests.support import ROOT

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path, monkeypatch):
    """Starts `dask` commands in a folder of their own, and ends them afterwards."""
    folder, started = tmp_path / "cluster", []
    folder.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(folder))

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *ON_LOOPBACK]
        started.append(subprocess.Popen(command, cwd=folder))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def address_in(path):
    with suppress(OSError, ValueError):
        return json.loads(path.read_text())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, dask):
    config = write_config(tmp_path / "inputs", {"seed": "1..10"}, tariff="day.csv", evaluations=150)
    (config.parent / "day.csv").write_text("time,price\n0:00,0.05\n7:00,0.2\n")
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = wait_until(lambda: address_in(tmp_path / "scheduler.json"))
    workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    local = experiment(config, workers=1)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    for process in (scheduler, *workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}

    def disturb(state):
        if state.done == 0:
            config.parent.rename(tmp_path / "out of reach")
        if state.done == 2:
            workers[0].kill()

    remote = experiment(config, scheduler=address, progress=disturb)
    assert workers[0].wait(10) and set(remote["status"]) == {"finished"}
    pd.testing.assert_frame_equal(remote.drop(columns="seconds"), local.drop(columns="seconds"))

    config, out = write_config(tmp_path / "inputs", {"seed": "1..100"}), tmp_path / "out"
    with pytest.raises(PumpschedError, match="the scheduler was lost"):
        experiment(
            config, out=out, scheduler=address, progress=lambda s: s.done and scheduler.kill()
        )
    assert 0 < len(stored(out)) < 100


def test_an_address_where_no_scheduler_answers_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            experiment(write_config(tmp_path, {"seed": [1]}), scheduler=address)


def test_without_dask_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pumpsched\[cluster\]"):
        experiment(write_config(tmp_path, {"seed": [1]}), scheduler="unused")
