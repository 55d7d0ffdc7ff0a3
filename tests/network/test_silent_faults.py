"""Files that EPANET opens without complaint, and that are easy to get wrong."""

import re
import tempfile

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.errors import SimulationError
from pumpsched.network import document
from pumpsched.network.controls import without_controls
from pumpsched.network.document import InpFile
from pumpsched.problem.evaluator import Evaluator
from pumpsched.run.file_notes import file_notes
from pumpsched.run.job import load_job
from pumpsched.simulation.inspect import read_network
from pumpsched.simulation.project import Gauge, Project
from pumpsched.simulation.scratch import scratch_folder
from tests.plain_epanet import replay
from tests.small_network import (
    BASE,
    BASE_COST,
    DEMAND,
    NETWORKS,
    ONE_PUMP,
    OWN_CONTROLS,
    OWN_RUNS,
    SPARE_PIPE,
    VALVE,
    problem_of,
    replayed,
    runs,
    text_with,
    variant,
)

WELL = NETWORKS / "well_as_negative_demand.inp"
RULE = "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= {}\nTHEN PUMP P1 STATUS IS CLOSED\n"
ELSE_RULE = (
    "[RULES]\nRULE 1\nIF TANK T1 LEVEL > 0\nTHEN PUMP P1 STATUS IS CLOSED\n"
    "ELSE PIPE L3 STATUS IS CLOSED\n"
)


def file_of(*added, replace=None):
    return InpFile.from_bytes(text_with(*added, replace=replace).encode(), "net.inp")


def notes_on(path, **options):
    return " ".join(file_notes(load_job(path, options)))


def test_pressure_in_psi_is_read_as_2_3_reads_it():
    path = NETWORKS / "pressure_in_psi.inp"
    assert pumpsched.evaluate(path).cost == approx(55.548, abs=0.01)
    assert "Replay it in 2.3" in notes_on(path)
    assert "This run uses EPANET 2.2" in notes_on(path, model={"epanet": "2.2"})


@pytest.mark.parametrize(
    "old, new, version",
    [
        ("Units LPS", "Units GPM\nPressure METERS", "2.3"),
        ("Units LPS", "Pressure KPA", "2.3"),
        ("Units LPS", "Units LPS\nPressure BAR", "2.3"),
        ("Units LPS", "Units LPS\nBackflow Allowed No", "2.3"),
        ("[END]", "[LEAKAGE]\nL1 1 1\n[END]", "2.3"),
        ("AT TIME 7", "AT TIME 7 DISABLED", "2.3"),
        ("AT TIME 7", "AT CLOCKTIME 7 AM daily", "2.3"),
        ("500 250 120", "500 250 120 5 OPEN 0 0", "2.3"),
        ("head 40 56", "head 40 56 PUMP\n[OPTIONS]\nSpecific Gravity 1.2\n[CURVES]", "2.3"),
        ("head 40 56", "head 40 56 PUMP", "2.2"),
        ("Units LPS", "Units LPS\nPressure KPA\nPressure Exponent 0.5", "2.2"),
        ("Units LPS", "Units GPM\nPressure PSI", "2.2"),
    ],
)
def test_the_version_follows_the_file(old, new, version):
    assert read_network(file_of(replace={old: new})).epanet_version == version


@pytest.mark.parametrize("status", ["V1 OPEN", "V1 CLOSED", "V1 2", "P1 CLOSED", "P1 OPEN"])
def test_both_versions_give_a_link_the_same_own_setting(status):
    file = file_of(VALVE, f"[STATUS]\n{status}\n", replace={"HEAD head": "HEAD head SPEED 0.95"})
    assert read_network(file, "2.3").links == read_network(file, "2.2").links


@pytest.mark.parametrize(
    "options, cost", [({}, 27.182), ({"start": "11:00"}, 27.444), ({"horizon": "48h"}, 54.364)]
)
def test_a_disabled_rule_is_never_obeyed(options, cost):
    evaluation = pumpsched.evaluate(NETWORKS / "disabled_rule.inp", **options)
    assert evaluation.cost == approx(cost, abs=0.01)
    replayed(evaluation, "2.3")


def test_a_volume_curve_that_falls_is_refused():
    with pytest.raises(InputError, match=r"line 28: curve 'volume' of tank T1, point 3 \(4, 550\)"):
        pumpsched.evaluate(NETWORKS / "volume_curve_dips.inp")


