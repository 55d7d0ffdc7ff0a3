import pytest

import pumpsched
from benchmarks.replanning import BANDS, live_the_day
from tests.plain_epanet import replay
from tests.small_network import BASE, hours
from tests.support import public_network


def test_replanning_keeps_the_tank_limits_and_ends_fuller_than_the_first_plan():
    public_network("van_zyl.inp")
    replanned, blind = (
        replay(live_the_day(every, evaluations=30).lived().to_inp(), step=60) for every in (4, 24)
    )
    assert not replanned.warnings
    assert all(replanned.levels[tank].min() >= low for tank, (low, _) in BANDS.items())
    assert all(replanned.levels[tank][-1] > blind.levels[tank][-1] for tank in BANDS)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    pumpsched.optimize(BASE, evaluations=60, workers=1, out=folder)
    return folder / "result.json"


def test_a_warm_start_changes_little_for_a_small_disturbance(earlier):
    result = pumpsched.optimize(
        BASE, warm_start=earlier, initial_levels=2.95, evaluations=100, workers=1
    )
    assert result.verified
    before, after = (
        hours(replay(plan.to_inp()), "P1") for plan in (pumpsched.load_result(earlier), result)
    )
    assert sum(after, ()) == pytest.approx(sum(before, ()), abs=0.15)


def test_a_warm_start_changes_much_where_that_pays(earlier):
    tariff = {"08:00-20:00": 0.02, "20:00-08:00": 0.3}
    result = pumpsched.optimize(BASE, warm_start=earlier, tariff=tariff, evaluations=100, workers=1)
    assert result.cost < pumpsched.evaluate(BASE, earlier, tariff=tariff).cost / 2
