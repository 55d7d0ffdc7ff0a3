"""Presets lie beneath the user's keys, and a stored config repeats its run."""

import pytest

import pumpsched
from pumpsched.run.config import resolve_config
from pumpsched.run.presets import PRESETS


def operator(**keys):
    return resolve_config("net.inp", {"preset": "operator", **keys})


def test_the_users_keys_override_a_presets_and_leave_the_rest():
    limits = operator(**{"constraints.min_run_hours": 2}).constraints
    assert (limits.min_run_hours, limits.min_rest_hours) == (2, 0.25)


def test_pumps_that_are_not_named_keep_the_presets_limit():
    limits = operator(constraints={"min_run_hours": {"P1": 2}}).constraints
    assert limits.min_run_hours == {"*": 0.5, "P1": 2}


def test_one_standard_can_be_changed_alone():
    standards = operator(constraints={"standards": {"reserve": "40%"}}).constraints.standards
    assert (standards.reserve, standards.pressure_metres) == (0.4, 20)


def test_a_preset_does_not_ease_what_the_user_has_set():
    assert operator().constraints.eased == ("warnings", "end_level", "max_starts")
    assert operator(
        constraints={"max_starts": 2, "end_level": "equal_start"}
    ).constraints.eased == ("warnings",)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_stored_config_repeats_itself_where_it_undoes_its_preset(preset):
    undone = {"whole_minutes": False, "round_the_clock": True, "flows": {"L1": [None, 3]}}
    config = resolve_config("net.inp", {"preset": preset, "constraints": undone})
    again = resolve_config(config.as_json(), {})
    assert again.as_json() == config.as_json()
    assert again.constraints.round_the_clock
    assert not again.constraints.whole_minutes


def test_a_later_key_is_stored_only_when_it_is_used():
    plain = resolve_config("net.inp", {}).as_json()
    assert "preset" not in plain
    assert list(plain["constraints"])[-2:] == ["demand_band", "no_worse"]
    assert plain["audit"] == {"require": True, "step": "60s"}
    assert operator().as_json()["audit"]["end_tolerance"] == 0


def test_an_unknown_preset_is_refused_with_the_nearest_name():
    with pytest.raises(pumpsched.InputError, match="preset: 'operater' is not known.*operator"):
        resolve_config("net.inp", {"preset": "operater"})
