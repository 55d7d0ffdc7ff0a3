import pytest
from pydantic import ValidationError

from pumpsched.errors import InputError
from pumpsched.options import Options


class Limits(Options):
    max_starts: int = 3
    min_pressure: float | dict[str, float] = 0


class Settings(Options):
    network: str
    limits: Limits = Limits()
    pumps: list[str] = []
    strict: bool = True


def test_spellings_are_converted_only_where_a_number_or_a_flag_is_wanted():
    data = {"network": "no", "pumps": ["010", 9], "strict": "no", "limits": {"min_pressure": "1e1"}}
    parsed = Settings.parse(data, "run.yaml")
    assert (parsed.network, parsed.pumps) == ("no", ["010", "9"])
    assert (parsed.strict, parsed.limits.min_pressure) == (False, 10)
    with pytest.raises(ValidationError, match="frozen"):
        parsed.network = "other"


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_start": 1}, "limits: unknown key 'max_start'. Did you mean 'max_starts'"),
        ({"zzz": 1}, "limits: unknown key 'zzz'. The choices are max_starts, min_pressure"),
        ({"max_starts": "few"}, "limits.max_starts: .*integer.*found 'few'"),
        ({"min_pressure": {"J1": "high"}}, "limits.min_pressure.J1: .*number"),
        ({"min_pressure": "inf"}, "limits.min_pressure: .*finite"),
    ],
)
def test_errors_name_the_source_and_the_key(limits, message):
    with pytest.raises(InputError, match=f"^run.yaml: {message}"):
        Settings.parse({"network": "a", "limits": limits}, "run.yaml")


def test_a_missing_key():
    with pytest.raises(InputError, match="run.yaml: 'network' is missing"):
        Settings.parse({}, "run.yaml")
