"""The `grid` of an experiment, read into axes whose points each set some config keys."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pumpsched.errors import InputError
from pumpsched.problem.options import ProblemOptions
from pumpsched.run.config import Config, anchored

MOST_RUNS = 1_000_000
FOR_ALL_RUNS = (
    "grid",
    "out",
    "workers",
    "scheduler",
    "format_version",
    "run_timeout",
    "redo_outdated",
)
"""Keys of the experiment as a whole, which cannot vary from run to run."""

_NEVER_MAPPINGS = ("network", "algorithm", "representation")
_RANGE = re.compile(r"(\d{1,18})\s*\.\.\s*(\d{1,18})")

Label = str | int | float


@dataclass(frozen=True)
class Point:
    label: Label
    keys: dict[str, Any]


def is_key(name: str) -> bool:
    return name.split(".")[0] in Config.model_fields


def changes_problem(points: list[Point]) -> bool:
    """Whether an axis changes what is asked for, and not only how it is searched for."""
    asked = {"network", "preset", *ProblemOptions.model_fields} - {"ranking", "simulator", "audit"}
    return any(key.split(".")[0] in asked for point in points for key in point.keys)


def read_axis(name: str, given: Any, folder: Path, source: str) -> list[Point]:
    """A list of values, a range such as 1..25, or a mapping of names to values or to cases."""
    place = f"{source}: grid.{name}"
    if isinstance(given, Mapping):
        points = [Point(str(case), _keys(name, value, place)) for case, value in given.items()]
    elif not is_key(name):
        raise _unknown_key(name, place)
    elif name == "network":
        points = _networks(values_of(given, place), folder, place)
    else:
        points = [Point(label_of(value), {name: value}) for value in values_of(given, place)]
    if not points:
        raise InputError(f"{place}: give at least one value")
    for label, count in Counter(point.label for point in points).items():
        if count > 1:
            raise InputError(f"{place}: {label} is listed {count} times")
    for key in {key for point in points for key in point.keys}.intersection(FOR_ALL_RUNS):
        raise InputError(f"{place}: '{key}' belongs to the whole experiment; set it outside `grid`")
    return [Point(point.label, anchored(point.keys, folder, place)) for point in points]


def values_of(given: Any, place: str) -> list[Any]:
    if isinstance(given, str) and (ends := _RANGE.fullmatch(given.strip())):
        given = range(int(ends[1]), int(ends[2]) + 1)
    if isinstance(given, range) and len(given) > MOST_RUNS:
        raise InputError(f"{place}: more than the limit of {MOST_RUNS:,} runs")
    if hasattr(given, "tolist"):
        given = given.tolist()
    return list(given) if isinstance(given, list | tuple | range) else [given]


def label_of(value: Any) -> Label:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    # pandas would read "null" back from a CSV as a missing value.
    return "none" if value is None else json.dumps(value, default=str, ensure_ascii=False)


def is_glob(network: Any, folder: Path) -> bool:
    """A file whose own name has brackets in it is that file."""
    if not isinstance(network, str | os.PathLike):
        return False
    return bool(re.search(r"[*?[]", os.fspath(network))) and not (folder / network).exists()


def _keys(axis: str, value: Any, place: str) -> dict[str, Any]:
    if is_key(axis) and not (axis in _NEVER_MAPPINGS and isinstance(value, Mapping)):
        return {axis: value}
    if value is not None and not isinstance(value, Mapping):
        raise _unknown_key(axis, place)
    return {str(key): inner for key, inner in (value or {}).items()}


def _unknown_key(name: str, place: str) -> InputError:
    if name in FOR_ALL_RUNS:
        return InputError(f"{place}: it belongs to the whole experiment; set it outside `grid`")
    hint = Config.key_suggestion(name)
    return InputError(
        f"{place}: unknown key '{name}'. {hint} An axis with a name of your own needs named "
        "cases, such as {high: {demand.scale: 1.1}}."
    )


def _networks(values: list[Any], folder: Path, place: str) -> list[Point]:
    """Each is called by its file's stem, or by its path where two stems are the same."""
    networks = list(_expanded(values, folder, place))
    stems = Counter(Path(network).stem for network in networks)
    return [
        Point(stem if stems[stem := Path(name).stem] == 1 else str(name), {"network": name})
        for name in networks
    ]


def _expanded(values: list[Any], folder: Path, place: str) -> Iterator[str | os.PathLike[str]]:
    for value in values:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{place}: expected an .inp file, a glob or a name, not {value!r:.60}")
        if not is_glob(value, folder):
            yield value
            continue
        pattern = os.path.expanduser(value)  # noqa: PTH111
        found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if not (files := [Path(name) for name in sorted(found) if (folder / name).is_file()]):
            raise InputError(f"{place}: no file matches {folder / pattern}")
        yield from files
