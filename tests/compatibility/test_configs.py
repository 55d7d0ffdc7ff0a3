"""Each config key of the first release is accepted, and keeps its default and its verdict."""

from pathlib import Path

import pytest
from pytest import approx

import pumpsched
from tests.compatibility.promises import BASE, BASE_COST, NO_TARIFF, ONE_PUMP, PRICES

DEFAULTS = {
    "links": {}, "horizon": "24h", "start": None, "initial_levels": None, "schedule_step": None,
    "demand": {"scale": 1.0, "patterns": {}, "shuffle": None, "forecast": None},
    "model": {"encoding": None, "epanet": None, "unbalanced": None, "drop_controls": []},
    "constraints": {
        "max_starts": 3, "max_total_starts": None, "max_run_hours": None, "min_run_hours": None,
        "min_rest_hours": None, "min_pressure": None, "end_level": "at_least_start",
        "end_tolerance": None, "tank_levels": {}, "tank_tolerance": 0.0, "level_targets": [],
        "power_caps": [], "demand_band": None, "no_worse": False,
    },
    "ranking": "deb", "simulator": "toolkit", "audit": {"require": True, "step": "60s"},
    "seed": 1, "warm_start": None, "change_cost": 0.03, "tariff": None, "pumps": None,
}  # fmt: skip
SEARCHES = {
    "auto": {"without": ["round", "plan", "replan", "vary", "anneal", "sweep"]},
    "sea": {"population": 4, "offspring": 2, "recombination": "uniform", "mutation": "replace"},
    "es": {"population": 4, "recombination_rate": 0.3, "mutation_rate": 0.7, "check_every": 500,
           "least_gain": 20, "patience": 10},
    "hybrid": {"population": 4, "offspring": 2, "genetic_share": 0.6, "first_step": 0.2,
               "last_step": 0.001},
    "ede": {"population": 5, "scale": 0.7, "crossover": 0.9, "epsilon_quantile": 0.2,
            "epsilon_until": 0.2, "epsilon_power": 5},
    "de": {"population": 5, "scale": 0.7, "crossover": 0.9, "first_penalty": 100,
           "last_penalty": 1e7},
    "lbfgsb": {"first_step": 0.1, "last_step": 0.005, "penalties": [10, 100], "iterations": 30,
               "restarts": 0},
    "ede-lbfgsb": {"population": 5, "scale": 0.7, "iterations": 15, "global_share": 0.5},
    "ce": {"penalty": 10, "population": 20, "elite": 0.1},
    "ice": {"penalty": 10, "population": 20, "elite": 0.1, "mean_rate": 0.8,
            "covariance_rate": 0.6, "cooling": 0.99},
    "ga": {"penalty": 10, "population": 6, "bits": 10, "crossover": 0.5, "mutation": 0.1},
    "iaga": {"penalty": 10, "population": 6, "bits": 10, "crossover": [0.6, 1],
             "mutation": [0.1, 0.2], "steepness": 10, "cooling": 0.99},
    "aco": {"penalty": 10, "ants": 6, "bits": 10, "evaporation": 0.1, "pheromone_weight": 1},
}  # fmt: skip
REPRESENTATIONS = {
    "binary": {}, "absolute": {"runs_per_day": 2}, "relative": {"runs_per_day": 2}, "count": {},
    "level": {"price_classes": 2, "least_gap": 0.02},
    "speed": {"period": 3600, "aggregate": True, "price_tolerance": 0, "demand_tolerance": 0.1,
              "join_runs": True},
}  # fmt: skip
TINY = {"evaluations": 8, "workers": 1, "audit": {"step": "1h"}}


def test_the_defaults():
    config = pumpsched.inspect(BASE).to_dict()["config"]
    for key, value in DEFAULTS.items():
        is_group = isinstance(value, dict) and value
        assert ({own: config[key][own] for own in value} if is_group else config[key]) == value


