"""A plan beside the own controls: pressures, cautions, margins, phantom water and limits."""

import re

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched.clock import parse_time
from pumpsched.problem.audit import audit
from pumpsched.processes.child import Crashed
from pumpsched.run import optimization, planning
from pumpsched.run.given import given_schedule
from pumpsched.run.search import Found
from tests.plain_epanet import replay
from tests.small_network import BASE, OWN_CONTROLS, OWN_RUNS, runs, variant
from tests.support import DATA, public_network

COARSE = {"audit": {"step": "1h"}}
LATE = [(5, 8), (13, 23)]
"""It lets the tank fall to 0.92 m, which is 6% of its usable height."""
HIGH_CUSTOMER = {"J2 20 20": "J2 41.5 20"}


@pytest.fixture
def planned(monkeypatch):
    """`optimize`, with a search that finds P1's given runs, or a file's."""

    def optimize(spans, source=BASE, **options):
        def search(job, config, budget):
            optimize.seconds = budget.seconds
            is_runs = isinstance(spans, list)
            schedule = (runs(*spans),) if is_runs else given_schedule(spans, job.problem)
            return Found(audit(job.problem, schedule))

        monkeypatch.setattr(optimization, "search", search)
        return pumpsched.optimize(source, **{"evaluations": 1} | COARSE | options)

    return optimize


def test_the_lowest_pressures_are_plain_epanets(planned):
    result = planned(LATE)
    stored = result.to_dict()
    for side, inp in ((stored, result.to_inp()), (stored["baseline"], BASE)):
        day, pressure = replay(inp), side["pressure"]
        assert pressure["series"] == approx(day.pressures["J2"], abs=0.006)
        assert pressure["lowest"] == approx(day.pressures["J2"].min(), abs=1e-3)
        assert pressure["node"] == "J2" and pressure["nodes"]["J2"] == pressure["series"]
        assert parse_time(pressure["time"]) == day.times[day.pressures["J2"].argmin()]


def test_the_service_pressure_is_in_the_files_unit(tmp_path):
    path = variant(tmp_path, replace={"Units LPS": "Units GPM"})
    pressure = pumpsched.evaluate(path, **COARSE).to_dict()["pressure"]
    assert pressure["service"] == approx(20 / 0.3048 * 0.4333, abs=0.01)
    assert list(pressure["low_nodes"]) == ["J2"]


def test_a_low_tank_is_named_beside_the_verdict_which_it_does_not_change(planned):
    result = planned(LATE)
    lowest = replay(result.to_inp()).levels["T1"].min()
    assert result.verified and lowest < 0.5 + 0.1 * 6.5
    lines = str(result).splitlines()
    warning = lines[next(at for at, line in enumerate(lines) if line.startswith("Verified")) + 1]
    assert warning.startswith("Warning") and f"T1 to {lowest:.2f} m" in warning
    assert "--preset operator" in result.to_html(standalone=False).partition("Net ")[0]
    assert pumpsched.evaluate(BASE, result.schedule, **COARSE).cautions == result.cautions
    assert not result.baseline.cautions


def test_a_plan_with_water_to_spare_or_under_the_preset_has_no_caution(planned):
    assert not planned(OWN_RUNS).cautions
    assert not planned(LATE, preset="operator", control_room=False, water_age=False).cautions


def test_a_tank_that_starts_low_and_only_rises_is_not_the_plans_doing():
    filling = pumpsched.evaluate(BASE, {"P1": [("0:00", "16:00")]}, initial_levels=0.8, **COARSE)
    assert filling.tanks.lowest["T1"] == approx(0.8) and not filling.cautions


@pytest.mark.parametrize(("replace", "warned"), [({"J2 20 20": "J2 43 20"}, True), ({}, False)])
def test_a_loss_of_pressure_counts_where_it_ends_below_the_service_level(tmp_path, replace, warned):
    full = {"T1 60 3": "T1 60 6", OWN_CONTROLS: ""}
    found = pumpsched.evaluate(
        variant(tmp_path, replace=replace | full), {"P1": [("12:30", "24:00")]}, **COARSE
    )
    assert 1.2 < found.tanks.lowest["T1"] < 2.9
    assert any("at 1 node: J2 falls to" in caution for caution in found.cautions) == warned


def test_the_demand_margin_brackets_where_plain_epanet_empties_the_tank(planned):
    result = planned([(0, 8), (12, 18)], constraints={"tank_levels": {"T1": [2.5, 7]}})

    def lowest(rise):
        text = result.to_inp().replace(
            b"[OPTIONS]", b"[OPTIONS]\nDemand Multiplier %f" % (1 + rise)
        )
        return replay(text).levels["T1"].min()

    margin = result.to_dict()["demand_margin"]
    tried = [0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5]
    for name, level in (("limits", 2.5), ("tanks", 0.501)):
        assert lowest(margin[name]) > level > lowest(tried[tried.index(margin[name]) + 1])
    assert result.to_dict()["baseline"]["demand_margin"]["limits"] is None


