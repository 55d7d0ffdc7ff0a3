import io
import re
import socket
import zipfile

import pytest

import pumpsched
from pumpsched.cli import serve
from pumpsched.files.yaml_file import parse_yaml
from pumpsched.web.settings import first_form
from tests.web.support import BASE, BASE_PATH, repeat, upload

PRICES = b"time,price (EUR/kWh)\n00:00,0.05\n08:00,0.2\n"


@pytest.fixture(scope="module")
def network(visitor):
    return visitor.open()[0]


@pytest.fixture(scope="module")
def form():
    first = first_form(pumpsched.inspect(BASE_PATH).to_dict())
    return first | {"algorithm": "sea", "evaluations": "150"}


@pytest.fixture(scope="module")
def run(visitor, network, form):
    """Its form also holds what a browser must never be able to set."""
    paths = ("out", "network", "warm_start", "tariff.file", "demand.forecast", "forecast")
    given = form | dict.fromkeys(paths, "../elsewhere.csv") | {
        "tariff": "file",
        "prices": upload(PRICES, "../../config.yaml"),
        "start": "06:00",
        "tank.0.level": "4",
        "pump.0.unavailable": "10:00-14:00",
    }  # fmt: skip
    address, status = visitor.finish(f"{network}/optimize", given)
    assert status["state"] == "done", status
    return address


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"Host": "localhost:9000"}, 200),
        ("GET", {"Host": "127.0.0.1:8765"}, 200),
        ("GET", {"Host": "other.example"}, 403),
        ("GET", {"Host": "localhost.other.example"}, 403),
        ("GET", {"Origin": "http://other.example"}, 403),
        ("POST", {}, 403),
        ("POST", {"Origin": "null"}, 403),
        ("POST", {"Origin": "http://localhost:9000"}, 403),
        ("POST", {"Origin": "http://localhost"}, 400),
    ],
)
def test_host_and_origin_are_checked(visitor, method, headers, status):
    url = "/" if method == "GET" else "/networks"
    assert visitor.client.open(url, method=method, headers=headers).status_code == status


def test_an_upload_over_the_limit_is_refused(visitor):
    response = visitor.post("/networks", {"network": upload(b" " * 50_000_001, "big.inp")})
    assert (response.status_code, "50 MB" in response.json["error"]) == (413, True)


def test_a_path_is_no_catalogue_name(visitor):
    response = visitor.post("/networks", {"name": str(BASE_PATH)})
    assert "not in the catalogue" in response.json["error"]


def test_an_upload_is_never_read_as_a_config(visitor):
    _, status = visitor.open(f"network: {BASE_PATH}".encode(), "run.yaml")
    assert status["error"].startswith("run.inp: not an EPANET .inp file")


def test_an_upload_cannot_have_other_files_read_or_written(visitor, form, tmp_path):
    kept = tmp_path / "kept.txt"
    kept.write_text("not hydraulics")
    lines = (
        f'[OPTIONS]\nHydraulics Save "{tmp_path}/saved"\n"hydraulics" USE "{kept}"\n'
        f'Map "{tmp_path}/map"\n[report]\nFile "{kept}"\n  fileS "{tmp_path}/report"\n[END]'
    )
    network, _ = visitor.open(BASE.replace(b"[END]", lines.encode()))
    run, _ = visitor.finish(f"{network}/optimize", form)
    report, _ = visitor.finish(f"{run}/follow/epanet")
    # Had EPANET used the named hydraulics, it would have stopped before its energy table.
    assert "Total Cost" in visitor.client.get(report).text
    assert list(tmp_path.iterdir()) == [kept]
    assert kept.read_text() == "not hydraulics"


def test_the_config_has_only_the_forms_settings_and_the_uploads(visitor, run):
    archive = zipfile.ZipFile(io.BytesIO(visitor.client.get(f"{run}/files/config.zip").data))
    assert archive.read("base.inp") == BASE
    assert archive.read("prices-config.yaml") == PRICES
    assert parse_yaml(archive.read("config.yaml").decode(), "config") == {
        "network": "base.inp",
        "preset": "operator",
        "tariff": {"file": "prices-config.yaml"},
        "start": "06:00",
        "algorithm": "sea",
        "evaluations": 150,
        "seed": 1,
        "initial_levels": {"T1": 4},
        "pumps": {"P1": {"unavailable": ["10:00-14:00"]}},
    }


