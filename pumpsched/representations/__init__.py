"""The representations: ways to write a schedule as a genome, each with its operators."""

from collections.abc import Mapping
from typing import Any

from pumpsched.errors import InputError, suggestion
from pumpsched.problem.problem import Problem
from pumpsched.representations.absolute import Absolute
from pumpsched.representations.base import Representation
from pumpsched.representations.binary import Binary
from pumpsched.representations.count import Count
from pumpsched.representations.level import Level
from pumpsched.representations.relative import Relative
from pumpsched.representations.speed import Speed

REPRESENTATIONS: dict[str, type[Representation]] = {
    "binary": Binary,
    "absolute": Absolute,
    "relative": Relative,
    "level": Level,
    "count": Count,
    "speed": Speed,
}


def build_representation(
    name: str, problem: Problem, settings: Mapping[str, Any]
) -> Representation:
    if name not in REPRESENTATIONS:
        hint = suggestion(name, REPRESENTATIONS)
        raise InputError(f"representation: '{name}' is not known. {hint}")
    kind = REPRESENTATIONS[name]
    return kind(problem, kind.Settings.parse(settings, f"representation_settings of '{name}'"))
