"""`auto` against optima that are known from elsewhere."""

from itertools import product

import pytest

import pumpsched
from tests.basic_optimum import basic_optimum
from tests.plain_epanet import replay
from tests.small_network import BASE, OWN_CONTROLS, SECOND_PUMP, replayed, text_with, variant
from tests.support import public_network

SLOTS, SLOT_HOURS = 8, 3


def cheapest_by_brute_force(most_starts):
    """Every way to run P1 in three-hour slots, in plain EPANET."""
    costs = []
    for bits in product((0, 1), repeat=SLOTS):
        if (
            sum(now > before for before, now in zip(bits[-1:] + bits, bits, strict=False))
            > most_starts
        ):
            continue
        controls = "".join(
            f"LINK P1 {'OPEN' if on else 'CLOSED'} AT TIME {slot * SLOT_HOURS}\n"
            for slot, on in enumerate(bits)
        )
        day = replay(text_with(replace={OWN_CONTROLS: controls}).encode(), everything=False)
        levels = day.levels["T1"]
        if not day.warnings and levels[-1] >= levels[0] and levels.min() > 0.51:
            costs.append(day.cost)
    return min(costs)


@pytest.mark.parametrize("starts", [1, 2])
def test_on_a_grid_it_finds_the_brute_force_optimum(starts):
    result = pumpsched.optimize(
        BASE, schedule_step="3h", constraints={"max_starts": starts}, audit={"require": False},
        evaluations=400, workers=1,
    )  # fmt: skip
    assert result.feasible
    assert result.cost == pytest.approx(cheapest_by_brute_force(starts), rel=1e-6)


def test_free_switching_beats_the_best_on_a_grid():
    result = pumpsched.optimize(BASE, evaluations=40, workers=1)
    assert result.verified
    assert replayed(result).cost < cheapest_by_brute_force(3)


def test_speeds_come_within_a_percent_of_dynamic_programming():
    result = pumpsched.optimize("basic", evaluations=100, workers=1)
    assert result.verified
    assert result.verified_cost == pytest.approx(basic_optimum(), rel=0.01)
    assert result.to_dict()["fixed_speed_cost"] == pytest.approx(basic_optimum(1, 1), rel=0.01)
    replayed(result)


def test_van_zyl_beats_the_published_medians_and_holds_at_ten_seconds():
    public_network("van_zyl.inp")
    result = pumpsched.optimize("van-zyl", evaluations=160, workers=1)
    assert result.verified
    assert replayed(result).cost < 333.0
    day = replay(result.to_inp(), step=10, everything=False)
    assert day.cost == pytest.approx(result.verified_cost, rel=0.002)
    assert not day.warnings
    for levels in day.levels.values():
        assert levels.min() > 0
        assert levels[-1] > 0.997 * levels[0]


def test_anytown_reaches_the_proven_optimum_for_one_start():
    public_network("any-town.inp")
    options = {"audit.require": False, "constraints.max_starts": 1}
    result = pumpsched.optimize("anytown", evaluations=60, workers=1, **options)
    assert result.feasible
    assert result.cost == pytest.approx(390_023.8, abs=0.1)


def test_sweeps_alone_pass_the_audit_within_a_tenth_of_anytowns_optimum():
    public_network("any-town.inp")
    options = {"settings.without": ["round", "plan", "replan", "anneal"]}
    result = pumpsched.optimize("anytown", evaluations=4, workers=1, **options)
    assert result.verified
    assert 357_553.8 < result.cost < 1.1 * 357_553.8


def test_sweeps_that_find_nothing_leave_the_budget_to_the_other_stages():
    """Van Zyl's two tanks do not act as one, so its sweeps end far short of water."""
    public_network("van_zyl.inp")
    result = pumpsched.optimize("van-zyl", schedule_step="1h", evaluations=500, workers=1)
    one_wide_sweep = 10_000 // 16 * 20 * 4  # states × periods × ways, at the least
    assert result.verified
    assert result.to_dict()["other_solves"] < one_wide_sweep


def test_a_seed_gives_one_schedule_with_any_number_of_workers(tmp_path):
    network = variant(tmp_path, SECOND_PUMP)
    alone, together = (
        pumpsched.optimize(network, evaluations=150, seed=5, workers=n) for n in (1, 2)
    )
    assert alone.to_csv() == together.to_csv()
    assert alone.evaluations == together.evaluations <= 150