def test_phantom_water_is_stated_for_both_sides(planned):
    path, csv = public_network("van_zyl.inp"), DATA / "schedules/van_zyl_phantom_water.csv"
    result = planned(csv, path)
    stored = result.to_dict()
    assert stored["phantom_water"] == approx(806, abs=1)
    assert stored["phantom_water"] == sum(tank["phantom_water"] for tank in stored["tanks"])
    assert stored["baseline"]["phantom_water"] == 0
    assert re.search(r"Phantom water, m³ +80[56]\.\d, in the audit 80.* 0\.0, in", str(result))


def test_eased_limits_are_listed_from_what_to_what(planned, tmp_path):
    path = variant(tmp_path, replace={"J2 20 20": "J2 45 20"})
    result = planned(OWN_RUNS, path, constraints={"min_pressure": 20, "no_worse": True})
    reached = replay(path).pressures["J2"].min()
    (eased,) = (one for one in result.to_dict()["limits"] if one["asked"] != one["applied"])
    assert (eased["key"], eased["where"], eased["asked"]) == ("min_pressure", "J2", 20)
    assert eased["applied"] == approx(reached, abs=0.02)
    assert f"J2: 20 to {eased['applied']:.1f}"[:-1] in str(result)
    assert "Most starts per pump" in result.to_html(standalone=False)


def test_a_rise_in_the_peak_is_remarked_on(planned, tmp_path):
    slow = variant(
        tmp_path, replace={OWN_CONTROLS: "LINK P1 0.88 AT TIME 0\nLINK P1 1 AT TIME 30\n"}
    )
    result = planned([(0, 12, 1.0)], slow)
    peaks = [np.max(replay(inp).power["P1"]) for inp in (slow, result.to_inp())]
    assert f"from {peaks[0]:.0f} to {peaks[1]:.0f} kW" in str(result)
    assert "Peak power rises" not in str(planned(OWN_RUNS))


def test_the_replays_after_the_search_are_kept_back_from_its_time(planned):
    planned(OWN_RUNS, time_limit=1000, preset="operator", control_room=False, water_age=False)
    assert 600 <= planned.seconds < 1000


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), Crashed("EPANET crashed")])
def test_a_fault_after_the_search_costs_only_its_own_figures(planned, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr(planning, "demand_margin", fail)
    result = planned(OWN_RUNS)
    assert result.verified and result.to_dict()["demand_margin"] is None
    assert any(note.startswith("The demand margins are left out") for note in result.notes)


def test_the_control_rooms_files_are_reloaded_and_never_left_beside_another_plan(planned, tmp_path):
    first = planned(OWN_RUNS, control_room=True, out=tmp_path / "plan")
    copy = pumpsched.load_result(first.folder).write(tmp_path / "copy")
    assert {"actions.csv", "guarded.inp", "setpoints.inp"} < set(first.file_names)
    for name in first.file_names:
        assert (copy / name).read_bytes() == (first.folder / name).read_bytes()
    second = planned(LATE, out=first.folder)
    assert sorted(path.name for path in second.folder.iterdir()) == sorted(second.file_names)
    (second.folder / "actions.csv").write_text("the user's own")
    assert (planned(LATE, out=first.folder).folder / "actions.csv").exists()


def test_the_map_is_drawn_where_the_file_has_coordinates(planned, tmp_path):
    places = "[COORDINATES]\nR1 0 0\nJ1 1 0\nT1 2 1\nJ2 3 0\n"
    page = planned(LATE, variant(tmp_path, places, replace=HIGH_CUSTOMER)).to_html(standalone=False)
    assert "The network</h2>" in page and "Below 20 m only with this schedule" in page
    assert "The network</h2>" not in planned(LATE).to_html(standalone=False)


@pytest.mark.parametrize(
    ("horizon", "spans", "words"),
    [
        ("24h", [("0:00", "24:00")], "all day"),
        ("48h", [("0:00", "48:00")], "throughout"),
        ("48h", [("0:00", "24:00")], "day 1 07:00–day 2 07:00"),
        ("12h", [("0:00", "12:00")], "07:00–19:00"),
    ],
)
def test_a_run_of_a_whole_day_does_not_read_as_no_time(horizon, spans, words):
    found = pumpsched.evaluate(BASE, {"P1": spans}, start="07:00", horizon=horizon, **COARSE)
    assert f"P1  {words}\n" in str(found)
