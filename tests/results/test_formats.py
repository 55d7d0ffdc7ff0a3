"""Files of format version 1, as the first release wrote them. They must open for ever."""

import json

import pytest
from pytest import approx

import pumpsched
from pumpsched import InputError
from tests.small_network import hours, replayed
from tests.support import DATA

CONFIG, RESULT, SCHEDULE = (
    DATA / "formats" / name for name in ("config_v1.yaml", "result_v1.json", "schedule_v1.csv")
)
STORED = json.loads(RESULT.read_text("utf-8"))


@pytest.mark.parametrize("schedule", [RESULT, SCHEDULE])
def test_the_stored_schedule_costs_what_was_stored(schedule):
    evaluation = pumpsched.evaluate(CONFIG, schedule)
    day = replayed(evaluation)
    assert day.cost == approx(STORED["cost"]) and evaluation.feasible
    assert (day.start_clock, day.levels["T1"][0]) == approx((6 * 3600, 4))
    assert len(hours(day, "P1")) == len(STORED["schedule"])


def test_a_stored_result_loses_no_field():
    loaded = pumpsched.load_result(RESULT).to_dict()
    assert loaded["cost"] == STORED["cost"] and STORED.keys() <= loaded.keys()


def test_the_stored_config_is_still_understood():
    files = {"network": DATA / "networks/base.inp", "tariff": DATA / "tariffs/plain.csv"}
    assert pumpsched.evaluate(STORED["config"] | files, SCHEDULE).cost == approx(STORED["cost"])


def test_newer_versions_are_refused(tmp_path):
    (newer := tmp_path / "result.json").write_text(json.dumps(STORED | {"format_version": 2}))
    with pytest.raises(InputError, match="upgrade pumpsched"):
        pumpsched.load_result(newer)
    with pytest.raises(InputError, match="upgrade pumpsched"):
        pumpsched.evaluate(CONFIG, format_version=2, key_of_the_future=1)
