"""`auto` keeps each kind of limit, as seen in plain EPANET."""

import numpy as np
import pytest

import pumpsched
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, NETWORKS, SECOND_PUMP, hours, replayed, variant


def solved(source=BASE, evaluations=60, **options):
    result = pumpsched.optimize(source, evaluations=evaluations, workers=1, **options)
    assert result.verified, str(result)
    return result, replayed(result)


def round_the_clock(spans):
    if len(spans) > 1 and spans[0][0] == 0 and spans[-1][1] == 24:
        return [*spans[1:-1], (spans[-1][0], 24 + spans[0][1])]
    return spans


def test_lengths_of_runs_and_rests(tmp_path):
    limits = {"max_run_hours": 4, "min_run_hours": 2.5, "min_rest_hours": 1.5, "max_starts": 2}
    _, day = solved(variant(tmp_path, SECOND_PUMP), constraints=limits)
    for pump in ("P1", "P2"):
        spans = round_the_clock(hours(day, pump))
        assert 1 <= len(spans) <= 2
        assert all(2.5 - 1e-9 <= end - start <= 4 + 1e-9 for start, end in spans)
        assert all(
            (b[0] - a[1]) % 24 >= 1.5 - 1e-9
            for a, b in zip(spans, spans[1:] + spans[:1], strict=True)
        )


def test_windows_and_a_level_target():
    _, day = solved(
        pumps={"P1": {"unavailable": "02:10-04:40", "must_run": "11:00-11:30"}},
        constraints={"level_targets": {"tank": "T1", "by": "19:30", "level": 4.5}},
    )
    spans = hours(day, "P1")
    assert not any(start < 4 + 40 / 60 - 1e-9 and end > 2 + 10 / 60 + 1e-9 for start, end in spans)
    assert any(start <= 11 and end >= 11.5 for start, end in spans)
    assert day.level_at("T1", 19.5 * 3600) >= 4.5 - 1e-6


def test_a_power_cap_keeps_two_pumps_apart(tmp_path):
    network = variant(tmp_path, SECOND_PUMP)
    assert solved(network)[1].peak_kw > 40
    assert solved(network, constraints={"power_caps": {"kw": 40}})[1].peak_kw <= 40


def test_a_high_demand_charge_does_too(tmp_path):
    assert solved(variant(tmp_path, SECOND_PUMP), **{"tariff.demand_charge": 2})[1].peak_kw < 30


def test_a_band_of_demand_holds_and_is_priced():
    result, _ = solved(evaluations=200, constraints={"demand_band": [0.95, 1.08]})
    for factor in (0.95, 1.08):
        assert replay(result.to_inp(), demand_factor=factor).levels["T1"][-1] >= 3 - 1e-6
    assert result.to_dict()["details"]["cost_without_band"] < result.cost
    assert any("band of demand costs" in note for note in result.notes)


def test_pressure_holds_a_tank_up():
    assert solved()[1].pressures["J2"].min() < 42.5
    assert solved(constraints={"min_pressure": 42.5})[1].pressures["J2"].min() >= 42.5


def test_a_fine_grid():
    _, day = solved(schedule_step="15min")
    assert not (np.array(day.runs("P1")) % 900).any()


def test_starts_are_limited_on_each_of_three_days():
    _, day = solved(
        horizon="3d", pumps={"P1": {"initial": {"running": False}}}, constraints={"max_starts": 2}
    )
    assert np.bincount([start // 86400 for start, _ in day.runs("P1")]).max() == 2


def test_negative_prices_are_used():
    result, day = solved(tariff={"11:00-15:00": -0.05, "15:00-11:00": 0.1})
    assert any(start <= 11.01 and end >= 14.99 for start, end in hours(day, "P1"))
    assert result.cost < result.baseline.cost


def test_it_is_never_dearer_than_sound_own_controls():
    result = pumpsched.optimize(NETWORKS / "pump_into_tank.inp", evaluations=1)
    assert result.verified
    assert result.cost == pytest.approx(27.806, abs=0.01)
    assert any("own controls" in note for note in result.notes)


def test_own_controls_that_fail_the_audit_are_not_the_answer():
    result, _ = solved()
    assert not result.baseline.verified
    assert result.cost < BASE_COST


def test_a_network_that_cannot_run_is_not_feasible():
    result = pumpsched.optimize(NETWORKS / "unbalanced_stop.inp", evaluations=20, workers=1)
    assert list(result.violations.constraint) == ["halted"]


def test_it_stops_by_itself_when_it_stalls():
    result = pumpsched.optimize(
        BASE, evaluations=10**6, workers=1, settings={"without": ["anneal", "plan", "replan"]}
    )
    assert result.to_dict()["stopped"] == "converged"
    assert result.verified


@pytest.mark.parametrize("seconds", [0.001, 0.3])
def test_a_tiny_time_limit_still_gives_a_result(seconds):
    result = pumpsched.optimize("ada", time_limit=seconds, workers=2)
    assert result.verified
    assert result.to_dict()["stopped"] == "time_limit"
    assert replayed(result).cost == pytest.approx(result.cost, rel=1e-4)
    assert result.cost <= result.baseline.cost
    if seconds < 0.01:
        assert result.evaluations == 0
        assert any("own controls was found, so they stay" in note for note in result.notes)
        assert any("no estimate" in note for note in result.notes)


def test_with_no_plan_to_go_on_whole_moves_beat_the_own_controls():
    """The own controls pump by night. Nudging their switches cannot reach a cheap midday."""
    tariff = {"09:00-13:00": 0.02, "13:00-09:00": 0.3}
    planned, _ = solved(tariff=tariff)
    unguided = {"without": ["own", "descend", "round", "plan", "replan", "vary"]}
    result, day = solved(evaluations=400, settings=unguided, tariff=tariff)
    assert result.convergence.stage.iloc[-1] == "anneal"
    assert day.on["P1"][(day.times >= 10 * 3600) & (day.times < 12 * 3600)].all()
    assert day.cost < 1.15 * planned.cost
