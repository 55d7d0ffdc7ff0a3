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


def holds(loaded, stored):
    """Whether every stored value, at any depth, is in `loaded`."""
    if isinstance(stored, dict):
        return all(key in loaded and holds(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(loaded) == len(stored) and all(map(holds, loaded, stored))
    return loaded == stored


@pytest.mark.parametrize("name", ["result_v1.json", "result_v1_operator.json"])
def test_a_stored_result_loses_no_value_and_is_written_again(name, tmp_path):
    """The second has the fields that were added later within the same version."""
    path = RESULT.with_name(name)
    again = pumpsched.load_result(pumpsched.load_result(path).write(tmp_path))
    assert holds(again.to_dict(), json.loads(path.read_text("utf-8")))


def test_a_result_without_a_net_saving_leads_with_its_saving_and_claims_no_more():
    result = pumpsched.load_result(RESULT)
    assert result.net_saving is None and result.saving == STORED["saving"]
    for text in (str(result), result.to_html(standalone=False)):
        assert f"{abs(STORED['saving']):.2f}" in text
        assert "net of stored water" not in text and "Net " not in text


def test_the_stored_config_is_still_understood():
    files = {"network": DATA / "networks/base.inp", "tariff": DATA / "tariffs/plain.csv"}
    assert pumpsched.evaluate(STORED["config"] | files, SCHEDULE).cost == approx(STORED["cost"])


def test_newer_versions_are_refused(tmp_path):
    (newer := tmp_path / "result.json").write_text(json.dumps(STORED | {"format_version": 2}))
    with pytest.raises(InputError, match="upgrade pumpsched"):
        pumpsched.load_result(newer)
    with pytest.raises(InputError, match="upgrade pumpsched"):
        pumpsched.evaluate(CONFIG, format_version=2, key_of_the_future=1)