def test_a_config_with_every_key_of_the_problem():
    Path("forecast.csv").write_text("time,J2\n00:00,18\n12:00,20\n")
    Path("all.yaml").write_text(f"""
format_version: 1
network: '{BASE}'
tariff: {{"22:00-07:00": 0.06, "07:00-22:00": 0.14, currency: EUR, demand_charge: 0.5,
  demand_charge_on: pump, pumps: {{P1: [0.05, 0.1]}}}}
horizon: 24h
start: "06:00"
initial_levels: {{T1: 60%}}
schedule_step: 1h
links: {{L1: {{follows: P1}}}}
demand: {{scale: 1.1, forecast: forecast.csv}}
model: {{encoding: utf-8, epanet: "2.2", unbalanced: continue, drop_controls: []}}
pumps:
  P1: {{tank: T1, speed: [0.9, 1.1], allow_overspeed: true, drive_efficiency: 0.97, max_starts: 1,
    max_run_hours: 6, min_run_hours: 2.5, min_rest_hours: 6, unavailable: ["06:00-07:00"],
    must_run: ["14:00-15:00"], initial: {{running: false, hours: 2, starts_used: 0}}}}
constraints:
  max_total_starts: 1
  min_pressure: {{J2: 44}}
  end_level: equal_start
  end_tolerance: 0.02
  tank_levels: {{T1: [3, 6]}}
  tank_tolerance: 0.01
  level_targets: [{{tank: T1, level: 6.5, by: "17:00", day: 1}}]
  power_caps: [{{kw: 20, window: "06:00-09:00"}}]
  no_worse: [warnings]
ranking: penalty
audit: {{require: false, step: 5min}}
""")
    day = pumpsched.evaluate("all.yaml", ONE_PUMP)
    assert day.cost == approx(38.046, abs=0.001)
    broken = {
        "end_level": 102.047,
        "level_targets": 1.61,
        "max_run_hours": 1.0,
        "max_starts": 2.0,
        "max_total_starts": 2.0,
        "min_pressure": 1.623,
        "min_rest_hours": 5.0,
        "must_run": 1.0,
        "power_caps": 9.235,
        "tank_levels": 0.547,
        "unavailable": 1.0,
    }
    assert day.violations.groupby("constraint").amount.sum().to_dict() == approx(broken, abs=0.001)


@pytest.mark.parametrize(
    "options, cost",
    [
        ({"tariff": PRICES}, BASE_COST),
        ({"tariff": {"file": PRICES, "unit": "EUR/kWh", "currency": "EUR"}}, BASE_COST),
        ({"tariff": {"price": 100, "unit": "EUR/MWh"}}, 34.020),
        ({"tariff": {"periods": {"00:00-24:00": 0.1}}, "simulator": "wntr"}, 34.020),
        ({"tariff": 0.1, "demand": {"patterns": {"demand": [1]}, "shuffle": 1}}, 33.972),
        ({"tariff": 0.1, "links.L2.opposes": "P1", "constraints.demand_band": [0.9, 1.1]}, 30.521),
    ],
)
def test_other_keys_and_forms(options, cost):
    assert pumpsched.evaluate(NO_TARIFF, ONE_PUMP, **options).cost == approx(cost, abs=0.001)


@pytest.mark.parametrize("name", SEARCHES)
def test_each_algorithm_with_its_settings(name):
    found = pumpsched.optimize(BASE, algorithm=name, settings=SEARCHES[name], **TINY)
    assert found.to_dict()["algorithm"] == name and found.evaluations <= 8


@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_each_representation_with_its_settings(name):
    settings = REPRESENTATIONS[name]
    found = pumpsched.optimize(BASE, representation=name, representation_settings=settings, **TINY)
    assert found.to_dict()["representation"] == name and found.evaluations == 8


def test_a_warm_start_is_kept_where_a_change_is_dear():
    options = TINY | {"warm_start": ONE_PUMP, "change_cost": 100, "settings": {"without": ["own"]}}
    found = pumpsched.optimize(BASE, time_limit=60, **options)
    assert found.feasible and found.cost == approx(BASE_COST, rel=0.02)
