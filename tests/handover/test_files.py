"""The control room's files, replayed in plain EPANET."""

from time import monotonic

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.clock import HOUR, MINUTE, parse_time
from pumpsched.handover import FILES, hand_over
from pumpsched.handover.minutes import in_whole_minutes
from pumpsched.problem.audit import audit
from pumpsched.schedule import Run
from tests.handover.support import TIGHT, USUAL, handed, rows
from tests.plain_epanet import replay
from tests.small_network import (
    NETWORKS,
    OWN_CONTROLS,
    SECOND_PUMP,
    SPARE_PIPE,
    VALVE,
    hours,
    problem_of,
    runs,
    variant,
)

BOTTOM, TOP = 0.5, 7
# A booster from the tank's outlet to a zone that has no tank.
BOOSTER = "[JUNCTIONS]\nJ5 40 3\n[PUMPS]\nP5 J2 J5 HEAD small\n[CURVES]\nsmall 5 20\n"
UPPER_TANK = (
    "[TANKS]\nT2 80 2 0 4 8 0\n[JUNCTIONS]\nJ5 20 0\nJ6 40 2\n"
    "[PIPES]\nL5 J5 T2 100 150 120\nL6 T2 J6 100 150 120\n"
    "[PUMPS]\nP5 J2 J5 HEAD small\n[CURVES]\nsmall 6 20\n"
)
OWN_RULE = "[RULES]\nRULE guard_1\nIF SYSTEM TIME >= 0:42\nTHEN PUMP P2 STATUS IS CLOSED\n"
MESSY = {
    "plain": ((), {}, [USUAL]),
    "a start before midnight": ((), {"start": "21:30"}, [runs((0, 9.5), (17, 20))]),
    "two days": ((), {"horizon": "48h"}, [runs((0, 7), (14, 17), (22, 31), (38, 42), (46, 48))]),
    "part of a day": ((), {"horizon": "10h", "start": "20:00"}, [runs((1, 8))]),
    "variable speed": (
        (),
        {"pumps": {"P1": {"speed": [0.8, 1]}}},
        [runs((0, 4, 1.0), (4, 8, 0.95), (12, 18, 0.9), (22, 24, 0.97))],
    ),
    "two pumps": ((SECOND_PUMP,), {}, [USUAL, runs((22.5, 23.5))]),
    "a pump on its own controls": (
        (SECOND_PUMP, OWN_RULE),
        {"pumps": ["P1"]},
        [USUAL],
    ),
    "a pump without a tank": ((BOOSTER,), {}, [USUAL, runs((0, 24))]),
    "tanks in series": ((UPPER_TANK,), {}, [USUAL, runs((1, 6), (20, 23))]),
    "a pipe that opposes": ((SPARE_PIPE,), {"links": {"L3": {"opposes": "P1"}}}, [USUAL]),
    "a valve that follows": ((VALVE,), {"links": {"V1": {"follows": "P1"}}}, [USUAL]),
    "a scheduled valve": ((VALVE,), {"pumps": ["P1", "V1"]}, [USUAL, runs((2, 5))]),
    "a plan that overfills": ((), {}, [runs((0, 12), (20, 24))]),
    "EPANET 2.3": ((), {"model": {"epanet": "2.3"}}, [USUAL]),
}  # fmt: skip


def assert_runs_as_planned(files, version="2.2", step=None):
    timed = replay(files["schedule.inp"], version=version, step=step)
    for name in ("guarded.inp", "setpoints.inp"):
        day = replay(files[name], version=version, step=step)
        assert day.cost == pytest.approx(timed.cost, rel=1e-3), name
        for link in timed.power:
            flows = day.flows[link] @ day.durations, timed.flows[link] @ timed.durations
            assert flows[0] == pytest.approx(flows[1], rel=2e-3, abs=1), (name, link)
        for tank, levels in timed.levels.items():
            assert day.levels[tank][-1] == pytest.approx(levels[-1], abs=0.01), (name, tank)
    return timed


@pytest.mark.parametrize("case", MESSY)
def test_on_the_forecast_both_files_do_what_the_plan_does(tmp_path, case):
    added, options, plan = MESSY[case]
    record, files = handed(*plan, source=variant(tmp_path, *added), **options)
    timed = assert_runs_as_planned(files, "2.3" if "model" in options else "2.2")
    assert record.guarded.as_planned and record.on_setpoints.as_planned
    assert record.guarded.cost == pytest.approx(timed.cost, rel=1e-4)
    for link in options.get("links", ()):
        assert replay(files["setpoints.inp"]).runs(link) == timed.runs(link)
    assert any(row.tank for row in record.setpoints)


@pytest.mark.parametrize(
    "name", ["accents_cp1252", "pump_into_tank", "reduced_speed", "starts_at_seven", "volume_curve"]
)
def test_the_small_networks(name):
    assert_runs_as_planned(handed(USUAL, source=NETWORKS / f"{name}.inp")[1])


