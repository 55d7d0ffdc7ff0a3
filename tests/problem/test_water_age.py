"""The settled water age, against long runs of plain EPANET and against hand calculations."""

import ctypes
from math import inf, pi
from time import monotonic

import pytest

from pumpsched.clock import DAY, HOUR
from pumpsched.problem.audit import audit
from pumpsched.problem.water_age import settled_age
from pumpsched.run.water_age import water_age_record
from tests.plain_epanet import Epanet
from tests.small_network import BASE, OWN_CONTROLS, problem_of, runs, text_with, variant

EN_QUALITY, EN_AGE = 12, 2
BY_CLOCK = OWN_CONTROLS.replace("AT TIME", "AT CLOCKTIME")
BY_LEVEL = "LINK P1 OPEN IF NODE T1 BELOW 2.5\nLINK P1 CLOSED IF NODE T1 ABOVE 6.5\n"
DEAD_END = "[JUNCTIONS]\nJ9 20 0\n[PIPES]\nL9 J2 J9 300 150 120\n"
# The tank floats on the main instead of passing all the water.
FLOATING = {"L2 T1 J2": "L2 J1 J2"}


def long_run(text, days=80, version="2.2"):
    """The oldest water at each node in the second half of one plain run of many days."""
    text = text.replace("[END]", "[REPORT]\nSummary No\n[END]")
    with Epanet(text.encode(), version) as en:
        en.call("settimeparam", 0, ctypes.c_long(days * DAY))
        en.call("setqualtype", EN_AGE, b"", b"", b"")
        nodes, oldest = en.indexes("node"), {}
        now, step = ctypes.c_long(), ctypes.c_long(1)
        for name, *flag in (("openH",), ("initH", 0), ("openQ",), ("initQ", 0)):
            en.call(name, *flag)
        while step.value:
            en.call("runH", ctypes.byref(now))
            en.call("runQ", ctypes.byref(now))
            if now.value >= days / 2 * DAY:
                for name, at in nodes.items():
                    oldest[name] = max(oldest.get(name, 0), en.get("nodevalue", at, EN_QUALITY))
            en.call("nextH", ctypes.byref(step))
            en.call("nextQ", ctypes.byref(now))
        en.call("closeQ")
        en.call("closeH")
    return oldest


def own_age(source, **options):
    problem = problem_of(source, **options)
    return settled_age(problem, problem.own_file)


def own_record(source, deadline=inf):
    problem = problem_of(source)
    return water_age_record(problem, audit(problem, None), deadline)


def test_the_known_age_of_the_small_network():
    record = own_record(BASE)
    assert (record.node, record.settled, record.dead_ends) == ("J2", True, [])
    assert record.highest == pytest.approx(17.1, rel=0.05)


@pytest.mark.parametrize("version", ["2.2", "2.3"])
@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.2", "FIFO"])
@pytest.mark.parametrize("controls", [BY_CLOCK, BY_LEVEL], ids=["timers", "levels"])
def test_it_agrees_with_one_long_run(tmp_path, controls, mixing, version):
    changes = {OWN_CONTROLS: controls, "7 16 0": "7 24 0"} | FLOATING
    path = variant(tmp_path, f"[MIXING]\nT1 {mixing}\n", replace=changes)
    age, plain = own_age(path, model={"epanet": version}), long_run(path.read_text(), 160, version)
    assert age.ending == "settled"
    for node in ("T1", "J2"):
        assert age.hours[node] == pytest.approx(plain[node], rel=0.05)


def test_the_mixing_model_matters(tmp_path):
    mixed, in_line = (
        own_age(variant(tmp_path, f"[MIXING]\nT1 {model}\n", replace=FLOATING)).hours["T1"]
        for model in ("MIXED", "LIFO")
    )
    assert abs(in_line / mixed - 1) > 0.2


def test_steady_flow_is_as_old_as_the_volume_over_the_flow(tmp_path):
    """A well of 20 l/s in place of the pump, through a tank that stays at 3 m."""
    changes = {"J1 10 0": "J1 10 -20", "20 20 demand": "20 20", "7 16 0": "7 60 0"}
    changes[OWN_CONTROLS] = "LINK P1 CLOSED AT TIME 0\n"
    volume = pi * 30**2 * 3 + pi * 0.125**2 * 1300
    age = own_age(variant(tmp_path, replace=changes))
    assert age.hours["J2"] == pytest.approx(volume / 0.020 / HOUR, rel=0.03)


def test_a_plan_that_gains_water_is_followed_until_its_tank_is_full():
    problem = problem_of()
    age = settled_age(problem, problem.export((runs((0, 7), (14, 17.5), (22, 24)),)))
    plain = long_run(text_with(replace={OWN_CONTROLS: BY_CLOCK.replace("17", "17:30")}))
    assert age.hours["J2"] == pytest.approx(plain["J2"], rel=0.05)
    assert age.end_levels["T1"] > 3.5


def test_a_later_start_repeats_the_same_routine():
    plain = long_run(text_with(replace={OWN_CONTROLS: BY_CLOCK}))
    age = own_age(BASE, start="06:20", initial_levels=6)
    assert age.hours["J2"] == pytest.approx(plain["J2"], rel=0.05)


def test_a_chemical_in_the_file_is_not_taken_for_age(tmp_path):
    chlorine = "[QUALITY]\nR1 500\nT1 500\n[SOURCES]\nR1 CONCEN 900\n[REACTIONS]\nGlobal Bulk -5\n"
    path = variant(tmp_path, chlorine, "[OPTIONS]\nQuality Chlorine mg/L\nTolerance 50\n")
    assert own_age(path).hours == pytest.approx(own_age(BASE).hours)


def test_a_dead_end_is_named_and_does_not_count_as_the_highest(tmp_path):
    record = own_record(variant(tmp_path, DEAD_END))
    assert (record.dead_ends, record.settled, record.node) == (["J9"], True, "J2")
    assert record.days < 30


def test_a_tank_that_is_shut_off_does_not_settle(tmp_path):
    shut = "[TANKS]\nT2 60 3 0.5 7 10 0\n[PIPES]\nL9 J2 T2 50 150 120 0 Closed\n"
    record = own_record(variant(tmp_path, shut))
    assert (record.settled, list(record.unsettled), record.tanks["T2"]) == (False, ["T2"], None)
    assert record.highest == pytest.approx(17.1, rel=0.05)


def test_a_run_that_is_cut_short_states_no_age():
    record = own_record(BASE, deadline=monotonic())
    assert (record.ending, record.highest, record.tanks) == ("deadline", None, {"T1": None})
