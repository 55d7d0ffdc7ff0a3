"""The `wntr` simulator against the toolkit, and WNTR's models as input."""

import numpy as np
import pytest
from pytest import approx

import pumpsched
from pumpsched.problem.evaluator import Evaluator
from pumpsched.representations import build_representation
from tests.small_network import BASE, BASE_COST, NETWORKS, problem_of, replayed, runs, search
from tests.support import public_network


def assert_agree(source, plans, **options):
    toolkit, wntr = (
        Evaluator(problem_of(source, simulator=name, **options)) for name in ("toolkit", "wntr")
    )
    for plan in plans:
        ours, theirs = toolkit.judge(plan), wntr.judge(plan)
        assert theirs.day.cost == approx(ours.day.cost, rel=2e-4)
        assert theirs.day.trace.levels[-1] == approx(ours.day.trace.levels[-1], abs=2e-3)
        assert {v[:2] for v in theirs.violations} == {v[:2] for v in ours.violations}


@pytest.mark.parametrize("name", ["base", "demand_charge", "reduced_speed", "starts_at_seven"])
def test_both_simulators_agree(name):
    plans = [
        ((),),
        (runs((0, 7), (14.5, 17)),),
        (runs((0, 9, 0.9), (12, 13, 0.5), (13, 24, 0.95)),),
    ]
    limits = {"min_pressure": 42.5, "demand_band": [0.9, 1.1]}
    assert_agree(NETWORKS / f"{name}.inp", plans, constraints=limits)


@pytest.mark.parametrize("representation", ["relative", "level"])
def test_they_agree_on_random_van_zyl_schedules(representation):
    path = public_network("van_zyl.inp")
    space = build_representation(representation, problem_of(path), {})
    rng = np.random.default_rng(2)
    assert_agree(path, [space.decode(space.random(rng)) for _ in range(4)])


def test_a_search_finds_the_same_schedule_through_either(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = [search(simulator=name, evaluations=12).to_csv() for name in ("toolkit", "wntr")]
    assert found[0] == found[1]
    assert not list(tmp_path.iterdir())


def test_a_water_network_model_is_taken_as_it_stands():
    import wntr

    model = wntr.network.WaterNetworkModel(str(BASE))
    assert pumpsched.evaluate(model).cost == approx(BASE_COST, abs=0.01)
    model.options.energy.global_price = 0.000123456 / 3.6e6  # WNTR's writer makes this 0.0001
    assert pumpsched.evaluate(model).cost == approx(BASE_COST * 0.000123456, rel=1e-4)
    result = search(model, evaluations=60)
    replayed(result)
    assert list(result.to_dict()["checksums"]) == ["WaterNetworkModel"]