@settings(max_examples=15)
@given(st.sets(st.integers(0, 48), max_size=6), st.sampled_from(["00:00", "07:00", "22:45"]))
def test_no_override_acts_on_the_forecast_whatever_the_plan(switches, start):
    times = [half_hours / 2 for half_hours in sorted(switches)]
    plan = runs(*zip(times[::2], times[1::2], strict=False))
    record, files = handed(plan, start=start)
    guarded, timed = replay(files["guarded.inp"]), replay(files["schedule.inp"])
    assert guarded.runs("P1") == timed.runs("P1")
    assert all(row.start_below < row.stop_above for row in record.setpoints if row.tank)


def test_actions_come_in_order_with_the_level_to_expect(tmp_path):
    options = {"links": {"L3": {"opposes": "P1"}}, "start": "20:00"}
    _, files = handed(runs((2, 11), (18, 21)), source=variant(tmp_path, SPARE_PIPE), **options)
    actions, timed = rows(files["actions.csv"]), replay(files["schedule.inp"])
    assert [(a["clock"], a["day"], a["action"]) for a in actions if a["link"] == "P1"] == [
        ("20:00", "1", "stop"), ("22:00", "1", "start"), ("07:00", "2", "stop"),
        ("14:00", "2", "start"), ("17:00", "2", "stop"),
    ]  # fmt: skip
    assert [a["action"] for a in actions if a["link"] == "L3"] == ["open", "close"] * 2 + ["open"]
    times = [parse_time(action["elapsed"]) for action in actions]
    assert times == sorted(times)
    for action, time in zip(actions, times, strict=True):
        assert float(action["level"]) == pytest.approx(timed.level_at("T1", time), abs=0.006)


def test_a_name_is_no_formula(tmp_path):
    _, files = handed(USUAL, source=variant(tmp_path, replace={"P1": "=P1"}))
    assert {row["link"] for name in FILES[::3] for row in rows(files[name])} == {"'=P1"}


def test_the_overrides_keep_a_tank_from_running_dry():
    record, files = handed(TIGHT, constraints={"end_level": "free"})
    assert replay(files["schedule.inp"], demand_factor=1.1).levels["T1"].min() < BOTTOM + 0.001
    guarded = replay(files["guarded.inp"], demand_factor=1.1, step=MINUTE)
    assert guarded.levels["T1"].min() > BOTTOM + 0.2
    days = {day.file: day for day in record.days if day.demand_factor == 1.1}
    assert (days["schedule.inp"].dry_tanks, days["guarded.inp"].dry_tanks) == (["T1"], [])
    assert days["guarded.inp"].cost == pytest.approx(
        replay(files["guarded.inp"], demand_factor=1.1).cost, rel=1e-4
    )


def test_the_overrides_stop_a_pump_at_a_full_tank_and_bring_it_back():
    _, files = handed(runs((0, 7.5), (14, 17), (22, 24)))
    assert replay(files["schedule.inp"], demand_factor=0.6).levels["T1"].max() >= TOP - 0.001
    guarded = replay(files["guarded.inp"], demand_factor=0.6)
    assert guarded.levels["T1"].max() < TOP - 0.05
    assert hours(guarded, "P1")[0][1] < 7.5 and len(hours(guarded, "P1")) >= 3


def test_a_tank_that_falls_with_its_pump_on_gets_early_overrides(tmp_path):
    """At the evening peak, demand is far above the pump's 42 l/s."""
    peak = {"1.1 1.3 1.5 1.4 1.1": "1.1 4.7 4.7 4.7 4.7", OWN_CONTROLS: ""}
    plan = runs((0, 7), (12.5, 24))
    record, files = handed(plan, source=variant(tmp_path, replace=peak))
    assert replay(files["schedule.inp"], demand_factor=1.1).levels["T1"].min() < BOTTOM + 0.001
    assert replay(files["guarded.inp"], demand_factor=1.1).levels["T1"].min() > BOTTOM + 0.01
    assert record.guarded.as_planned


def test_no_level_starts_a_pump_that_is_unavailable_and_the_dry_tank_is_reported():
    record, files = handed(TIGHT, pumps={"P1": {"unavailable": ["07:00-15:15", "17:00-22:00"]}})
    for name in ("guarded.inp", "setpoints.inp"):
        day = replay(files[name], demand_factor=1.1)
        assert all(
            end <= 7 or 15 <= start < end <= 17 or start >= 22 for start, end in hours(day, "P1")
        )
    assert any("T1 runs dry" in note for note in record.notes)


def test_a_pump_is_not_switched_by_the_tank_that_it_drains(tmp_path):
    cut_out = "[CONTROLS]\nLINK P5 CLOSED IF NODE T1 BELOW 1\n"
    record, _ = handed(USUAL, runs((1, 6), (20, 23)), source=variant(tmp_path, UPPER_TANK, cut_out))
    assert {(guard.pump, guard.tank) for guard in record.guards} == {("P1", "T1"), ("P5", "T2")}
    record, _ = handed(USUAL, runs((0, 24)), source=variant(tmp_path, BOOSTER, cut_out))
    assert {row.tank for row in record.setpoints if row.link == "P5"} == {None}
    assert any("P5" in note for note in record.notes)