def test_the_config_repeats_the_run(visitor, run, tmp_path):
    shown = visitor.client.get(f"{run}/files/result.json").json
    again = repeat(io.BytesIO(visitor.client.get(f"{run}/files/config.zip").data), tmp_path)
    assert (again["cost"], again["schedule"]) == (shown["cost"], shown["schedule"])
    exported = visitor.client.get(f"{run}/files/schedule.inp").data
    assert exported == (tmp_path / "again" / "schedule.inp").read_bytes()


def test_changing_the_settings_keeps_the_uploaded_tariff(visitor, run, form):
    settings, _ = visitor.finish(f"{run}/follow/inspect")
    again, _ = visitor.finish(f"{settings}/inspect", form | {"tariff": "file"})
    assert "0.05 to 0.2 EUR/kWh" in visitor.client.get(again).text


def test_the_servers_folder_is_not_shown(visitor, run):
    folder = str(visitor.tasks.all()[0].folder.parent)
    for url in (run, f"{run}/files/report.html", f"{run}/files/result.json"):
        text = visitor.client.get(url).text
        assert "prices-config.yaml" in text and folder not in text


@pytest.mark.parametrize("name", ["..", "..%2Fanswer.json", "answer.json"])
def test_only_outputs_can_be_downloaded(visitor, run, name):
    assert visitor.client.get(f"{run}/files/{name}").status_code == 404


def test_a_bad_setting_is_explained(visitor, network, form):
    _, status = visitor.finish(f"{network}/optimize", form | {"tank.0.level": "70"})
    assert status["error"].startswith("Tank T1, level at the start: 70 is outside tank T1")
    assert status["field"] == "tank.0.level"


def test_a_crash_ends_only_its_own_task(visitor, network, form):
    url = visitor.post(f"{network}/optimize", form | {"evaluations": "99999999"}).json["url"]
    task = visitor.tasks.get(url.rpartition("/")[2])
    task.child.kill()
    task.wait()
    assert "ended unexpectedly" in visitor.client.get(url).text
    assert "Today's cost" in visitor.client.get(network).text


def test_a_missing_extra_is_explained(monkeypatch):
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    with pytest.raises(pumpsched.PumpschedError, match=r"pumpsched\[web\]"):
        serve.serve()


def test_a_port_in_use_is_explained(visitor, tmp_path):
    taken = socket.create_server(("127.0.0.1", 0))
    with taken, pytest.raises(pumpsched.InputError, match="Choose another with --port"):
        serve.serve(taken.getsockname()[1], tmp_path)


def test_the_demand_margin_is_that_of_the_schedule_shown(visitor, network, form):
    run, _ = visitor.finish(f"{network}/optimize", form | {"preset": "", "max_starts": "3"})
    schedule = visitor.client.get(f"{run}/files/result.json").json["schedule"]
    page = visitor.client.get(visitor.finish(f"{run}/follow/margin")[0]).text
    rise = float(re.findall(r"can rise by<b>([\d.]+)%", page)[-1]) / 100
    for change, holds in ((rise - 0.002, True), (rise + 0.002, False)):
        scaled = pumpsched.evaluate(BASE_PATH, schedule, demand={"scale": 1 + change})
        assert scaled.verified == holds


def test_a_pump_that_is_never_available_is_found_to_be_in_the_way(visitor, network, form):
    run, _ = visitor.finish(f"{network}/optimize", form | {"pump.0.unavailable": "00:00-23:00"})
    assert "What is in the way?" in visitor.client.get(run).text
    page = visitor.client.get(visitor.finish(f"{run}/follow/diagnose")[0]).text
    assert "<td>unavailable of P1</td>" in page


def test_a_form_sent_before_the_script_has_loaded_leads_to_a_page(visitor, run):
    headers = {"Origin": "http://localhost", "Accept": "text/html"}
    page = visitor.client.post(f"{run}/follow/inspect", headers=headers, follow_redirects=True)
    assert (page.status_code, page.mimetype) == (200, "text/html")
