from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pumpsched.clock import HOUR
from pumpsched.problem.problem import PumpState, ScheduledLink
from pumpsched.representations import build_representation
from pumpsched.representations.base import slot_edges
from tests.representations.problems import decoded_hours, problems, station


def turns(counts, *links, **options):
    problem = station(horizon=len(counts) * HOUR, **{"pumps": 2, **options})
    problem = replace(problem, pumps=links or problem.pumps)
    return decoded_hours(build_representation("count", problem, {}), counts)


def test_pumps_take_turns():
    assert turns([0, 1, 1, 0, 1, 0, 1, 0]) == [[(1, 3), (6, 7)], [(4, 5)]]


def test_the_pump_that_has_run_longest_stops_first():
    assert turns([1, 1, 2, 2, 1, 0]) == [[(0, 4)], [(2, 5)]]


def test_a_pump_hands_over_at_its_longest_run():
    assert turns([1] * 8 + [0], max_run=3 * HOUR) == [[(0, 3), (6, 8)], [(3, 6)]]


def test_a_run_over_midnight_is_one_run():
    assert turns([1] * 9, max_run=3 * HOUR, max_starts=3) == [[(0, 3), (6, 8)], [(3, 6), (8, 9)]]


def test_hours_run_before_the_horizon_count():
    warm = ScheduledLink("A", tank="T1", max_run=3 * HOUR, initial=PumpState(True, 2 * HOUR, 1))
    assert turns([1, 1, 1, 0], warm, ScheduledLink("B", tank="T1")) == [[(0, 1)], [(1, 3)]]


def test_a_pump_that_needs_rest_or_has_no_starts_left_is_passed_over():
    other = ScheduledLink("B", tank="T1")
    for limit in ({"min_rest": 5 * HOUR}, {"max_starts": 1}):
        first = ScheduledLink("A", tank="T1", **limit)
        assert turns([0, 1, 0, 1, 0, 1, 0], first, other) == [[(1, 2)], [(3, 4), (5, 6)]]


def test_an_unavailable_pump_hands_over():
    away = ScheduledLink("A", tank="T1", unavailable=((2 * HOUR, 3 * HOUR),))
    assert turns([1, 1, 1, 1, 0], away, ScheduledLink("B", tank="T1")) == [[(0, 2)], [(2, 4)]]


def test_pipes_and_pumps_without_a_tank_stand_alone():
    links = [
        ScheduledLink(name, tank=tank) for name, tank in zip("ABCD", [None, "T1"] * 2, strict=True)
    ]
    problem = replace(station(), pumps=(*links, ScheduledLink("E", "pipe", "T1")))
    space = build_representation("count", problem, {})
    groups = [group["pumps"] for group in space.details(space.low)["groups"]]
    assert groups == [["A"], ["B", "D"], ["C"], ["E"]]


@given(problems(), st.integers(0, 99))
def test_the_count_is_always_met(problem, seed):
    space = build_representation("count", problem, {})
    genome = space.random(np.random.default_rng(seed))
    runs = [run for runs in space.decode(genome) for run in runs]
    running = [sum(run.start <= time < run.end for run in runs) for time in slot_edges(problem)]
    assert running == [*genome, 0]