@pytest.mark.parametrize(
    "added, replace, said",
    [
        ("", {"eff 40 78": "eff 4 78"}, "curve 'eff' of pump P1, point 2 .*flow falls"),
        ("", {"800 250 120": "800 250 -5"}, "pipe L1 has a roughness of -5"),
        ("", {"Duration 24:00": "Duration 1:00:00:00"}, "line 45: 1:00:00:00 is not a time"),
        ("", {"AT TIME 7": "AT TIME 0:7:00:00"}, "line 34: 0:7:00:00 is not a time"),
        ("", {"J1 10 0": "J1 nan 0"}, "line 5: nan is not a usable number"),
        (VALVE.replace("FCV 3 0", "TCV 3 -2"), {}, "negative loss coefficient"),
        (VALVE.replace("FCV 3", "GPV loss") + "[CURVES]\nloss 0 5\nloss 9 1\n", {}, "loss falls"),
        ("[CURVES]\nv 0 9\nv 7 9\n", {"7 16 0": "7 16 0 v"}, "the same at every level"),
    ],
)
def test_other_impossible_values_are_refused(tmp_path, added, replace, said):
    path = variant(tmp_path, added, replace=replace)
    with pytest.raises(InputError, match=said):
        problem_of(path)


@pytest.mark.parametrize(
    "replace, said",
    [
        ({"7 16 0": "7 0 0"}, "takes it for a reservoir"),
        ({"3 0.5 7": "3 3 3"}, "stores nothing"),
        ({"eff 40 78": "eff 40 178"}, "reaches 178%"),
        ({"Pump P1 Efficiency eff": "Global Efficiency 0.75"}, "not a share"),
    ],
)
def test_doubtful_values_get_a_note(tmp_path, replace, said):
    assert said in notes_on(variant(tmp_path, replace=replace))


def final_level(evaluation):
    return replayed(evaluation).levels["T1"][-1]


def test_a_well_is_not_scaled_with_the_demand():
    assert pumpsched.evaluate(WELL).cost == approx(27.056, abs=0.01)
    assert final_level(pumpsched.evaluate(WELL, demand={"scale": 1.2})) == approx(3.819, abs=0.001)
    evaluator = Evaluator(problem_of(WELL, constraints={"demand_band": [1, 1.2]}))
    for _ in range(2):  # The second run must find the well as it was.
        verdict = evaluator.judge((runs(*OWN_RUNS),))
        assert verdict.day.cost == approx(27.056, abs=0.01)
        assert verdict.other_days[0].trace.levels[-1, 0] == approx(3.819, abs=0.001)


@pytest.mark.parametrize("well", ["W1 20 -6 demand", "W1 20 6 minus"])
@pytest.mark.parametrize("way", ["scale", "patterns", "demand", "J2", "total"])
def test_a_well_on_any_pattern_is_left_alone_by_any_change_of_demand(tmp_path, well, way):
    minus = f"[PATTERNS]\nminus {' '.join(str(-value) for value in DEMAND)}\n[CONTROLS]"
    text = WELL.read_text().replace("W1 20 -6", well).replace("[CONTROLS]", minus)
    (path := tmp_path / "well.inp").write_text(text)
    higher = [1.2 * value * (20 if way in ("J2", "total") else 1) for value in DEMAND]
    rows = "".join(f"{hour}:00,{value}\n" for hour, value in enumerate(higher))
    (forecast := tmp_path / "forecast.csv").write_text(f"time,{way}\n{rows}")
    demand = {"scale": {"scale": 1.2}, "patterns": {"patterns": {"demand": higher}}}
    file = problem_of(path, demand=demand.get(way, {"forecast": forecast})).own_file
    by_hand = replay(text.replace("J2 20 20", "J2 20 24").encode())
    assert replay(file.to_bytes()).levels["T1"][-1] == approx(by_hand.levels["T1"][-1])


def test_a_multiplier_among_the_demands_is_scaled_too(tmp_path):
    path = variant(tmp_path, "[DEMANDS]\nMULTIPLY 0.5\n")
    assert pumpsched.evaluate(path, demand={"scale": 2}).cost == approx(BASE_COST, abs=0.01)


