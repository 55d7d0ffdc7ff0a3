from dataclasses import replace

import numpy as np
import pytest

from pumpsched.clock import DAY, HOUR
from pumpsched.errors import InputError
from pumpsched.problem.problem import ScheduledLink
from pumpsched.representations import build_representation
from pumpsched.representations.level import price_classes
from pumpsched.tariff.prices import Prices
from tests.representations.problems import station

# The tank holds 0.5 to 7 m. The price is low, middling or high, from these hours on:
HOURS, CLASSES = (0, 7, 10, 13, 18, 21, 22), (0, 1, 2, 1, 2, 1, 0)


def test_each_price_has_its_own_pair_of_levels():
    space = build_representation("level", station(), {})
    pairs = [(5, 7), (2, 4), (0.5, 1)]
    triggers = space.decode(np.ravel(pairs))
    assert triggers.starts == tuple(hour * HOUR for hour in HOURS)
    assert triggers.levels == tuple((pairs[price],) for price in CLASSES)
    assert space.details(np.ravel(pairs))["trigger_levels"][1] == {
        "pump": "P1",
        "tank": "T1",
        "from": "7:00",
        "on_below": 2,
        "off_above": 4,
    }


def test_repair_clips_to_the_tank_and_swaps_a_reversed_pair():
    space = build_representation("level", station(), {})
    assert space.repair(np.array([9, 3, -1, 2, 4, 5])).tolist() == [3, 7, 0.5, 2, 4, 5]


def test_a_pair_is_held_apart_within_the_tank():
    space = build_representation("level", station(), {"price_classes": 1, "least_gap": 0.1})
    assert space.decode(np.array([7.0, 7])).levels == (((6.35, 7),),)
    assert space.decode(np.array([0.5, 0.5])).levels == (((0.5, 1.15),),)


def test_triggers_stay_within_the_operating_band():
    problem = station()
    problem = replace(problem, limits=replace(problem.limits, bands=((2, 7.5),)))
    space = build_representation("level", problem, {})
    assert (set(space.low), set(space.high)) == ({2}, {7})


def test_a_market_tariff_is_binned_into_classes_of_equal_length():
    falling = Prices.from_steps((hour * HOUR, 10.0 - hour) for hour in range(24))
    assert price_classes(falling, DAY, 3) == Prices((0, 8 * HOUR, 16 * HOUR), (2, 1, 0))


@pytest.mark.parametrize("link", [ScheduledLink("X"), ScheduledLink("X", "valve", "T1")])
def test_a_link_that_no_tank_can_switch_is_refused(link):
    with pytest.raises(InputError, match=r"pumps\.X\.tank"):
        build_representation("level", replace(station(), pumps=(link,)), {})
