"""What every representation must do, on any problem."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.errors import InputError
from pumpsched.representations import REPRESENTATIONS, build_representation
from pumpsched.schedule import tidy
from pumpsched.simulation.switching import LevelTriggers
from tests.representations.problems import problems, station

everyone = pytest.mark.parametrize("name", REPRESENTATIONS)


def assert_valid(space, genome, problem, rng):
    assert genome.dtype == float and genome.shape == space.low.shape
    assert (space.low <= genome).all() and (genome <= space.high).all()
    assert np.array_equal(space.repair(genome), genome)
    plan = space.decode(genome)
    assert hash(plan) == hash(space.decode(genome.copy()))
    if isinstance(plan, LevelTriggers):
        assert plan.starts[0] == 0 and len(plan.levels) == len(plan.starts)
        assert all(len(levels) == len(problem.pumps) for levels in plan.levels)
        assert all(on <= off for levels in plan.levels for on, off in levels)
        return
    for link, runs in zip(problem.pumps, plan, strict=True):
        assert runs == tidy(runs)
        for start, end, speed in runs:
            assert type(start) is type(end) is int and 0 <= start < end <= problem.horizon
            assert speed is None or link.speed_range[0] <= speed <= link.speed_range[1]


@everyone
@settings(max_examples=25)
@given(problems(), st.integers(0, 99))
def test_every_operator_breeds_valid_children_and_spares_the_parents(name, problem, seed):
    space, rng = build_representation(name, problem, {}), np.random.default_rng(seed)
    parents = [space.random(rng), space.random(rng)]
    assert_valid(space, parents[0], problem, rng)
    for recombination, mutation in product(space.recombinations, space.mutations):
        breeding = space.breeding._replace(recombination=recombination, mutation=mutation)
        before = np.array(parents)
        child = space.offspring(*parents, breeding, rng)
        assert np.array_equal(parents, before)
        assert_valid(space, child, problem, rng)
        parents = [child, parents[0]]


@everyone
@settings(max_examples=25)
@given(problems(), st.integers(0, 99))
def test_any_vector_can_be_repaired(name, problem, seed):
    space, rng = build_representation(name, problem, {}), np.random.default_rng(seed)
    for genes in (space.low, space.high, rng.normal(size=len(space.low)) * 3 * space.high):
        before = genes.copy()
        assert_valid(space, space.repair(genes), problem, rng)
        assert np.array_equal(genes, before)


@everyone
def test_twins_breed_true_unless_mutated(name):
    space, rng = build_representation(name, station(pumps=2), {}), np.random.default_rng(1)
    parent = space.random(rng)
    for recombination, mutation in product(space.recombinations, space.mutations):
        breeding = space.breeding._replace(recombination=recombination, mutation=mutation)
        children = [space.offspring(parent, parent, breeding, rng) for _ in range(15)]
        assert all(np.array_equal(child, parent) for child in children) == (mutation == "none")


@pytest.mark.parametrize("name", [name for name in REPRESENTATIONS if name != "level"])
def test_whole_minutes_round_the_times_and_add_no_genes(name):
    plain = station(pumps=2)
    space = build_representation(name, replace(plain, schedule_step=60, whole_minutes=True), {})
    assert space.high.tolist() == build_representation(name, plain, {}).high.tolist()
    schedule = space.decode(space.random(np.random.default_rng(0)))
    assert {time % 60 for runs in schedule for run in runs for time in run[:2]} == {0}


@everyone
def test_details_are_json(name):
    space = build_representation(name, station(pumps=2, speed_range=(0.8, 1)), {})
    details = space.details(space.random(np.random.default_rng(0)))
    assert json.loads(json.dumps(details)) == details
    assert details["variables"] == len(space.low)


@everyone
def test_an_unknown_setting_is_refused(name):
    with pytest.raises(InputError, match="representation_settings.*unknown key 'colour'"):
        build_representation(name, station(), {"colour": 1})


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'relative'"):
        build_representation("relativ", station(), {})
