"""Costs that were worked out in plain EPANET, or published."""

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from pumpsched.network.catalogue import catalogue
from tests.plain_epanet import replay
from tests.small_network import BASE, BASE_COST, NETWORKS, ONE_PUMP, broken, replayed, search
from tests.support import DATA, public_network

TARIFF = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}


@pytest.mark.parametrize(
    "name, schedule, cost",
    [
        ("base", None, 27.182),
        ("base", ONE_PUMP, 27.182),
        ("accents_cp1252", None, 27.182),
        ("duration_zero", None, 27.182),
        ("times_in_words", None, 27.182),
        ("demand_charge", None, 41.527),
        ("pump_into_tank", None, 27.806),
        ("rule_switches_pump", None, 36.779),
        ("reduced_speed", None, 74.385),
        ("reduced_speed", ONE_PUMP, 23.528),
        ("speed_pattern", None, 66.050),
        ("speed_pattern", ONE_PUMP, 27.182),
        ("starts_at_seven", None, 45.314),
        ("volume_curve", None, 27.157),
    ],
)
def test_small_networks(name, schedule, cost):
    evaluation = pumpsched.evaluate(NETWORKS / f"{name}.inp", schedule)
    assert evaluation.cost == approx(cost, abs=0.01)
    replayed(evaluation)


def test_energy_peak_and_starts():
    data = pumpsched.evaluate(BASE).to_dict()
    assert (data["energy_kwh"], data["peak_kw"]) == approx((340.202, 28.69), abs=0.005)
    assert data["starts"] == 2


@pytest.mark.parametrize("tariff", sorted((DATA / "tariffs").iterdir()), ids=lambda path: path.name)
def test_each_price_file_gives_the_same_cost(tariff):
    evaluation = pumpsched.evaluate(NETWORKS / "no_tariff.inp", tariff=tariff)
    assert evaluation.cost == approx(BASE_COST, abs=0.01)
    replayed(evaluation)


def test_a_network_without_prices_asks_for_a_tariff():
    with pytest.raises(InputError, match="no electricity price.*--tariff"):
        pumpsched.evaluate(NETWORKS / "no_tariff.inp")


def test_a_tariffs_times_are_clock_times():
    path, tariff = NETWORKS / "starts_at_seven.inp", DATA / "tariffs/plain.csv"
    assert pumpsched.evaluate(path, tariff=tariff).cost == approx(45.314, abs=0.01)


def test_continuity_is_in_volume():
    evaluation = pumpsched.evaluate(NETWORKS / "volume_curve.inp", {"P1": [(0, 7), (14, 17)]})
    volumes = replayed(evaluation).volumes["T1"]
    assert broken(evaluation, "end_level") == {"T1": approx(volumes[0] - volumes[-1], rel=1e-4)}


def test_a_halted_run_does_not_pass_as_free():
    evaluation = pumpsched.evaluate(NETWORKS / "unbalanced_stop.inp")
    assert not evaluation.feasible and evaluation.verified_cost is None
    assert broken(evaluation, "halted") == {"network": 24}
    assert "No cost: the run halted." in str(evaluation)


def test_accents_show_in_every_output(tmp_path):
    path = NETWORKS / "accents_cp1252.inp"
    (pump,) = replay(path).power
    assert not pump.isascii()
    result = search(path, evaluations=60, out=tmp_path)
    assert pump in str(result)
    for name in ("result.json", "schedule.csv", "report.html"):
        assert pump in (tmp_path / name).read_text("utf-8")
    assert list(replayed(result).power) == [pump]
    assert path.read_bytes().splitlines()[:3] == result.to_inp().splitlines()[:3]


@pytest.mark.parametrize("name, cost", [("van_zyl.inp", 410.92), ("CTOWN.INP", 4111.27)])
def test_published_baselines(name, cost):
    evaluation = pumpsched.evaluate(public_network(name), audit={"step": "1h"})
    assert evaluation.cost == approx(cost, abs=0.005)


@pytest.mark.parametrize("name, cost", [("richmond", 119.38), ("richmond-skeleton", 12118.05)])
def test_unmodified_richmond(name, cost):
    evaluation = pumpsched.evaluate(catalogue()[name].fetch(), audit={"step": "1h"})
    assert evaluation.cost == approx(cost, abs=0.005)


def test_the_proven_anytown_optimum():
    public_network("any-town.inp")
    evaluation = pumpsched.evaluate("anytown", DATA / "schedules/anytown_best_3_starts.csv")
    assert (evaluation.cost, evaluation.verified_cost) == approx((357553.8, 356798.7), abs=0.06)
    assert evaluation.feasible
    # At 60 s it runs tank 65 empty, three minutes before its last runs begin.
    assert replay(evaluation.to_inp(), step=60).levels["65"].min() == approx(66.53, abs=1e-4)
    assert "tank_levels" in set(evaluation.audit_violations.constraint)


def test_a_title_that_is_not_utf8_keeps_its_bytes():
    path = public_network("field/9_Iglesias-Rey.inp")
    exported = pumpsched.evaluate(path, {}, tariff=TARIFF, audit={"step": "1h"}).to_inp()
    foreign = [line for line in path.read_bytes().splitlines() if not line.isascii()]
    assert foreign and set(foreign) <= set(exported.splitlines())


def test_a_network_with_rules_on_its_pumps_replays():
    path = public_network("field/12_Kandiah.inp")
    result = search(path, tariff=TARIFF, evaluations=3, audit={"step": "1h"})
    assert replay(result.to_inp(), everything=False).cost == approx(result.cost, rel=1e-4)


@pytest.mark.parametrize("name", ["GOY.inp", "OBCL-1.INP", "wolf-initial-fig.inp"])
def test_networks_without_a_tank_open_but_are_not_optimized(name):
    path = public_network(f"field/{name}")
    assert pumpsched.inspect(path, audit={"step": "1h"}).to_dict()["baseline"]["pumps"]
    with pytest.raises(InputError, match="no storage to shift pumping into"):
        search(path, tariff=TARIFF)


def test_a_file_that_epanet_rejects_is_reported_with_its_line():
    with pytest.raises(
        InputError, match=r"4_Alvisi.inp: EPANET cannot open it:\s+line 1467: Input Error 201"
    ):
        pumpsched.inspect(public_network("field/4_Alvisi.inp"))
