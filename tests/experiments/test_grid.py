import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpsched.errors import InputError
from pumpsched.experiments.grid import load_experiment
from tests.experiments.support import NETWORK, QUICK, write_config


def load(grid, options=None, **keys):
    return load_experiment({"network": NETWORK, **QUICK, **keys, "grid": grid}, options or {})


def keys_of(config, **options):
    return [run.task.key for run in load_experiment(config, options).runs]


@given(
    st.lists(st.integers(0, 99), min_size=1, max_size=4, unique=True),
    st.lists(st.integers(1, 9), min_size=1, max_size=4, unique=True),
)
def test_every_combination_is_one_run_with_a_key_of_its_own(seeds, starts):
    runs = load({"seed": seeds, "constraints.max_starts": starts}).runs
    asked = [(r.task.config["seed"], r.task.config["constraints"]["max_starts"]) for r in runs]
    assert sorted(asked) == sorted((seed, limit) for seed in seeds for limit in starts)
    assert asked == [(r.labels["seed"], r.labels["constraints.max_starts"]) for r in runs]
    assert len({run.task.key for run in runs}) == len(runs)


def test_cases_add_to_the_config_and_to_the_catalogue():
    cases = {"usual": None, "hard": {"demand.scale": 1.1, "constraints": {"max_starts": 1}}}
    plan = load({"scenario": cases}, network="ada", constraints={"max_run_hours": 6})
    usual, hard = (run.task.config for run in plan.runs)
    assert (usual["demand"]["scale"], usual["constraints"]["max_starts"]) == (1, 3)
    assert (hard["demand"]["scale"], hard["constraints"]["max_starts"]) == (1.1, 1)
    assert (hard["constraints"]["max_run_hours"], hard["constraints"]["tank_tolerance"]) == (
        6,
        0.07,
    )
    assert plan.problem_axes == ["scenario"]


def test_values_can_be_named_and_ranges_include_both_ends():
    plan = load({"tariff": {"flat": 0.1, "own": None}, "seed": "3..5"})
    assert plan.axes == {"tariff": ["flat", "own"], "seed": [3, 4, 5]}
    assert [run.task.config["tariff"] for run in plan.runs[2:4]] == [{"price": 0.1}, None]


def test_options_win_over_cases_pin_axes_and_choose_cases():
    grid = {"method": {"a": {"evaluations": 9}, "b": {}, "c": {}}, "seed": "1..9"}
    plan = load(grid, {"evaluations": 5, "seed": 4, "grid.method": ["c", "a"]})
    assert plan.axes == {"method": ["c", "a"], "seed": [4]}
    assert {run.task.config["evaluations"] for run in plan.runs} == {5}


def test_a_glob_is_relative_to_the_config_and_tells_namesakes_apart(tmp_path):
    for name in ("a/north.inp", "a/town.inp", "b/town.inp"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(NETWORK, tmp_path / name)
    plan = load_experiment(write_config(tmp_path, {"seed": [1]}, network="*/*.inp"), {})
    assert plan.axes["network"] == ["north", "a/town.inp", "b/town.inp"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("net.inp", {}),
        ("data.csv", {"tariff": "data.csv"}),
        ("data.csv", {"tariff": {"pumps": {"P1": "data.csv"}}}),
        ("data.csv", {"demand": {"forecast": "data.csv"}}),
        ("data.csv", {"warm_start": "data.csv"}),
    ],
)
def test_a_key_follows_the_bytes_of_every_input_and_not_its_folder(tmp_path, name, keys):
    config = write_config(tmp_path / "here", {"seed": [1]}, **keys)
    (config.parent / "data.csv").write_text("time,price\n0:00,0.1\n")
    moved = shutil.copytree(config.parent, tmp_path / "there") / config.name
    assert keys_of(moved, workers=2) == keys_of(config)
    with (moved.parent / name).open("a") as file:
        file.write("\n")
    assert keys_of(moved) != keys_of(config)


def test_a_key_outlasts_a_new_release():
    task = load({"seed": [1]}).runs[0].task
    assert replace(task, version="99").key == task.key


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "there is no `grid`"),
        ([1], {}, "grid: expected keys"),
        ({"sead": [1]}, {}, "Did you mean 'seed'"),
        ({"max_starts": [1]}, {}, "Did you mean 'constraints.max_starts'"),
        ({"constraints.max_start": [1]}, {}, "at constraints.max_start=1.*'max_starts'"),
        ({"settings.populaton": [9]}, {}, "Did you mean 'population'"),
        ({"seed": []}, {}, "at least one"),
        ({"seed": "5..1"}, {}, "at least one"),
        ({"seed": [1, 1]}, {}, "listed 2 times"),
        ({"seed": [-1]}, {}, "seed: input should be greater"),
        ({"seed": "1..99999999999"}, {}, "limit of 1,000,000"),
        ({"seed": "1..2000", "evaluations": "1..2000"}, {}, "limit of 1,000,000"),
        ({"workers": [1, 2]}, {}, "whole experiment"),
        ({"cost": {"a": {}}}, {}, "rename the axis"),
        ({"median": {"a": {}}}, {}, "rename the axis"),
        ({"network": ["nothing-*.inp"]}, {}, "no file matches"),
        ({"network": ["absent.inp"]}, {}, "no such file"),
        ({"tariff": ["absent.csv"]}, {}, "no such file"),
        ({"case": {"high": {}}}, {"grid.case": "hihg"}, "Did you mean 'high'"),
        ({"seed": [1]}, {"workers": 0}, "workers"),
        ({"seed": [1]}, {"format_version": 2}, "upgrade pumpsched"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(grid, options, message):
    with pytest.raises(InputError, match=message):
        load(grid, options)
