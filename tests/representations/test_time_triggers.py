from collections import Counter
from dataclasses import replace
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
    days = set()
    for switches in combinations_with_replacement(range(9), 4):
        genes = np.array(switches if name == "absolute" else np.diff(switches, prepend=0), float)
        days.add(space.decode(space.repair(genes)))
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
    repaired = space_of("absolute").repair(np.array([9, 4, 30, 4, 1.2, 15]))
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
    """Of 29 hours too many, the five lengths give 1, four give 2 more, three 5 more and one 1."""
    repaired = space_of("relative").repair(np.array([20.0, 0, 1, 20, 3, 9]))
    assert repaired.tolist() == [11, 0, 0, 12, 0, 1]


def test_relative_starts_from_the_papers_repair_of_uniform_genes():
    rng, by_the_paper = np.random.default_rng(0), []
    for genes in rng.integers(25, size=(400, 6)):
        while genes.sum() > 24:
            genes[rng.choice(np.flatnonzero(genes))] -= 1
        by_the_paper.append(np.sort(genes))
    space = space_of("relative")
    ours = np.sort([space.random(rng) for _ in range(400)])
    assert ours.mean(axis=0) == pytest.approx(np.mean(by_the_paper, axis=0), abs=0.5)
    assert (ours.sum(axis=1) == 24).mean() > 0.98


def test_random_switches_leave_the_last_of_seven_spans_unused():
    space = build_representation("relative", station(), {"first_genomes": "random_switches"})
    rng = np.random.default_rng(0)
    totals = [space.random(rng).sum() for _ in range(400)]
    assert np.mean(totals) == pytest.approx(25 * 6 / 7 - 0.5, abs=0.4)


@pytest.mark.parametrize(
    ("settings", "horizon", "first_hour"),
    [({}, 24, 17), ({}, 48, 17), ({}, 20, 0), ({"first_bit": "start"}, 24, 0)],
)
def test_the_first_bit_is_midnight_on_a_day_from_seven(settings, horizon, first_hour):
    problem = station(horizon=horizon * HOUR)
    times = replace(problem.network.times, start_clock=7 * HOUR)
    problem = replace(problem, network=replace(problem.network, times=times))
    space = build_representation("binary", problem, settings)
    assert decoded_hours(space, [1, 1] + [0] * (horizon - 2)) == [[(first_hour, first_hour + 2)]]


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
