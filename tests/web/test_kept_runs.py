"""Runs outlive the server, and are the start of later ones."""

import io
import json
import shutil
import zipfile
from contextlib import closing, contextmanager

import numpy as np
import pytest

import pumpsched
from pumpsched.files.yaml_file import parse_yaml
from pumpsched.web.settings import first_form
from tests.support import DATA
from tests.web.support import BASE_PATH, upload
from tests.web.visitor import Visitor

LEVELS = b"Time,T1 level (cm)\n2026-07-14 09:00,300\n2026-07-14 09:30,250\n"


@contextmanager
def restarted(folder):
    from pumpsched.web.app import create_app
    from pumpsched.web.tasks import Tasks

    with closing(Tasks(folder)) as tasks:
        yield Visitor(tasks, create_app(tasks).test_client())


@pytest.fixture(scope="module")
def run(visitor):
    form = first_form(pumpsched.inspect(BASE_PATH).to_dict()) | {"evaluations": "25"}
    address, status = visitor.finish(f"{visitor.open()[0]}/optimize", form)
    assert status["state"] == "done", status
    return address


@pytest.fixture
def copy(visitor, run, tmp_path):
    return shutil.copytree(visitor.tasks.folder, tmp_path / "runs")


def test_a_run_is_there_after_a_restart(visitor, run, copy):
    with restarted(copy) as later:
        assert run in later.client.get("/").text
        for url in (run, f"{run}/edit", f"{run}/files/schedule.inp"):
            assert later.client.get(url).data == visitor.client.get(url).data
        assert later.finish(f"{run}/follow/margin")[1]["state"] == "done"


def test_a_folder_of_format_1_opens(tmp_path):
    with restarted(shutil.copytree(DATA / "web_runs_v1", tmp_path / "runs")) as later:
        network, run = (f"/tasks/{task.id}" for task in later.tasks.all())
        assert "27.18" in later.client.get(network).text
        cost = later.client.get(f"{run}/files/result.json").json["cost"]
        for url in ("/", run, f"{run}/edit"):
            assert f"{cost:.2f}" in later.client.get(url).text
        assert later.client.get(f"{run}/replan").status_code == 200


def test_a_run_that_the_server_took_with_it_says_so(run, copy):
    (copy / run.rpartition("/")[2] / "answer.json").unlink()
    with restarted(copy) as later:
        assert "The server stopped before" in later.client.get(run).text


def test_deleting_a_run_leaves_other_files_alone(run, copy):
    (copy / "notes.txt").write_text("mine")
    (copy / ("0" * 16)).mkdir()
    with restarted(copy) as later:
        for task in later.tasks.all():
            if task.kind == "optimize":
                later.post(f"/tasks/{task.id}/delete")
        assert later.client.get(run).status_code == 404
    assert sorted(path.name for path in copy.iterdir()) == ["0" * 16, "notes.txt"]


def test_only_a_network_without_a_run_is_dropped_when_old(run, copy):
    def age():
        for path in copy.glob("*/task.json"):
            index = json.loads(path.read_bytes()) | {"started": "2020-01-01T00:00:00"}
            path.write_text(json.dumps(index))

    with restarted(copy) as later:
        unused = later.open()[0]
    age()
    with restarted(copy) as later:
        assert [later.client.get(url).status_code for url in (run, unused)] == [200, 404]


def test_a_replan_starts_from_the_measured_level_and_returns_to_the_plan(visitor, run):
    earlier = visitor.client.get(f"{run}/files/result.json").json
    address, status = visitor.finish(f"{run}/replan", {"levels": upload(LEVELS, "scada.csv")})
    assert status["state"] == "done", status
    result = visitor.client.get(f"{address}/files/result.json").json
    tank, series = result["tanks"][0], earlier["series"]
    planned = np.interp(9.5 * 3600, series["seconds"], series["levels"]["T1"])
    assert (result["start_clock"], tank["start"]) == ("09:30", 2.5)
    assert tank["required_end"] == pytest.approx(min(planned, 6.87), abs=1e-3)
    archive = zipfile.ZipFile(io.BytesIO(visitor.client.get(f"{address}/files/config.zip").data))
    config = parse_yaml(archive.read("config.yaml").decode(), "config")
    assert json.loads(archive.read(config["warm_start"])) == earlier
    is_on = np.interp(9.5 * 3600, series["seconds"], series["power_kw"]) > 0
    assert config["pumps"]["P1"]["initial"]["running"] == is_on


@pytest.mark.parametrize(
    ("form", "field", "words"),
    [
        ({"tank.0.level": "3"}, "start", "Start time: enter the time now"),
        ({"start": "15:00", "levels": LEVELS}, "levels", "Measured levels: scada.csv: T1 has no"),
    ],
)
def test_a_replan_that_lacks_something_names_the_field(visitor, run, form, field, words):
    files = {"levels": upload(form["levels"], "scada.csv")} if "levels" in form else {}
    refusal = visitor.post(f"{run}/replan", form | files).json
    assert (refusal["field"], refusal["error"][: len(words)]) == (field, words)


def test_each_point_of_the_front_has_its_own_files(visitor, run):
    front, _ = visitor.finish(f"{run}/follow/front")
    assert "The schedule with" in visitor.client.get(f"{front}/points/0").text
    fewest = visitor.client.get(f"{front}/points/0/files/result.json").json
    assert f"<td>{fewest['starts']}</td><td>{fewest['cost']:.2f}" in visitor.client.get(front).text
    assert visitor.client.get(f"{front}/points/99").status_code == 404
