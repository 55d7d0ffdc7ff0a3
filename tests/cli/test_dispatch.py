import json

import pytest
import typer
from typer.testing import CliRunner

from pumpsched.cli.dispatch import dispatch
from pumpsched.errors import InputError
from tests.station.support import FIXED, VARIABLE, station
from tests.support import DATA

STATION = DATA / "formats" / "station_v1.yaml"


def run(*arguments):
    app = typer.Typer()
    app.command()(dispatch)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_json_gives_the_power_and_each_running_pump():
    result = run(STATION, "--flow", 80, "--head", 25.6, "--json")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["power"]) == (0, pytest.approx(25.6))
    (pump,) = summary["pumps"]
    assert (pump["name"], pump["speed"], pump["flow"]) == ("Lead", pytest.approx(0.8), 80)


def test_json_keeps_the_keys_of_version_1():
    stored = json.loads((DATA / "formats" / "dispatch_v1.json").read_text())
    summary = json.loads(run(STATION, "--json").stdout)
    assert stored.keys() <= summary.keys()
    assert stored["pumps"][0].keys() <= summary["pumps"][0].keys()


def test_the_text_shows_the_fit():
    assert "head: [50, 0.001]" in run(STATION).stdout


def test_an_order_that_cannot_be_met_exits_1():
    result = run(STATION, "--flow", 500, "--head", 40)
    assert result.exit_code == 1
    assert "The nearest flow that can is 200 L/s" in result.stderr


@pytest.mark.parametrize(
    "arguments", [["--flow", 900], ["--flow", "nan", "--head", 34], ["--flow", -1, "--head", 34]]
)
def test_a_faulty_order_is_bad_input(arguments):
    with pytest.raises(InputError, match="flow"):
        run("zhu", *arguments)


def test_names_stay_text_in_the_terminal_and_the_files(tmp_path):
    name = "=[/b]\x1b[2J</script><b>"
    (tmp_path / "s.yaml").write_text(json.dumps(station(VARIABLE | {"name": name})))
    result = run(tmp_path / "s.yaml", "--flow", 80, "--head", 25.6, "--out", tmp_path)
    assert "=[/b]?[2J</script><b>" in result.stdout
    assert "</script><b>" not in (tmp_path / "dispatch.html").read_text(encoding="utf-8")
    assert f",'{name} speed" in (tmp_path / "dispatch.csv").read_text()


def test_a_series_is_priced_and_never_overwritten(tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(station(FIXED, series="dispatch.csv")))
    text = "time,flow,head\n0:00,100,40\n1:00,100,40\n2:00,0,40\n"
    (tmp_path / "dispatch.csv").write_text(text)
    result = run(tmp_path / "s.yaml", "--tariff", 0.2, "--start-cost", 3)
    assert "Cost: 23.00" in result.stdout
    assert "Cost: 20.00" in run(tmp_path / "s.yaml", "--tariff", 0.2, "--running", "F").stdout
    with pytest.raises(InputError, match="would overwrite the input"):
        run(tmp_path / "s.yaml", "--out", tmp_path)
    assert (tmp_path / "dispatch.csv").read_text() == text


def test_set_reaches_the_station_and_one_key_of_its_tariff(tmp_path):
    assert run(STATION, "--set", "max_running=1").exit_code == 1
    (tmp_path / "day.csv").write_text("time,flow,head\n0:00,100,40\n1:00,100,40\n2:00,0,40\n")
    priced = [STATION, "--series", tmp_path / "day.csv", "--tariff", 80]
    assert "Cost: 8.00 EUR" in run(*priced, "--set", "tariff.unit=EUR/MWh").stdout
