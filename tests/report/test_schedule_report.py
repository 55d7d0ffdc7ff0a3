import json
import re
import subprocess
import sys
from html import unescape

import pytest

import pumpsched
from pumpsched.report.schedule import schedule_report, schedule_section
from pumpsched.report.schedule_figures import runs_figure, tank_figure
from pumpsched.results.records import EvaluationRecord, ResultRecord
from tests.support import DATA

NETWORKS = DATA / "networks"
BASE = NETWORKS / "base.inp"


@pytest.fixture(scope="module")
def result():
    return ResultRecord(**pumpsched.optimize(BASE, algorithm="sea", evaluations=300).to_dict())


def evaluated(network, runs=None, **options):
    return EvaluationRecord(**pumpsched.evaluate(network, runs, **options).to_dict())


def words(record):
    page = re.sub(r"<script.*?</script>", "", schedule_section(record), flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_the_verdict_cost_and_saving_come_first(result):
    top = words(result.model_copy(update={"net_saving": 3, "net_saving_percent": 7.5}))
    top = top.partition("When the pumps run")[0]
    assert top.startswith("Verified.")
    assert f"Cost {result.cost:.2f}" in top
    assert "Net saving 3.00 7.5%" in top
    assert "Net extra cost 3.00" in words(result.model_copy(update={"net_saving": -3}))


def test_the_audit_gives_both_costs(result):
    text = words(result.model_copy(update={"cost": 12.34, "verified_cost": 1256.78}))
    assert "own step of 1 h it costs 12.34" in text
    assert "step of 60 s it costs 1,256.78" in text


def test_an_estimate_is_no_proof_and_the_drives_saving_is_stated(result):
    assert "estimate" not in words(result) and "Variable speed" not in words(result)
    text = words(result.model_copy(update={"estimate": 9.5, "fixed_speed_cost": result.cost + 2}))
    assert "about 9.50. That is an estimate and no proof" in text
    assert "Variable speed saves 2.00" in text


def test_a_saving_with_broken_limits_says_so(result):
    broken = evaluated(BASE, {"P1": [("0:00", "9:00")]})
    text = words(result.model_copy(update=dict(broken, net_saving=3)))
    assert text.startswith("Not feasible.") and "Net saving, with limits broken" in text
    assert broken.violations[0].message in text


def test_feasible_is_told_from_verified(result):
    faults = evaluated(BASE, {"P1": [("0:00", "9:00")]}).violations
    text = words(result.model_copy(update={"verified": False, "audit_violations": faults}))
    assert text.startswith("Feasible, but not verified.")
    assert faults[0].message in text.partition("Cost")[0]


def test_a_halted_run_has_no_cost():
    record = evaluated(NETWORKS / "unbalanced_stop.inp")
    assert record.halted
    assert "Cost Unknown" in words(record) and "it costs" not in words(record)


def test_runs_are_drawn_at_their_times_with_speeds_over_the_prices():
    tariff = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}
    runs = {"P1": [("1:00", "3:30", 0.9), ("15:00", "24:00")]}
    figure = runs_figure(evaluated(BASE, runs, start="06:30", tariff=tariff), "Runs")
    ground, bars, _ = figure["data"]
    assert (bars["base"], bars["x"], bars["text"]) == ([1, 15], [2.5, 9], ["0.90", ""])
    assert bars["hovertext"][0] == "P1: 07:30 to 10:00 at speed 0.90"
    assert (ground["x"], ground["z"]) == ([0, 0.5, 15.5, 24], [[0.06, 0.14, 0.06]])
    axis = figure["layout"]["xaxis"]
    assert (axis["tickvals"][0], axis["ticktext"][0]) == (1.5, "08:00")


def test_a_week_has_its_days_on_the_axis_and_tanks_their_bands():
    limits = {"tank_levels": {"T1": [1, 6]}}
    record = evaluated(BASE, horizon="7d", start="07:00", constraints=limits)
    axis = runs_figure(record, "Runs")["layout"]["xaxis"]
    assert axis["tickvals"] == [17, 41, 65, 89, 113, 137, 161]
    assert axis["ticktext"][0] == "00:00<br>day 2"
    assert tank_figure(record, record.tanks[0], "Runs")["data"][0]["y"] == [1, 1, None, 6, 6]


def test_ids_stay_text(tmp_path):
    odd = BASE.read_text().replace("P1", "</script><b>").replace("T1", "<script>")
    (tmp_path / "odd.inp").write_text(odd)
    page = schedule_section(evaluated(tmp_path / "odd.inp"))
    figures = re.findall(r'<script type="application/json">(.*?)</script>', page)
    assert page.count("<script") == page.count("</script") == len(figures) >= 4
    assert json.loads(figures[0])["layout"]["yaxis"]["ticktext"] == ["&lt;/script&gt;&lt;b&gt; "]


def test_the_file_refers_to_nothing_outside_itself(result):
    page = schedule_report(result)
    assert "plotly.js" in page
    markup = re.sub(r"(<script[^>]*>).*?</script>", r"\1", page, flags=re.S)
    assert re.findall(r"(?:src|href)=\"(?!#)([^\"]*)|url\(|@import", markup) == ["data:,"]


def test_making_a_report_imports_nothing_heavy():
    script = (
        "import sys, pumpsched; pumpsched.evaluate(sys.argv[1]).to_html();"
        "print(*{'plotly', 'pandas', 'wntr'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script, BASE]).strip()
