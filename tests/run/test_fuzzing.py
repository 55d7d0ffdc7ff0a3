"""Damaged networks and configs give a result or one of our own errors. FUZZ_ROUNDS: how many."""

import json
import os
import random
from contextlib import suppress

import pumpsched
from tests.small_network import BASE, SECOND_PUMP, SPARE_PIPE, VALVE, text_with

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 250))
RULE = """[RULES]
RULE 1
IF SYSTEM TIME >= 4
OR TANK T1 LEVEL BELOW 1
THEN PUMP P2 STATUS IS CLOSED
AND VALVE V1 SETTING IS 2
ELSE PIPE L3 STATUS IS CLOSED
"""
EXTRA = "[STATUS]\nP2 0.9\n[CONTROLS]\nLINK L3 OPEN AT CLOCKTIME 3 PM\n[DEMANDS]\nJ3 1 demand\n"
NETWORK = text_with(SECOND_PUMP, SPARE_PIPE, VALVE, EXTRA, RULE)
WORDS = [
    "0", "-1", "1e30", "1e-30", "nan", "inf", "*", '"', ";", "[", "é", "0:00:01", "25:61", "1:",
    "OPEN", "ACTIVE", "P1", "T1", "PATTERN", "SPEED", "THEN", "ELSE", "AM", "DAY", "x" * 40,
]  # fmt: skip
VALUES = [
    None, True, 0, -1, 1, 2, 0.5, 1e9, 1e308, 10**30, float("nan"), "", "*", "P1", "T1", "L2", "x",
    "7:00", "24:00", "2:00-2:00", "50%", "1e9%", "1min", "\0", [], [0, 0], [0.8, 1], ["P1"], [None],
    [[1]], {}, {"*": 1}, {"*": None}, {"T1": 2}, {"T1": [1, 2]}, {"P1": None}, {1: 2}, {"kw": 0},
    {"tank": "*", "by": "0:00", "level": "100%"}, {"running": True}, {"demand": [0]},
]  # fmt: skip
KEYS = [
    "network", "tariff", "pumps", "links", "horizon", "start", "initial_levels", "schedule_step",
    "demand", "model", "constraints", "audit", "ranking", "representation", "seed", "warm_start",
    "time_limit", "settings", "links.L2.follows", "links.L2.opposes", "pumps.L2", "pumps.*.speed",
    "tariff.pumps", "tariff.demand_charge", "format_version", "horizon.x", "", ".",
    *(f"demand.{key}" for key in ("scale", "patterns", "shuffle", "forecast")),
    *(f"model.{key}" for key in ("encoding", "epanet", "unbalanced", "drop_controls")),
    *(f"pumps.P1.{key}" for key in (
        "tank", "speed", "drive_efficiency", "max_starts", "min_run_hours", "unavailable",
        "must_run", "initial", "initial.hours",
    )),
    *(f"constraints.{key}" for key in (
        "max_starts", "max_total_starts", "max_run_hours", "min_rest_hours", "min_pressure",
        "end_level", "end_tolerance", "tank_levels", "level_targets", "power_caps", "demand_band",
        "no_worse",
    )),
]  # fmt: skip


def damaged(rng):
    lines = [line.split() for line in NETWORK.splitlines() if line]
    for _ in range(rng.choice([1, 1, 2])):
        line, kind = rng.choice(lines), rng.random()
        at = rng.randrange(len(line) or 1)
        if kind < 0.6:
            line[at : at + rng.randrange(2)] = [rng.choice(WORDS)]
        elif kind < 0.9:
            del line[at : at + rng.choice([1, 9])]
        else:
            lines.insert(rng.randrange(len(lines)), list(line))
    return "\n".join(map(" ".join, lines))


def runs_soundly(source, options):
    with suppress(pumpsched.InputError):
        quick = {"algorithm": "sea", "evaluations": 2, "workers": 1, "audit.step": "1h"}
        result = pumpsched.optimize(source, **quick | options)
        json.dumps(result.to_dict(), allow_nan=False)
        return bool(str(result) and result.to_csv())
    return False


def test_the_undamaged_network_runs(tmp_path):
    (path := tmp_path / "whole.inp").write_text(NETWORK, "utf-8")
    assert runs_soundly(path, {}) and runs_soundly(path, {"start": "5:00", "tariff": 0.1})


def test_damaged_networks(tmp_path):
    path, results = tmp_path / "damaged.inp", 0
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        path.write_text(damaged(rng), "utf-8")
        print("seed", seed)
        results += runs_soundly(path, rng.choice([{}, {"start": "5:00", "tariff": 0.1}]))
    assert ROUNDS / 10 < results < ROUNDS * 0.9


def test_damaged_configs():
    results = 0
    for seed in range(4 * ROUNDS):
        rng = random.Random(seed)
        config = {rng.choice(KEYS): rng.choice(VALUES) for _ in range(rng.choice([1, 1, 2]))}
        print(config)
        results += runs_soundly({"network": BASE} | config, {})
    assert ROUNDS / 10 < results < 3 * ROUNDS