@pytest.mark.parametrize("demand", [0.9, 1.1])
def test_setpoints_bring_the_tank_back_to_its_course_and_timers_do_not(demand):
    _, files = handed(USUAL)
    planned = replay(files["schedule.inp"]).levels["T1"][-1]
    timed, by_level = (
        abs(replay(files[name], demand_factor=demand).levels["T1"][-1] - planned)
        for name in ("schedule.inp", "setpoints.inp")
    )
    assert by_level < timed / 2
    controls = files["setpoints.inp"].split(b"[CONTROLS]")[1].split(b"[")[0]
    assert all(line.startswith(b";") for line in controls.split(b"\n") if line.strip())


@pytest.mark.parametrize("demand", [0.9, 1.0, 1.1])
def test_the_table_of_setpoints_says_what_the_file_does(demand):
    """A controller that is given only the table, and the file's levels, switches as EPANET does."""
    _, files = handed(runs((0.5, 8), (17, 20)), start="21:30")
    table = rows(files["setpoints.csv"])
    day = replay(files["setpoints.inp"], demand_factor=demand, step=MINUTE)
    on = False
    for time, level, actual in zip(day.times[:-1], day.levels["T1"], day.on["P1"], strict=False):
        clock = time + 21.5 * HOUR
        *_, row = (r for r in table if parse_time(r["from"]) + (int(r["day"]) - 1) * 86400 <= clock)
        on = level < float(row["start_below"]) + 0.001 or (
            on and level < float(row["stop_above"]) - 0.001
        )
        assert on == actual


def test_setpoints_are_audited_against_the_limits():
    record, _ = handed(TIGHT)
    assert not record.on_setpoints.feasible
    assert [v.constraint for v in record.on_setpoints.violations] == ["end_level"]


def test_a_plan_in_seconds_gives_periods_in_minutes_that_keep_the_end_level():
    plan = (Run(0, 7 * HOUR + 10), Run(14 * HOUR + 50, 17 * HOUR + 200), Run(22 * HOUR, 24 * HOUR))
    record, files = handed(plan)
    assert all(row.start % MINUTE == 0 for row in record.setpoints)
    assert record.on_setpoints.verified
    timed, by_level = replay(files["schedule.inp"]), replay(files["setpoints.inp"])
    assert by_level.cost == pytest.approx(timed.cost, rel=0.01)


def test_rounding_does_not_make_two_pumps_overlap():
    first, second = in_whole_minutes(((Run(0, 3610),), (Run(3640, 7200),)))
    assert first[0].end == second[0].start == 3660


def test_without_time_the_files_are_written_and_said_to_be_unaudited():
    problem = problem_of()
    record, files = hand_over(problem, audit(problem, (USUAL,)), deadline=monotonic())
    assert tuple(files) == FILES
    assert (record.guarded, record.on_setpoints, record.days) == (None, None, [])
    assert "time limit" in record.notes[-1]


def test_a_plan_that_halts_is_not_handed_over():
    problem = problem_of(NETWORKS / "unbalanced_stop.inp")
    assert hand_over(problem, audit(problem, (USUAL,))) == (None, {})


def test_a_tank_that_rounding_leaves_short_is_topped_up(tmp_path):
    """The booster's runs grow by four minutes in all, and take that water from T1."""
    path = variant(tmp_path, UPPER_TANK)
    booster = (Run(HOUR + 59, 6 * HOUR + 1), Run(20 * HOUR + 59, 23 * HOUR + 1))
    plan = (runs((0, 7), (12, 17), (22, 24)), booster)
    timed = replay(problem_of(path).export(plan).to_bytes())
    needed = float(timed.levels["T1"][-1]) - 0.001
    record, files = handed(*plan, source=path, constraints={"end_level": {"T1": needed, "T2": 0}})
    assert record.on_setpoints.feasible
    day = replay(files["setpoints.inp"])
    assert day.levels["T1"][-1] >= needed and day.runs("P1") != timed.runs("P1")


def test_a_pump_that_the_answer_leaves_on_its_level_controls_keeps_them(tmp_path):
    by_level = "[CONTROLS]\nLINK P5 OPEN IF NODE T2 BELOW 1\nLINK P5 CLOSED IF NODE T2 ABOVE 3\n"
    problem = problem_of(variant(tmp_path, UPPER_TANK, by_level))
    record, files = hand_over(problem, audit(problem, None))
    assert record.guarded.as_planned and record.on_setpoints.as_planned
    assert (
        {row.link for row in record.setpoints} == {guard.pump for guard in record.guards} == {"P1"}
    )
    assert {(row["link"], row["by"]) for row in rows(files["actions.csv"])} == {
        ("P1", "plan"), ("P5", "own controls"),
    }  # fmt: skip
    for name in ("guarded.inp", "setpoints.inp"):
        levels = replay(files[name], demand_factor=1.5).levels["T2"]
        assert (levels.min(), levels.max()) == pytest.approx((1, 3), abs=0.01)
