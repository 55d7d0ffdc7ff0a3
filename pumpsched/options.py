"""The base of every group of options, and the wording of their errors."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pumpsched.errors import InputError, suggestion


class Options(BaseModel):
    """Immutable options that reject unknown keys and suggest the nearest known one."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _reject_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    hint = suggestion(str(key), cls.model_fields, most=30)
                    raise ValueError(f"unknown key '{key}'. {hint}")
        return data

    @classmethod
    def parse(cls, data: Any, source: str) -> Self:
        """Validate `data`, or raise one InputError naming `source` and the key at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{source}: {_explain(error, data)}") from None


def _explain(error: ValidationError, data: Any) -> str:
    """A union reports one fault per member: tell the deepest, and prefer our own words."""
    faults = [(_path_in(data, fault["loc"]), fault) for fault in error.errors()]
    path, fault = max(faults, key=lambda pair: (len(pair[0]), pair[1]["type"] == "value_error"))
    if fault["type"] == "value_error":
        cause = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "missing":
        cause = f"'{fault['loc'][-1]}' is missing"
    else:
        expected = fault["msg"].split(" or instance of")[0]
        cause = f"{expected[0].lower()}{expected[1:]} (found {repr(fault['input'])[:60]})"
    return f"{'.'.join(path)}: {cause}" if path else cause


def _path_in(data: Any, location: tuple[int | str, ...]) -> list[str]:
    """The parts of pydantic's location that are the user's own keys."""
    path = []
    for part in location:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            path.append(str(part))
            data = data[part]
    return path
