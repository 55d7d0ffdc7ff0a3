"""How the catalogue, a file and options combine, and what is said of a mistake."""

import re
import shutil

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.run.config import resolve_config
from tests.small_network import BASE, BASE_COST, NETWORKS, problem_of, search, variant
from tests.support import DATA


def test_later_sources_win_and_groups_merge(tmp_path):
    (path := tmp_path / "run.yaml").write_text(
        "network: ada\nseed: 3\nhorizon: 12h\nconstraints: {max_starts: 2, tank_tolerance: 0}\n"
    )
    config = resolve_config(path, {"seed": 4, "constraints.tank_levels.ALM": [2, 5]})
    limits = config.constraints
    assert (config.seed, config.horizon, limits.max_starts, limits.tank_tolerance) == (
        4,
        "12h",
        2,
        0,
    )
    assert (limits.tank_levels["ALM"], limits.tank_levels["ESV"]) == ((2, 5), (1.8, 4.6))
    assert resolve_config("ada", {}).constraints.tank_levels["ALM"] == (1.8, 5.1)


def test_a_methods_name_may_be_in_capitals():
    assert resolve_config("ada", {"algorithm": "SEA"}).algorithm == "sea"


def test_a_dotted_key_leaves_the_others_as_they_were():
    pumps = problem_of("ada").pumps
    first = pumps[0].id
    options = {"constraints": {"max_starts": 2}, f"constraints.max_starts.{first}": 1}
    changed = problem_of("ada", **options, **{f"pumps.{first}.max_run_hours": 5}).pumps
    assert [pump.max_starts for pump in changed] == [1] + [2] * (len(pumps) - 1)
    assert [pump.max_run for pump in changed] == [18000] + [None] * (len(pumps) - 1)


@pytest.mark.parametrize(
    "line", ["tariff: plain.csv", "tariff.file: plain.csv", "tariff.pumps.P1.file: plain.csv"]
)
def test_paths_are_relative_to_the_config(tmp_path, line):
    shutil.copy(NETWORKS / "no_tariff.inp", tmp_path)
    shutil.copy(DATA / "tariffs/plain.csv", tmp_path)
    (path := tmp_path / "run.yaml").write_text(f"network: no_tariff.inp\n{line}\n")
    assert pumpsched.evaluate(path).cost == approx(BASE_COST, abs=0.01)


@pytest.mark.parametrize("name", ["010", "no", "1e3", "1.50", "22:00"])
def test_an_id_stays_what_was_typed(tmp_path, name):
    variant(tmp_path, replace={"P1": name})
    for pumps in (f"[{name}]", f"\n  {name}: {{max_starts: 2}}"):
        (path := tmp_path / "run.yaml").write_text(f"network: variant.inp\npumps: {pumps}\n")
        assert [pump.id for pump in problem_of(path).pumps] == [name]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"constraints.max_start": 2}, "unknown key 'max_start'. Did you mean 'max_starts'"),
        ({"horizn": "2h"}, "Did you mean 'horizon'"),
        ({"pumps": ["p1"]}, "no pump 'p1'. Did you mean 'P1'"),
        ({"pumps": []}, "no pump is chosen"),
        ({"algorithm": "see"}, "Did you mean 'sea'"),
        ({"settings": {"populaton": 3}}, "Did you mean 'population'"),
        ({"constraints.max_starts": -1}, "constraints.max_starts: .*greater than or equal to 0"),
        ({"constraints.max_run_hours": 1e308}, "constraints.max_run_hours"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        search(**options)


def test_the_stored_config_repeats_the_run():
    pumps = {"*": {"drive_efficiency": 0.9}, "P1": {"drive_efficiency": 1.0}}
    first = search(evaluations=80, seed=9, pumps=pumps, constraints={"no_worse": True}, tariff=0.2)
    again = pumpsched.optimize(first.to_dict()["config"])
    assert again.to_inp() == first.to_inp() and again.cost == first.cost


@pytest.mark.parametrize(
    "source, options",
    [
        (BASE, {}),
        ("ada", {}),
        (BASE, {"preset": "operator", "constraints.min_run_hours": 2, "constraints.max_starts": 1}),
        (BASE, {"start": "06:00", "tariff": 0.1, "pumps.P1.max_starts": 1, "horizon": "12h"}),
        (BASE, {"constraints": {"no_worse": True, "end_level": "free"}, "initial_levels": 2}),
    ],
)
def test_a_starter_config_means_what_was_inspected_under_the_preset(tmp_path, source, options):
    pumpsched.inspect(source, write_config=tmp_path / "start.yaml", **options)
    written = problem_of(tmp_path / "start.yaml")
    inspected = problem_of(source, **options | {"preset": "operator"})
    assert (written.pumps, written.limits) == (inspected.pumps, inspected.limits)
    assert written.own_file.text == inspected.own_file.text
    with pytest.raises(InputError, match="exists already"):
        pumpsched.inspect(source, write_config=tmp_path / "start.yaml")


def test_a_starter_config_has_stand_in_prices_where_there_are_none(tmp_path):
    pumpsched.inspect(NETWORKS / "no_tariff.inp", write_config=(path := tmp_path / "start.yaml"))
    assert "STAND-IN" in path.read_text() and pumpsched.evaluate(path).cost > 0


@pytest.mark.parametrize(
    "replace, options, words",
    [
        ({}, {"tariff": 0.1}, "only efficiency can be gained"),
        ({"J2 20 20": "J2 90 20"}, {}, "Pressure is too low at J2 .*no_worse"),
        ({}, {"constraints.tank_levels.T1": [4, 7]}, "Tank T1 starts outside its limits"),
        ({"Global Price 1": ""}, {}, "no electricity price"),
        ({"[OPTIONS]": "[OPTIONS]\nTrials 1\nUnbalanced Stop"}, {}, "model.unbalanced=continue"),
    ],
)
def test_inspect_says_what_stands_in_the_way(tmp_path, replace, options, words):
    inspection = pumpsched.inspect(variant(tmp_path, replace=replace), **options)
    assert re.search(words, str(inspection))
