from collections import Counter
from itertools import combinations_with_replacement
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpsched.clock import HOUR
from pumpsched.problem.problem import PumpState
from pumpsched.representations import build_representation
from tests.representations.problems import decoded_hours, problems, starts_per_day, station

both = pytest.mark.parametrize("name", ["absolute", "relative"])


def space_of(name, **options):
    return build_representation(name, station(**options), {})


def test_three_spellings_of_one_day():
    day = [[(0, 3), (7, 12), (22, 24)]]
    bits = [hour < 3 or 7 <= hour < 12 or hour >= 22 for hour in range(24)]
    assert decoded_hours(space_of("binary"), bits) == day
    assert decoded_hours(space_of("absolute"), [0, 3, 7, 12, 22, 24]) == day
    assert decoded_hours(space_of("relative"), [0, 3, 4, 5, 10, 2]) == day


def test_a_rest_or_run_of_no_length_saves_a_start():
    assert decoded_hours(space_of("relative"), [2, 3, 0, 5, 4, 0]) == [[(2, 10)]]


def test_the_last_slot_ends_with_the_horizon():
    assert decoded_hours(space_of("binary", horizon=9000), [1, 0, 1]) == [[(0, 1), (2, 2.5)]]


@pytest.mark.parametrize(("starts", "published"), [(1, 552), (2, 21_252), (3, 269_192)])
def test_the_search_space_counts_of_table_1(starts, published):
    """Round the clock, a day with k starts is k runs, or the rests between k runs."""
    space = space_of("absolute", max_starts=starts)
    days = set()
    for switches in combinations_with_replacement(range(24), 2 * starts):
        if len(set(switches)) == 2 * starts:
            days.add(space.decode(np.array(switches, dtype=float)))
    assert {len(runs) for (runs,) in days} == {starts}
    assert 2 * len(days) == published


@both
def test_every_day_of_up_to_two_runs_can_be_written_and_no_other(name):
    space = space_of(name, max_starts=2, horizon=8 * HOUR)
    rng, days = np.random.default_rng(0), set()
    for switches in combinations_with_replacement(range(9), 4):
        genes = np.array(switches if name == "absolute" else np.diff(switches, prepend=0), float)
        days.add(space.decode(space.repair(genes, rng)))
    assert Counter(len(runs) for (runs,) in days) == {0: 1, 1: comb(9, 2), 2: comb(9, 4)}


@both
@given(problems(), st.integers(0, 99))
def test_the_start_limit_holds_on_every_day(name, problem, seed):
    space, rng = build_representation(name, problem, {}), np.random.default_rng(seed)
    for link, runs in zip(problem.pumps, space.decode(space.random(rng)), strict=True):
        if link.max_starts is not None:
            starts = starts_per_day(link, runs, problem.horizon)
            assert max(starts) <= link.max_starts
            assert sum(starts) <= problem.start_allowance(link)


def test_a_running_pump_with_no_starts_left_can_still_carry_on():
    space = space_of("absolute", initial=PumpState(True, HOUR, starts_used=3))
    assert decoded_hours(space, [5, 9]) == [[(0, 4)]]


def test_absolute_repair_sorts_and_moves_empty_switches_to_the_end():
    repaired = space_of("absolute").repair(np.array([9, 4, 30, 4, 1.2, 15]), None)
    assert repaired.tolist() == [1, 9, 15, 24, 24, 24]


def test_absolute_blending_takes_the_other_parents_run_for_an_empty_switch():
    space, rng = space_of("absolute", max_starts=2), np.random.default_rng(0)
    breeding = space.breeding._replace(recombination="rand-arithmetical", mutation="none")
    child = space.offspring(np.array([2.0, 5, 24, 24]), np.array([2.0, 5, 11, 14]), breeding, rng)
    assert child.tolist() == [2, 5, 11, 14]


def test_absolute_uniform_recombination_drops_the_shortest_span_beyond_the_limit():
    space, rng = space_of("absolute", max_starts=1), np.random.default_rng(0)
    breeding = space.breeding._replace(recombination="uniform", mutation="none")
    parents = np.array([1.0, 6]), np.array([8.0, 20])
    children = {tuple(space.offspring(*parents, breeding, rng)) for _ in range(60)}
    assert children == {(24, 24), (1, 6), (8, 20), (1, 20)}


def test_relative_uniform_mutation_keeps_each_pumps_total():
    space, rng = space_of("relative", pumps=2), np.random.default_rng(0)
    parent = np.array([1.0, 2, 3, 4, 5, 6, 0, 0, 9, 1, 0, 0])
    for _ in range(50):
        child = space.mutations["uniform"](space, parent, rng)
        assert child.reshape(2, 6).sum(axis=1).tolist() == [21, 10]


def test_relative_repair_takes_just_the_excess():
    genes = np.array([20.0, 0, 1, 20, 3, 9])
    repaired = space_of("relative").repair(genes, np.random.default_rng(0))
    assert repaired.sum() == 24 and (repaired <= genes).all()


@pytest.mark.parametrize(("recombination", "cuts"), [("one-point", 1), ("two-point", 2)])
def test_binary_crossover_cuts_all_pumps_at_the_same_hours(recombination, cuts):
    space, rng = space_of("binary", pumps=3), np.random.default_rng(0)
    for _ in range(30):
        rows = space.recombinations[recombination](space, space.low, space.high, rng).reshape(3, 24)
        assert (rows == rows[0]).all() and np.abs(np.diff(rows[0])).sum() == cuts


def test_flip_changes_two_bits_on_average():
    space, rng = space_of("binary", pumps=3), np.random.default_rng(0)
    flips = [space.mutations["flip"](space, space.low, rng).sum() for _ in range(2000)]
    assert np.mean(flips) == pytest.approx(2, abs=0.1)
