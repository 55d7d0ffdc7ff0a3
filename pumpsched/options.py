"""The base of every group of options, and the wording of their errors."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pumpsched.errors import InputError, suggestion

_SAME_KEY = 0.8
"""The likeness from which a key of another group is suggested: a slip of a letter or two."""


def is_pandas(value: object, kind: str) -> bool:
    """Without importing pandas, which is slow to load."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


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
                    raise ValueError(f"unknown key '{key}'. {cls.key_suggestion(str(key))}")
            return {key: cls._plain(key, value) for key, value in data.items()}
        return data

    @classmethod
    def _plain(cls, key: str, value: Any) -> Any:
        """A pandas Series serves wherever a mapping by ID does."""
        if is_pandas(value, "Series"):
            kind = cls.model_fields[key].annotation
            if dict in map(get_origin, (kind, *get_args(kind))):
                if not value.index.is_unique:
                    twice = value.index[value.index.duplicated()][0]
                    raise ValueError(f"{key}: the Series has '{twice}' more than once")
                return value.to_dict()
        return value

    @classmethod
    def key_suggestion(cls, key: str, also: Iterable[str] = ()) -> str:
        """The nearest key, which may be in a group further down."""
        paths = {name: name for name in (*cls.model_fields, *also)}
        inner = (
            f"{name}.{path}"
            for name, field in cls.model_fields.items()
            for path in _keys_in(field.annotation)
        )
        own = list(paths)
        for path in sorted(inner, key=lambda path: path.count(".")):
            paths.setdefault(path.rpartition(".")[2], path)
        nearest = get_close_matches(key.lower(), paths, n=1, cutoff=_SAME_KEY)
        return f"Did you mean '{paths[nearest[0]]}'?" if nearest else suggestion(key, own, most=30)

    @classmethod
    def parse(cls, data: Any, source: str) -> Self:
        """Validate `data`, or raise one InputError naming `source` and the key at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{source}: {_explain(error, data)}") from None


def _keys_in(kind: Any) -> Iterator[str]:
    """The keys of the groups of options that a field may hold."""
    if get_origin(kind) is dict:
        yield from (f"ID.{key}" for key in _keys_in(get_args(kind)[1]))
    elif get_origin(kind):
        yield from (key for member in get_args(kind) for key in _keys_in(member))
    elif isinstance(kind, type) and issubclass(kind, Options):
        yield from kind.model_fields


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
