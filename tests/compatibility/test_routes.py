"""Each address of the first release's web page, on a real server, with that release's fields."""

import http.client
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode

import pytest

import pumpsched
from tests.compatibility.promises import BASE, OUTPUTS

FORM = {
    "max_starts": "3", "start": "00:00", "horizon": "24h", "demand": "100", "tariff": "periods",
    "periods": "22:00-07:00 0.06\n07:00-22:00 0.14", "end_level": "at_least_start", "seed": "1",
    "tank.0.level": "3", "pump.0.scheduled": "on", "schedule_step": "1h", "algorithm": "sea",
    "representation": "binary", "evaluations": "300",
}  # fmt: skip
ENDS = ("done", "failed")


class Client:
    def __init__(self, port):
        self.port = port

    def ask(self, path, body=None, kind="application/x-www-form-urlencoded", status=200):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        headers = {"Origin": f"http://127.0.0.1:{self.port}", "Content-Type": kind}
        connection.request("GET" if body is None else "POST", path, body, headers)
        reply = connection.getresponse()
        data = reply.read()
        connection.close()
        assert reply.status == status, (path, data[:300])
        return data

    def start(self, path, body="", **more):
        return json.loads(self.ask(path, body, status=202, **more))["url"]

    def wait(self, task):
        deadline = time.monotonic() + 120
        while (status := json.loads(self.ask(f"{task}/status?since=0")))["state"] not in ENDS:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert {"state", "error", "progress"} <= status.keys()
        return status

    def finish(self, path, body="", **more):
        task = self.start(path, body, **more)
        assert (status := self.wait(task))["state"] == "done", status
        assert b"<html" in self.ask(task)
        return task


@pytest.fixture
def client(tmp_path):
    pytest.importorskip("flask", reason="the web extra is not installed")
    homes = ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME", "TMPDIR")
    environment = os.environ | dict.fromkeys(homes, str(tmp_path))
    environment |= {"PYTHONPATH": str(Path(pumpsched.__file__).parent.parent)}
    command = [sys.executable, "-um", "pumpsched", "serve", "--port", "0"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            ports = (re.search(r"http://127\.0\.0\.1:(\d+)", line) for line in server.stdout)
            yield Client(int(next(filter(None, ports))[1]))
        finally:
            server.terminate()


def test_each_route(client):
    assert b"van-zyl" in client.ask("/") and b"Plotly" in client.ask("/plots.js")
    client.ask("/tasks/unknown", status=404)
    client.ask("/networks", "name=unknown", status=400)
    head = b'--edge\r\nContent-Disposition: form-data; name="network"; filename="base.inp"\r\n\r\n'
    upload = head + BASE.read_bytes() + b"\r\n--edge--\r\n"
    network = client.finish("/networks", upload, kind="multipart/form-data; boundary=edge")
    settings = client.finish(f"{network}/inspect", urlencode(FORM))
    run = client.finish(f"{settings}/optimize", urlencode(FORM))
    assert all(client.ask(f"{run}/files/{name}") for name in (*OUTPUTS, "config.zip"))
    result = json.loads(client.ask(f"{run}/files/result.json"))
    # These fields asked for no reserve and no shortest run, and must not get one.
    assert result["feasible"] and result["config"]["constraints"]["min_run_hours"] is None
    assert result["config"].get("preset") is None

    for kind in ("inspect", "epanet", "margin", "diagnose"):
        client.finish(f"{run}/follow/{kind}")
    assert b"runs.0" in client.ask(f"{run}/edit")
    edited = client.finish(f"{run}/edit", urlencode({"runs.0": "22:00-07:00, 14:00-17:00"}))
    assert b"P1,14:00,17:00" in client.ask(f"{edited}/files/schedule.csv")

    for action, state in (("cancel", "done"), ("abandon", "failed")):
        long = client.start(f"{network}/optimize", urlencode(FORM | {"evaluations": "99999999"}))
        assert "state" in json.loads(client.ask(f"{long}/{action}", ""))
        assert client.wait(long)["state"] == state
