from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpsched.clock import HOUR
from pumpsched.errors import InputError
from pumpsched.problem.problem import ScheduledLink
from pumpsched.representations import build_representation
from pumpsched.representations.speed import aggregate
from pumpsched.schedule import Run
from pumpsched.tariff.prices import Prices
from tests.representations.problems import decoded_hours, problems, starts_per_day, station

HOURLY = {"aggregate": False}


def placed(shares, settings=HOURLY, **options):
    problem = station(horizon=len(shares) * HOUR, **options)
    return decoded_hours(build_representation("speed", problem, settings), shares)[0]


def test_fixed_and_variable_pumps_mix():
    links = ScheduledLink("A"), ScheduledLink("B", speed_range=(0.5, 2))
    space = build_representation("speed", replace(station(horizon=2 * HOUR), pumps=links), HOURLY)
    assert space.decode(np.array([1, 0.25, 0.5, 0, 1 / 7, 1])) == (
        (Run(0, 4500),),
        (Run(1800, 3600, 0.7143),),  # his equation: 0.5 + 1.5 x
    )


def test_parts_of_periods_lean_on_their_neighbours():
    assert placed([0, 0.5, 1, 0.25, 0, 0]) == [(1.5, 3.25)]
    assert placed([0.5, 0, 0, 0.5]) == [(0, 0.5), (3.5, 4)]


def test_a_run_beyond_the_start_limit_slides_to_its_nearest_neighbour():
    shares = [0, 1, 0, 0, 0, 0.25, 0, 1, 0]
    assert placed(shares, max_starts=2) == [(1, 2), (6.75, 8)]
    assert len(placed(shares, {**HOURLY, "join_runs": False}, max_starts=2)) == 3


def test_short_runs_and_rests_are_joined():
    assert placed([0, 1, 0, 0.25, 0], min_run=HOUR) == [(1, 2.25)]
    assert placed([0, 1, 0, 0.5, 0], min_rest=2 * HOUR) == [(1, 2.5)]


def test_switches_keep_to_the_schedule_step():
    assert placed([0, 0.3, 0.7, 0], step=900) == [(1.75, 2.75)]


@given(problems(), st.integers(0, 99))
def test_joining_keeps_the_time_at_each_speed_and_meets_the_start_limit(problem, seed):
    joined = build_representation("speed", problem, {})
    plain = build_representation("speed", problem, {"join_runs": False})
    genome = joined.random(np.random.default_rng(seed))

    def seconds_by_speed(runs):
        return sum((Counter({run.speed: run.end - run.start}) for run in runs), Counter())

    for link, runs, before in zip(
        problem.pumps, joined.decode(genome), plain.decode(genome), strict=True
    ):
        assert seconds_by_speed(runs) == seconds_by_speed(before)
        if link.max_starts:
            limit = max(problem.start_allowance(link), 1)
            assert sum(starts_per_day(link, runs, problem.horizon)) <= limit


def test_periods_are_joined_only_while_price_and_demand_both_hold():
    price, demand = Prices((0, 4), (1, 2)), Prices((0, 1, 2, 3), (10, 10.6, 11.2, 11.3))
    assert aggregate(list(range(7)), [(price, 0), (demand, 0)]) == [0, 1, 2, 3, 4, 6]
    # A tenth of the mean demand is 1.095, so a creep of 0.6 a period ends one at the third.
    assert aggregate(list(range(7)), [(price, 0), (demand, 0.1)]) == [0, 2, 4, 6]


def test_the_period_is_a_duration():
    assert len(build_representation("speed", station(), {**HOURLY, "period": "30min"}).low) == 48
    assert len(build_representation("speed", station(), {**HOURLY, "period": 2}).low) == 12
    with pytest.raises(InputError, match="period: 'soon' is not a duration"):
        build_representation("speed", station(), {"period": "soon"})
