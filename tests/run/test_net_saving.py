"""The saving net of stored water, against refilling for real and against hand calculations."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import pumpsched
from pumpsched.files.installed import package_folder
from pumpsched.problem.audit import audit
from pumpsched.run.comparison import Comparison, savings
from pumpsched.run.describe import readings_of
from pumpsched.run.job import load_job
from tests.plain_epanet import replay
from tests.small_network import BASE, NETWORKS, OWN_CONTROLS, runs, search, variant

FLAT = {"tariff": 0.1, "constraints": {"end_level": "free"}, "audit": {"step": "1h"}}
# A second tank, 30 m higher, with a booster from the first and customers of its own.
UPPER_ZONE = """[JUNCTIONS]
J3 50 0
J4 50 5
[TANKS]
T2 90 3 0.5 7 16 0
[PIPES]
L3 J3 T2 10 400 120
L4 T2 J4 10 400 120
[PUMPS]
P2 T1 J3 HEAD boost
[CURVES]
boost 8 30
"""
KWH_PER_M3_AND_METRE = 9.81 / 3600


def compared(source, *schedule, **options):
    """Both sides and the savings, for a schedule of our choosing."""
    job = load_job(source, FLAT | options)
    own = job.baseline
    both = Comparison(job, audit(job.problem, schedule), own, readings_of(job.problem, own))
    plan, baseline = both.evaluation([]), both.baseline()
    return plan, baseline, savings(plan, baseline)


def values(source, **options):
    return pumpsched.evaluate(source, **FLAT | options).tanks.water_value


def test_draining_the_tank_at_a_flat_price_saves_next_to_nothing():
    plan, _, saved = compared(BASE, runs((0, 7), (14, 16)))
    assert plan.stored_water_change < -400 and saved["saving_percent"] > 24
    assert abs(saved["net_saving_percent"]) < 1


@settings(max_examples=8, derandomize=True, deadline=None)
@given(hours=st.floats(9.5, 15), start=st.floats(0, 2))
def test_at_a_flat_price_no_amount_of_pumping_is_much_of_a_saving(hours, start):
    """A fuller tank means a greater lift, which is worth a few percent."""
    _, _, saved = compared(BASE, runs((start, start + hours / 2), (12, 12 + hours / 2)))
    assert abs(saved["net_saving_percent"]) < 4


def test_a_baseline_that_drains_is_charged_what_refilling_costs_in_plain_epanet(tmp_path):
    path = variant(tmp_path, replace={OWN_CONTROLS: "LINK P1 CLOSED AT TIME 9\n"})
    _, own, _ = compared(path, runs((0, 12)))
    refilling = pumpsched.evaluate(path, {"P1": [("0:00", "9:00"), ("20:57", "24:00")]}, **FLAT)
    day = replay(refilling.to_inp())
    assert day.levels["T1"][-1] == approx(3, abs=0.05) and own.tanks[0].end < 1
    assert own.cost < 0.8 * day.cost and own.net_cost == approx(day.cost, rel=0.02)


def test_a_baseline_that_never_pumps_is_charged_at_the_plans_cost(tmp_path):
    idle = {OWN_CONTROLS: "LINK P1 CLOSED AT TIME 0\n"}
    plan, own, saved = compared(variant(tmp_path, replace=idle), runs((0, 3)), horizon="6h")
    assert own.cost == 0 and saved["saving"] == -plan.cost
    assert saved["net_saving"] == approx(0, abs=1e-3)


def test_a_pump_that_nobody_runs_is_priced_by_its_lift(tmp_path):
    path = variant(tmp_path, replace={OWN_CONTROLS: "LINK P1 CLOSED AT TIME 0\n"})
    by_hand = 0.1 * KWH_PER_M3_AND_METRE * (63 - 10) / 0.78
    assert values(path, horizon="6h")["T1"] == approx(by_hand, rel=0.005)


def test_water_that_is_pumped_twice_pays_for_both_lifts(tmp_path):
    found = values(variant(tmp_path, UPPER_ZONE, replace={"J2 20 20": "J2 20 12"}))
    assert found["T2"] - found["T1"] == approx(0.1 * KWH_PER_M3_AND_METRE * 30 / 0.75, rel=0.05)


def test_water_that_is_pumped_round_a_loop_makes_no_tank_dearer(tmp_path):
    lighter = {"J2 20 20": "J2 20 12"}
    plain = values(variant(tmp_path, UPPER_ZONE, replace=lighter))
    leak = "[PIPES]\nL5 T2 T1 100 40 120\n"
    looped = values(variant(tmp_path, UPPER_ZONE, leak, replace=lighter))
    assert looped.tolist() == approx(plain.tolist(), rel=0.03)


def test_a_tank_that_fills_by_gravity_costs_nothing(tmp_path):
    spring = "[RESERVOIRS]\nR2 70\n[TANKS]\nT2 60 3 0.5 7 16 0\n[PIPES]\nL3 R2 T2 900 80 120\n"
    assert values(variant(tmp_path, spring))["T2"] == 0


def test_a_spring_beside_the_pump_does_not_cheapen_the_water_that_must_be_pumped(tmp_path):
    spring = "[RESERVOIRS]\nR2 90\n[PIPES]\nL3 R2 T1 900 110 120\n"
    path = variant(tmp_path, spring, replace={"J2 20 20": "J2 20 41"})
    assert values(path)["T1"] == approx(values(BASE)["T1"], rel=0.02)


def test_the_headline_is_net_everywhere_and_saving_keeps_its_meaning():
    result = search(evaluations=100, **FLAT)
    stored = result.to_dict()
    assert result.saving == approx(result.baseline.cost - result.cost) and result.saving > 5
    assert result.net_saving == stored["net_saving"] and abs(result.net_saving) < 0.7
    share = f"{abs(result.net_saving_percent):.1f}%"
    assert f"({share})" in next(line for line in str(result).splitlines() if "net of" in line)
    assert f"{share} against own controls" in result.to_html(standalone=False)


def test_two_days_save_the_share_that_one_does():
    night = [(0, 7), (14, 16.5), (21.5, 24)]
    two_nights = night + [(start + 24, end + 24) for start, end in night]
    one = compared(BASE, runs(*night), tariff=None)[2]
    two = compared(BASE, runs(*two_nights), tariff=None, horizon="48h")[2]
    assert two["net_saving_percent"] == approx(one["net_saving_percent"], abs=0.1)


def test_no_saving_is_stated_against_own_controls_that_halt():
    result = search(NETWORKS / "unbalanced_stop.inp", evaluations=10)
    assert result.net_saving is result.saving is result.net_saving_percent is None
    assert "No saving can be stated: under the file's own controls EPANET halts" in str(result)


def test_no_saving_is_stated_against_a_cost_that_no_pump_could_run_up():
    """A constant-power pump meets a shut outlet and draws 42 GW, with no warning from EPANET."""
    path = package_folder("epyt") / "networks/asce-tf-wdst/ky13.inp"
    plan, own, saved = compared(path, (), (), runs((0, 2)), (), horizon="2h")
    assert own.peak_kw > 1e7 and plan.net_cost and own.net_cost is None
    assert set(saved.values()) == {None} and "means nothing" in own.audit_remarks[0]
