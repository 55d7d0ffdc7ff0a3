"""The config keys for flows, daily volumes and groups of pumps."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pumpsched.options import Options
from pumpsched.problem.option_values import Count, Duration, NotNegative, Signed, Windows, listed


class _Band(Options):
    min: Signed | None = None
    max: Signed | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"the bounds are reversed: {self.min:g} is above {self.max:g}")
        return self


class FlowOptions(_Band):
    window: Windows = ("00:00-24:00",)


class VolumeOptions(_Band):
    min: NotNegative | None = None
    max: NotNegative | None = None
    of: Literal["link", "source"] | None = None
    """Needed only where a link and a reservoir share the ID."""


class GroupOptions(Options):
    pumps: Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)]
    min_running: Count = 0
    max_running: Count | None = None
    start_gap: Duration | None = None

    @field_validator("start_gap", mode="before")
    @classmethod
    def _has_a_unit(cls, gap: Any) -> Any:
        if gap is not None and str(gap).strip().replace(".", "", 1).isdigit():
            raise ValueError(f"give {gap} a unit, such as {gap}min")
        return gap

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if len(set(self.pumps)) < len(self.pumps):
            raise ValueError("a pump is named twice")
        if self.min_running > len(self.pumps):
            raise ValueError(f"min_running is above the number of pumps, {len(self.pumps)}")
        if self.max_running is not None and self.min_running > self.max_running:
            raise ValueError("min_running is above max_running")
        return self


def _is_pair(value: Any) -> bool:
    is_list = isinstance(value, list | tuple)
    return is_list and not any(isinstance(part, Mapping | list | tuple) for part in value)


def _band(value: Any) -> Any:
    if isinstance(value, Mapping | _Band):
        return value
    if not _is_pair(value) or len(value) != 2:
        raise ValueError(f"{value!r} is not a band, such as [10, 40] or {{max: 40}}")
    return {"min": value[0], "max": value[1]}


def _bands(value: Any) -> Any:
    several = isinstance(value, list | tuple) and not _is_pair(value)
    return [_band(part) for part in (value if several else [value])]


def _named(value: Any) -> Any:
    """Groups in a list, or one on its own, are numbered."""
    if isinstance(value, Mapping) and isinstance(value.get("pumps"), list | tuple):
        value = [value]
    if isinstance(value, list | tuple):
        return {str(number): group for number, group in enumerate(value, 1)}
    return value


Flows = dict[str, Annotated[tuple[FlowOptions, ...], BeforeValidator(_bands)]]
Volumes = dict[str, Annotated[VolumeOptions, BeforeValidator(_band)]]
Groups = Annotated[dict[str, GroupOptions], BeforeValidator(_named)]
