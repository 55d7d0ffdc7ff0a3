"""A valve's setting stands where a pump's speed does, and may be far above any speed."""

import pytest

import pumpsched
from tests.small_network import VALVE, variant

PUMPS = {"P1": {}, "V1": {"setting": [1, 9]}}


@pytest.mark.parametrize(
    "given",
    [
        "pump,start,end,setting\nV1,0:00,12:00,8\nV1,12:00,24:00,2.5\n",
        "hour,P1,V1\n0,0,8\n12,0,2.5\n",
        {"V1": [(0, 12, 8), (12, 24, 2.5)]},
    ],
)
def test_each_form_takes_a_setting(tmp_path, given):
    if isinstance(text := given, str):
        (given := tmp_path / "plan.csv").write_text(text)
    day = pumpsched.evaluate(variant(tmp_path, VALVE), given, pumps=PUMPS, audit={"step": "1h"})
    assert day.schedule.values.tolist() == [
        ["V1", "0:00", "12:00", 8],
        ["V1", "12:00", "24:00", 2.5],
    ]


@pytest.mark.parametrize(
    "schedule, pumps, message",
    [
        ({"P1": [(0, 12, 8)]}, PUMPS, "not a relative speed"),
        ({"V1": [(0, 12, float("inf"))]}, PUMPS, "not a valve's setting"),
        ({"V1": [(0, 12, 1.5)]}, ["V1"], "give its range in pumps.V1.setting"),
    ],
)
def test_what_is_no_setting(tmp_path, schedule, pumps, message):
    with pytest.raises(pumpsched.InputError, match=message):
        pumpsched.evaluate(variant(tmp_path, VALVE), schedule, pumps=pumps)
