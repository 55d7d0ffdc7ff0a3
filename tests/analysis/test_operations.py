"""Margins, the front and diagnosis."""

import csv
import json
from math import pi

import pytest

import pumpsched
from pumpsched.cli.main import main
from tests.plain_epanet import replay
from tests.small_network import BASE, DEMAND, SECOND_PUMP, replayed, variant

RUNS = {"P1": [("0:00", "7:00"), ("13:00", "17:00"), ("22:00", "24:00")]}
QUICK = {"evaluations": 60, "workers": 1}


def test_a_margin_ends_where_plain_epanet_first_breaks_a_limit():
    limits = {"end_level": "free", "tank_levels": {"T1": [1.5, 6.5]}}
    inp = pumpsched.evaluate(BASE, RUNS).to_inp()
    edges = pumpsched.margin(BASE, RUNS, constraints=limits).to_dict()["edges"]
    for edge, sign in ((edges[0], 1), (edges[2], -1)):
        assert (edge["breaks"]["constraint"], edge["breaks"]["where"]) == ("tank_levels", "T1")
        for beyond, holds in ((0, True), (0.002, False)):
            levels = replay(
                inp, step=60, demand_factor=1 + sign * (edge["holds_to"] + beyond)
            ).levels["T1"]
            assert (levels.min() >= 1.5 and levels.max() <= 6.5) == holds


def test_the_margin_on_the_end_level_is_about_the_spare_water_over_the_demand():
    spare = (pumpsched.evaluate(BASE, RUNS).tanks.end["T1"] - 3) * pi * 8**2
    demand = sum(DEMAND) * 20 * 3.6
    everything, during_the_day = pumpsched.margin(BASE, RUNS).to_dict()["edges"][:2]
    assert everything["holds_to"] == pytest.approx(spare / demand, rel=0.1)
    assert during_the_day["holds_to"] > everything["holds_to"]


def test_a_schedule_that_already_fails_has_no_margin(capsys, tmp_path):
    (tmp_path / "off.csv").write_text("pump,start,end\n")
    with pytest.raises(SystemExit, match="1"):
        main(["margin", str(BASE), "--schedule", str(tmp_path / "off.csv")])
    assert "at the forecast itself" in capsys.readouterr().out


def test_the_front_falls_in_cost_as_starts_rise_and_each_point_replays(tmp_path):
    results = pumpsched.front(variant(tmp_path, SECOND_PUMP), out=tmp_path / "front", **QUICK)
    rows = list(
        csv.DictReader((tmp_path / "front" / "front.csv").read_text("utf-8-sig").splitlines())
    )
    assert len(rows) == len(results) >= 2
    starts, costs = (
        [int(row["starts"]) for row in rows],
        [replayed(result).cost for result in results],
    )
    assert starts == sorted(set(starts))
    assert costs == sorted(set(costs), reverse=True)
    for row, count in zip(rows, starts, strict=True):
        day = replay(tmp_path / "front" / row["folder"] / "schedule.inp")
        assert (
            sum(start > 0 or not day.on[p][-2] for p in ("P1", "P2") for start, _ in day.runs(p))
            == count
        )
        assert f'href="{row["folder"]}/report.html"' in (
            tmp_path / "front" / "front.html"
        ).read_text("utf-8")


def test_a_cap_below_the_only_pump_is_named_and_raised_just_enough():
    """The pump draws 28 to 29 kW, so the cap must give way to about that."""
    cap = {"power_caps": {"kw": 20}}
    finding = pumpsched.diagnose(BASE, constraints=cap, **QUICK)
    (remedy,) = finding.to_dict()["remedies"]
    assert not finding.feasible
    assert remedy["limit"] == "power_caps"
    assert 28 <= remedy["changes"]["constraints.power_caps"][0]["kw"] <= 30
    assert pumpsched.optimize(BASE, constraints=cap, **QUICK, **remedy["changes"]).feasible


def test_limits_that_conflict_are_each_offered():
    """The day needs about 12 hours of pumping, and one run of 8 cannot give that."""
    finding = pumpsched.diagnose(BASE, constraints={"max_starts": 1, "max_run_hours": 8}, **QUICK)
    changes = {remedy["limit"]: remedy["changes"] for remedy in finding.to_dict()["remedies"]}
    assert changes["max_starts"] == {"constraints.max_starts": 2}
    assert 11.5 < changes["max_run_hours"]["constraints.max_run_hours"] < 13
    assert "--set constraints.max_starts=2" in str(finding)


def test_two_limits_that_each_rule_out_a_schedule_are_named_together():
    finding = pumpsched.diagnose(
        BASE, constraints={"power_caps": {"kw": 20}, "min_pressure": 60}, evaluations=20, workers=1
    )
    assert [remedy["limit"] for remedy in finding.to_dict()["remedies"]] == [
        "power_caps and min_pressure"
    ]


def test_nothing_is_in_the_way_of_a_feasible_problem(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["diagnose", str(BASE), "--json", "--set", "evaluations=40"])
    assert json.loads(capsys.readouterr().out)["remedies"] == []
