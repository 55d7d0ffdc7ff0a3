"""An experiment's config, and the runs that its grid stands for."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from pydantic import Field

from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.errors import InputError, suggestion
from pumpsched.experiments.axes import (
    FOR_ALL_RUNS,
    MOST_RUNS,
    Label,
    Point,
    changes_problem,
    is_glob,
    is_key,
    read_axis,
    values_of,
)
from pumpsched.experiments.models import ModelFiles
from pumpsched.experiments.outcome import COLUMNS, SUMMARY_COLUMNS
from pumpsched.experiments.task import Packer, Task
from pumpsched.files.yaml_file import read_yaml
from pumpsched.network.catalogue import catalogue
from pumpsched.options import Options
from pumpsched.run.config import Config, anchored, is_config, resolve_config, set_key
from pumpsched.run.job import is_model

Source = str | os.PathLike[str] | Mapping[str, Any]


class Running(Options):
    """Where the runs are done and kept. None of this changes a result."""

    out: Path | None = None
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    scheduler: str | None = None
    run_timeout: Annotated[float, Field(gt=0)] | None = None
    """Seconds after which a run is given up."""
    redo_outdated: bool = False
    """Whether stored runs of an earlier revision of their algorithm are done again."""


class _Seed(Options):
    seed: Annotated[int, Field(ge=0)]


@dataclass(frozen=True)
class Run:
    labels: dict[str, Label]
    network: str
    """A catalogue name, or the file's name."""
    task: Task


@dataclass(frozen=True)
class Experiment:
    name: str
    axes: dict[str, list[Label]]
    problem_axes: list[str]
    runs: list[Run]
    running: Running
    inputs: list[Path]


def load_experiment(source: Source, options: Mapping[str, Any]) -> Experiment:
    """The config's keys, then each axis's in turn, then `options`, later winning."""
    if is_model(source):
        source = {"network": source}
    with TemporaryDirectory(prefix="pumpsched-") as folder:
        models = ModelFiles(Path(folder))
        return _load(models.replaced_in(source), models.replaced_in(options))


def _load(source: Source, options: Mapping[str, Any]) -> Experiment:
    if isinstance(source, Mapping):
        label, folder, data, inputs = "experiment", Path(), dict(source), []
    elif is_config(source):
        inputs = [Path(source)]
        label, folder, data = os.fspath(source), inputs[0].parent, read_yaml(inputs[0])
    else:
        raise InputError(f"{source}: an experiment is a .yaml config with a `grid`")
    options = dict(options)
    axes = _axes(data, options, folder, label)
    if prod(map(len, axes.values())) > MOST_RUNS:
        raise InputError(f"{label}: grid: more than the limit of {MOST_RUNS:,} runs")
    data, options = anchored(data, folder, label), anchored(options, Path(), label)
    running = {
        key: layer.pop(key)
        for layer in (data, options)
        for key in Running.model_fields
        if key in layer
    }
    packer = Packer()
    runs = list(_runs(data, axes, options, packer, label))
    return Experiment(
        name=Path(label).stem,
        axes={name: [point.label for point in points] for name, points in axes.items()},
        problem_axes=[name for name, points in axes.items() if changes_problem(points)],
        runs=runs,
        running=Running.parse(running, label),
        inputs=[*inputs, *packer.paths],
    )


def _axes(
    data: dict[str, Any], options: dict[str, Any], folder: Path, label: str
) -> dict[str, list[Point]]:
    """Takes the keys that make axes out of `data` and `options`."""
    axes: dict[str, list[Point]] = {}
    named = set()
    for name, given in _take_grid(data, folder, label).items():
        axes[name] = read_axis(name, given, folder, label)
        if isinstance(given, Mapping):
            named.add(name)
    pinned = {name: [options.pop(name)] for name in axes if name in options and is_key(name)}
    for name, given in (pinned | _take_grid(options, Path(), label)).items():
        if name in named and name not in pinned and not isinstance(given, Mapping):
            axes[name] = _chosen(axes[name], given, f"{label}: grid.{name}")
        else:
            axes[name] = read_axis(name, given, Path(), label)
    if not axes:
        raise InputError(f"{label}: there is no `grid`. Add one, such as grid: {{seed: 1..10}}")
    for name in axes:
        if name in (
            *COLUMNS,
            *SUMMARY_COLUMNS,
            "evaluations_used",
            "estimated_seconds",
        ) and not is_key(name):
            raise InputError(
                f"{label}: grid.{name}: the results have such a column; rename the axis"
            )
    return axes


def _take_grid(keys: dict[str, Any], folder: Path, label: str) -> dict[str, Any]:
    grid = keys.pop("grid", None) or {}
    if not isinstance(grid, Mapping):
        raise InputError(f"{label}: grid: expected keys with their values, such as seed: [1, 2]")
    grid = {str(name): given for name, given in grid.items()}
    for key in [key for key in keys if str(key).startswith("grid.")]:
        grid[key.removeprefix("grid.")] = keys.pop(key)
    if isinstance(keys.get("network"), list | tuple) or is_glob(keys.get("network"), folder):
        grid = {"network": keys.pop("network")} | grid
    return grid


def _chosen(cases: list[Point], names: Any, place: str) -> list[Point]:
    known = {str(case.label): case for case in cases}
    wanted = dict.fromkeys(map(str, values_of(names, place)))
    for name in wanted.keys() - known.keys():
        raise InputError(f"{place}: there is no case '{name}'. {suggestion(name, known)}")
    if not wanted:
        raise InputError(f"{place}: give at least one value")
    return [known[name] for name in wanted]


def _runs(
    data: Mapping[str, Any], axes: dict[str, list[Point]], options: Mapping[str, Any],
    packer: Packer, label: str,
) -> Iterator[Run]:  # fmt: skip
    """A config is resolved once for all of its seeds."""
    seeds = {
        point.label: _Seed.parse(point.keys, f"{label}: grid").seed
        for point in axes.get("seed", [])
    }
    others = {name: points for name, points in axes.items() if name != "seed"}
    for points in product(*others.values()):
        labels = {name: point.label for name, point in zip(others, points, strict=True)}
        where = ", ".join(f"{name}={value}" for name, value in labels.items())
        place = f"{label}, at {where}" if where else label
        config = _resolved([data, *(point.keys for point in points), options], place)
        task, network = packer.pack(config), Path(config.network).name
        if name := task.config["algorithm"]:
            ALGORITHMS[name].load().Settings.parse(config.settings, f"{place}: settings of {name}")
        if not seeds:
            yield Run(labels, network, task)
        for called, seed in seeds.items():
            yield Run(labels | {"seed": called}, network, task.changed(seed=seed))


def _resolved(layers: list[Mapping[str, Any]], place: str) -> Config:
    network = next((layer["network"] for layer in reversed(layers) if "network" in layer), None)
    if isinstance(network, str) and network in catalogue():
        layers = [catalogue()[network].config, *layers]
    data: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if not is_key(str(key)):
                hint = Config.key_suggestion(str(key), FOR_ALL_RUNS)
                raise InputError(f"{place}: unknown key '{key}'. {hint}")
            set_key(data, key, value, place)
    try:
        return resolve_config(data, {})
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix('options: ')}") from None
