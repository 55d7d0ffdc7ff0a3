"""`auto` on stand-in networks with several zones, judged in plain EPANET."""

import numpy as np
import pytest

import pumpsched
from tests.auto.generated import PRICES, written, zoned_network
from tests.plain_epanet import replay
from tests.small_network import replayed


def planned(path, evaluations, **options):
    options = {"constraints.no_worse": True, "tariff": PRICES, **options}
    result = pumpsched.optimize(path, evaluations=evaluations, workers=1, **options)
    assert result.verified, str(result)
    day, own = replayed(result), replay(path)
    for tank, levels in day.levels.items():
        assert levels[-1] > min(levels[0], own.levels[tank][-1]) - 1e-3
    return result, day


def energy(day, first=0, last=24):
    hours = day.durations / 3600 * ((day.times >= first * 3600) & (day.times < last * 3600))
    return sum(float(hours @ kw) for kw in day.power.values())


@pytest.mark.parametrize(
    "zones, seed, kinds", [(3, 1, {}), (6, 2, {"streets": 8}), (3, 3, {"constant_power": True})]
)
def test_it_pumps_by_night_and_rests_in_the_peak(tmp_path, zones, seed, kinds):
    """Each tank holds 8 hours' flow or more, and half is free at the start. With the night's own
    demand, half of the water can be pumped at 0.06 and the rest at 0.14: a mean of 0.10."""
    result, day = planned(written(tmp_path, zoned_network(zones, seed, **kinds)), 60)
    assert energy(day, 17, 22) < 0.04 * energy(day)
    assert day.cost < 0.10 * energy(day)
    assert 0.93 * result.cost < result.to_dict()["estimate"] < 1.02 * result.cost


def test_the_first_runs_already_save(tmp_path):
    path = written(tmp_path, zoned_network(4, 4))
    result, day = planned(path, 30, settings={"without": ["round", "plan", "replan"]})
    assert day.cost < 0.93 * result.baseline.cost


def test_pumps_that_never_stop_are_given_rests_without_a_plan_of_the_day(tmp_path):
    path = written(tmp_path, zoned_network(2, 5, constant_power=True, always_on=True))
    assert all(replay(path).on[f"P{zone}a"].all() for zone in range(2))
    _, day = planned(path, 120, settings={"without": ["round", "plan", "replan", "anneal"]})
    assert energy(day, 17, 22) < 0.05 * energy(day)


def test_a_zone_that_no_timer_can_hold_keeps_its_own_controls(tmp_path):
    """TX holds half an hour's demand. Level controls keep it in its band whatever the demand."""
    small_zone = (
        "[JUNCTIONS]\nX1 5 0\nX2 5 3 day\n[TANKS]\nTX 40 3 0.5 5.5 1.8 0\n"
        "[PIPES]\nLX1 X1 TX 50 100 120\nLX2 TX X2 50 100 120\n"
        "[PUMPS]\nPX R X1 HEAD CX\n[CURVES]\nCX 7 45\n"
        "[CONTROLS]\nLINK PX OPEN IF NODE TX BELOW 2\nLINK PX CLOSED IF NODE TX ABOVE 4.5\n"
    )
    sections = zoned_network(1, 6)
    for part in small_zone.split("[")[1:]:
        name, lines = part.split("]\n")
        sections = sections.replace(f"[{name}]\n", f"[{name}]\n{lines}")
    options = {
        "constraints.demand_band": [0.9, 1.1],
        "constraints.tank_levels": {"TX": [1.5, 5]},
        "constraints.end_level": {"TX": 1.5, "T0": 2},
        "constraints.max_starts": {"*": 3, "PX": 40},
        "constraints.no_worse": False,
        "tariff": PRICES,
    }
    result = pumpsched.optimize(written(tmp_path, sections), evaluations=400, workers=1, **options)
    assert result.verified, str(result)
    assert result.to_dict()["details"]["own_controls"] == ["PX"]
    assert any(note.startswith("PX keeps the file's own controls") for note in result.notes)
    lines = result.to_inp().decode().splitlines()
    assert "LINK PX OPEN IF NODE TX BELOW 2" in lines
    assert not any("PX" in line and "AT TIME" in line for line in lines)
    assert replayed(result).cost < 0.97 * result.baseline.cost


def test_where_a_pump_must_run_all_day_it_says_so(tmp_path):
    text = zoned_network(1, 7, always_on=True).replace("LINK P0b OPEN", "LINK P0b CLOSED")
    path = written(tmp_path, text + "Demand Multiplier 1.4\n[STATUS]\nP0b CLOSED\n")
    own = replay(path)
    assert own.on["P0a"].all()
    assert np.diff(own.levels["T0"][[0, -1]]) < 0
    result, _ = planned(path, 60, pumps=["P0a"])
    (note,) = (note for note in result.notes if note.startswith("Little can be saved"))
    assert "P0a must run 2" in note
