"""Taking a pump out of the file's controls and rules, and moving the others with the start."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pumpsched
from pumpsched.network.controls import exact_time
from tests.plain_epanet import Epanet, replay
from tests.small_network import (
    OWN_CONTROLS,
    OWN_RUNS,
    SECOND_PUMP,
    SPARE_PIPE,
    hours,
    replayed,
    text_with,
    variant,
)

PLAN = [(1, 5), (9, 20)]
PUMP_ON, PUMP_OFF = "PUMP P1 STATUS IS OPEN", "PUMP P1 STATUS IS CLOSED"
PIPE_ON, PIPE_OFF = "PIPE L3 STATUS IS OPEN", "PIPE L3 STATUS IS CLOSED"


def rule(condition, actions, name=1):
    return f"[RULES]\nRULE {name}\nIF {condition}\nTHEN {actions}\nPRIORITY 2\n"


@given(st.lists(st.integers(0, 31 * 86400), min_size=1, max_size=50))
def test_epanet_reads_each_time_to_the_second(times):
    controls = "".join(f"LINK P1 OPEN AT TIME {exact_time(time)}\n" for time in times)
    with Epanet(text_with(replace={OWN_CONTROLS: controls}).encode()) as en:
        unused = [ctypes.byref(ctypes.c_double()) for _ in range(4)]
        assert [en.get("control", at + 1, *unused) for at in range(len(times))] == times


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize(
    "actions, pipe_open",
    [
        (f"{PUMP_ON}\nELSE {PUMP_OFF}", [(0, 24)]),
        (f"{PUMP_OFF}\nAND {PIPE_OFF}", [(0, 12)]),
        (f"{PIPE_OFF}\nAND {PUMP_OFF}\nELSE {PUMP_ON}", [(0, 12)]),
        (f"{PUMP_OFF}\nAND {PIPE_ON}\nELSE {PUMP_ON}\nAND {PIPE_OFF}", [(0, 0.1), (12, 24)]),
        (f"{PUMP_OFF}\nELSE {PIPE_OFF}", [(0, 0.1)]),
        (f"{PUMP_ON}\nAND PUMP P1 SETTING IS 0.9\nELSE {PUMP_OFF}\nAND {PIPE_OFF}", [(0, 0.1)]),
    ],
    ids=range(6),
)
def test_a_rule_keeps_its_other_actions(tmp_path, version, actions, pipe_open):
    path = variant(tmp_path, SPARE_PIPE, rule("SYSTEM TIME >= 12", actions))
    evaluation = pumpsched.evaluate(path, {"P1": PLAN}, model={"epanet": version})
    day = replayed(evaluation, version)
    assert hours(day, "P1") == PLAN and set(day.settings["P1"]) == {0, 1}
    assert hours(day, "L3") == pipe_open == hours(replay(path, version=version), "L3")


def test_a_rules_priority_still_settles_conflicts_after_a_shift(tmp_path):
    shut = rule("SYSTEM TIME >= 4", PIPE_OFF).replace("PRIORITY 2", "PRIORITY 1")
    path = variant(tmp_path, SPARE_PIPE, rule("SYSTEM TIME >= 9", PIPE_ON, 2), shut)
    assert hours(replay(path), "L3") == [(0, 4), (9, 24)]
    assert hours(replayed(pumpsched.evaluate(path, start="12:00")), "L3") == [(0, 16), (21, 24)]


def test_a_pump_that_is_not_chosen_keeps_its_controls(tmp_path):
    evaluation = pumpsched.evaluate(variant(tmp_path, SECOND_PUMP), {"P2": [(9, 10)]}, pumps=["P2"])
    day = replayed(evaluation)
    assert (hours(day, "P1"), hours(day, "P2")) == (OWN_RUNS, [(9, 10)])


def test_a_paired_link_is_named_and_can_follow(tmp_path):
    paired = "[CONTROLS]\nLINK L3 OPEN AT TIME 7\nLINK L3 CLOSED AT TIME 14\n"
    path = variant(tmp_path, SPARE_PIPE, paired)
    assert any("links.L3.opposes=P1" in note for note in pumpsched.evaluate(path).notes)
    for word, expected in (("follows", PLAN), ("opposes", [(0, 1), (5, 9), (20, 24)])):
        evaluation = pumpsched.evaluate(path, {"P1": PLAN}, links={"L3": {word: "P1"}})
        assert hours(replayed(evaluation), "L3") == expected


def test_net3s_bypass_is_found():
    from pumpsched.network.catalogue import catalogue

    inspection = pumpsched.inspect(catalogue()["net3"].fetch(), audit={"step": "1h"})
    assert "links.330.opposes=335" in str(inspection)


SHUT_BETWEEN = f"{PIPE_OFF}\nELSE {PIPE_ON}"
ROUTINES = {
    "elapsed": "[CONTROLS]\nLINK L3 CLOSED AT TIME 4\nLINK L3 OPEN AT TIME 540 MIN\n",
    "clock": "[CONTROLS]\nLINK L3 CLOSED AT CLOCKTIME 6 AM\nLINK L3 OPEN AT CLOCKTIME 11:00\n",
    "and": rule("SYSTEM TIME >= 4\nAND SYSTEM TIME < 9", SHUT_BETWEEN),
    "or": rule("SYSTEM TIME < 4\nOR SYSTEM TIME >= 9:00", f"{PIPE_ON}\nELSE {PIPE_OFF}"),
    "equals": rule("SYSTEM TIME = 4", PIPE_OFF) + rule("SYSTEM TIME = 9", PIPE_ON, 2),
    "clock rule": rule("SYSTEM CLOCKTIME = 6 AM", PIPE_OFF)
    + rule("SYSTEM CLOCKTIME = 11 AM", PIPE_ON, 2),
    "with a level": rule(
        "SYSTEM TIME >= 4\nAND TANK T1 LEVEL ABOVE -1\nAND SYSTEM TIME < 9", SHUT_BETWEEN
    ),
}


@pytest.mark.parametrize("start", [3, 8, 14])
@pytest.mark.parametrize("routine", ROUTINES)
def test_the_daily_routine_keeps_its_clock_times(tmp_path, routine, start):
    """The file starts at 02:00, and shuts L3 from 06:00 to 11:00."""
    path = variant(tmp_path, SPARE_PIPE, ROUTINES[routine], "[TIMES]\nStart ClockTime 2 AM\n")
    day = replayed(pumpsched.evaluate(path, start=f"{start}:00", horizon="48h"))
    half_hours = np.arange(48) + 0.5
    is_open = day.on["L3"][day.times.searchsorted(half_hours * 3600, "right") - 1]
    assert is_open.tolist() == [not 6 <= (start + time) % 24 < 11 for time in half_hours]


def test_controls_of_a_longer_run_are_moved_but_not_repeated(tmp_path):
    path = variant(tmp_path, replace={"Duration 24:00": "Duration 72:00"})
    day = replayed(pumpsched.evaluate(path, start="12:00"))
    assert hours(day, "P1") == [(2, 5), (10, 24)]


def test_a_routine_that_ends_long_before_the_horizon_is_pointed_out(tmp_path):
    path = variant(tmp_path, replace={"Duration 24:00": "Duration 72:00"})
    for horizon, expected in (("24h", False), ("3d", True)):
        notes = pumpsched.evaluate(path, horizon=horizon, audit={"step": "1h"}).notes
        assert any("timed controls end 22:00" in note for note in notes) == expected