def in_wntr(folder, file):
    import wntr

    (path := folder / "export.inp").write_bytes(file.to_bytes())
    return wntr.network.WaterNetworkModel(str(path))


def test_wntr_reads_the_times_of_an_export_as_epanet_does(tmp_path):
    def times(path, **options):
        return in_wntr(tmp_path, problem_of(path, **options).free_file).options.time

    assert times(NETWORKS / "starts_at_noon.inp").start_clocktime == 12 * 3600
    assert times(BASE, start="12:30").start_clocktime == 12.5 * 3600
    words = {"Timestep 1:00": "Timestep 30 MIN", "Duration 24:00": "Duration 1 DAY"}
    found = times(variant(tmp_path, replace=words))
    assert (found.duration, found.hydraulic_timestep, found.pattern_timestep) == (86400, 1800, 1800)


@pytest.mark.parametrize("time, hour", [("12:30 PM", 12.5), ("12:30 AM", 0.5), ("3 PM", 15)])
def test_and_those_of_its_rules(tmp_path, time, hour):
    path = variant(tmp_path, RULE.format(time), replace={OWN_CONTROLS: ""})
    file = problem_of(path).own_file
    assert in_wntr(tmp_path, file).get_control("1").condition._threshold == hour * 3600
    assert replay(file.to_bytes()).cost == replay(path).cost


def test_a_rule_left_with_only_an_else_starts_no_pump_in_wntr(tmp_path):
    import wntr

    file = without_controls(file_of(SPARE_PIPE, ELSE_RULE, "[STATUS]\nP1 CLOSED\n"), ["P1"])
    model = in_wntr(tmp_path, file)
    model.options.time.duration = 2 * 3600
    assert wntr.sim.WNTRSimulator(model).run_sim().link["flowrate"]["P1"].max() == 0
    assert replay(file.to_bytes()).cost == 0


def test_a_rule_timestep_gets_a_note_only_where_a_rule_stays(tmp_path):
    step = "[TIMES]\nRule Timestep 0:01\n"
    assert "Rule Timestep" in notes_on(variant(tmp_path, SPARE_PIPE, ELSE_RULE, step))
    assert notes_on(variant(tmp_path, RULE.format("7:00"), step)) == ""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "names",
    [
        {"P1": '"P1"', "head": '"head"'},
        {"P1": '"Main pump no 1"', "T1": '"High tank"', "L1": '"L 1"'},
    ],
)
def test_ids_in_quotes(tmp_path, names, newline):
    text = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), BASE.read_text())
    (path := tmp_path / "quoted.inp").write_text(text, newline=newline)
    pump = names["P1"].strip('"')
    export = pumpsched.evaluate(path, {pump: OWN_RUNS}, initial_levels=3).to_inp()
    assert InpFile.from_bytes(export, "again").to_bytes() == export
    assert replay(export).cost == approx(BASE_COST, abs=0.01)


@pytest.mark.parametrize("numbers", ["56 40", "74.667 56 40 0 80"])
def test_a_pump_in_the_old_format_has_a_curve(tmp_path, numbers):
    path = variant(tmp_path, replace={"HEAD head": numbers})
    assert (40, 56) in problem_of(path).network.pumps[0].head_curve
    evaluation = pumpsched.evaluate(path, ONE_PUMP, pumps={"P1": {"speed": [0.9, 1]}})
    assert evaluation.cost == approx(BASE_COST, abs=0.01)


def test_a_file_of_too_many_lines_is_refused():
    with pytest.raises(InputError, match="longer than the limit of 1,500,000 lines"):
        InpFile.from_bytes(b"\n" * (document.MAX_LINES + 1), "net.inp")


@pytest.mark.parametrize("name", ["Müller", "my files", "a;b", "x" * 200])
def test_epanet_is_given_a_plain_temporary_folder(tmp_path, monkeypatch, name):
    (odd := tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(odd))
    with scratch_folder() as folder:
        assert folder.is_dir() and name not in str(folder)
    assert not folder.exists()


def test_a_call_that_epanet_refuses_does_not_pass_unseen():
    with Project(file_of()) as project:
        with pytest.raises(SimulationError, match="Error 251"):
            Gauge(project, nodes=[(1, 999)])
        project.call("EN_closeH")
        with pytest.raises(SimulationError, match="EN_initH with error 103"):
            project.library.EN_initH(project.handle, 0)
