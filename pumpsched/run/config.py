"""The config of one run, and how a file, the catalogue and the caller's options combine into it."""

import os
import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from pumpsched.algorithms.registry import ALGORITHMS
from pumpsched.errors import InputError, suggestion
from pumpsched.files.yaml_file import read_yaml
from pumpsched.network.catalogue import catalogue
from pumpsched.problem.option_values import EVERY, TABLE_SUFFIXES, NotNegative, Positive
from pumpsched.problem.options import ProblemOptions
from pumpsched.representations import REPRESENTATIONS
from pumpsched.run.first_keys import drop_unused_later_keys
from pumpsched.run.presets import PRESETS, keep_preset_for_the_rest, preset_keys
from pumpsched.tariff.options import TariffOptions

FORMAT_VERSION = 1
_GROUPS = ("constraints", "audit", "model", "demand", "settings", "representation_settings")
_PATHS = ("network", "warm_start", "out", "demand.forecast")
_PRICE_FILE = re.compile(r"tariff(\..+)?\.file")
_CONFIG_SUFFIXES = (".yaml", ".yml")
_NAMES: dict[str, Mapping[str, Any]] = {
    "algorithm": ALGORITHMS,
    "representation": REPRESENTATIONS,
    "preset": PRESETS,
}


class Config(ProblemOptions):
    format_version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    network: str
    algorithm: str | None = None
    settings: dict[str, Any] = {}
    representation: str | None = None
    representation_settings: dict[str, Any] = {}
    seed: Annotated[int, Field(ge=0)] = 1
    evaluations: Annotated[int, Field(gt=0)] | None = None
    time_limit: Positive | None = None
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    warm_start: Path | None = None
    change_cost: NotNegative = 0.03
    out: Path | None = None
    preset: str | None = None
    control_room: bool = False
    water_age: bool = False

    @field_validator("algorithm", "representation", "preset")
    @classmethod
    def _known_name(cls, name: str | None, info: Any) -> str | None:
        known = _NAMES[info.field_name]
        if name is not None and name.lower() not in known:
            raise ValueError(f"'{name}' is not known. {suggestion(name, known, most=20)}")
        return name and name.lower()

    def files(self) -> list[Path]:
        """The files that it reads, besides the network."""
        own = [path for path in (self.demand.forecast, self.warm_start) if isinstance(path, Path)]
        own += [self.initial_levels] if isinstance(self.initial_levels, Path) else []
        return [*(self.tariff.files() if self.tariff else []), *own]

    def as_json(self) -> dict[str, Any]:
        """Defaults and the preset's keys included, so that it repeats the run if those change."""
        data = self.model_dump(mode="json", exclude={"out", "tariff", "pumps"})
        data["tariff"] = self.tariff and self.tariff.model_dump(mode="json", exclude_defaults=True)
        data["pumps"] = self.pumps and {
            name: own.model_dump(mode="json", exclude_unset=True)
            for name, own in self.pumps.items()
        }
        data["constraints"]["no_worse"] = list(self.constraints.eased) or False
        drop_unused_later_keys(data, self, preset_keys(self.preset, data))
        return data


def is_config(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _CONFIG_SUFFIXES


def resolve_config(
    source: str | os.PathLike[str] | Mapping[str, Any], options: Mapping[str, Any]
) -> Config:
    """The preset, the catalogue's config, the file or mapping, then `options`, later winning."""
    label, layers = "options", [options]
    if isinstance(source, Mapping):
        layers.insert(0, source)
    elif is_config(source):
        label = os.fspath(source)
        layers.insert(0, anchored(read_yaml(Path(source)), Path(source).parent, label))
    else:
        layers.insert(0, {"network": source})
    network = next((layer["network"] for layer in reversed(layers) if "network" in layer), None)
    if isinstance(network, str) and network in catalogue():
        layers.insert(0, catalogue()[network].config)
    data = _merged(layers, label)
    if preset := preset_keys(data.get("preset"), data):
        data = _merged([preset, *layers], label)
        keep_preset_for_the_rest(data, preset)
    if isinstance(network, os.PathLike):
        data["network"] = str(Path(network).absolute() if str(network) in catalogue() else network)
    # Before all else, since a newer format may have keys that are not known here.
    if str(version := data.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(
            f"{label}: format_version: this release reads version {FORMAT_VERSION}, "
            f"not {version}; upgrade pumpsched"
        )
    return Config.parse(anchored(data, Path(), label), label)


def _merged(layers: list[Mapping[str, Any]], label: str) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            set_key(data, key, value, label)
    return data


def anchored(data: Mapping[str, Any], folder: Path, label: str) -> dict[str, Any]:
    """The config's keys with their paths made absolute from `folder`."""

    def absolute(path: Any) -> Any:
        is_path = isinstance(path, str | os.PathLike)
        return os.path.abspath(folder / os.path.expanduser(path)) if is_path else path  # noqa: PTH100, PTH111

    result = dict(data)
    for key, value in data.items():
        named = key == "network" and isinstance(value, str) and value in catalogue()
        measured = key == "initial_levels" and str(value).lower().endswith(TABLE_SUFFIXES)
        if (measured or key in _PATHS or _PRICE_FILE.fullmatch(str(key))) and not named:
            result[key] = absolute(value)
        elif key == "demand" and isinstance(value, Mapping) and "forecast" in value:
            result[key] = {**value, "forecast": absolute(value["forecast"])}
        elif key == "tariff" and value is not None:
            result[key] = _tariff(value, label).relative_to(folder.absolute())
    return result


def set_key(data: dict[str, Any], key: str, value: Any, label: str) -> None:
    """A dotted key sets one value in place. A group of keys is merged; all else is replaced."""
    *parents, last = str(key).split(".")
    for depth, name in enumerate(parents):
        data[name] = _as_mapping(parents[: depth + 1], data.get(name), label)
        data = data[name]
    if not parents and last in _GROUPS and isinstance(value, Mapping):
        data[last] = {**_as_mapping([last], data.get(last), label), **deepcopy(dict(value))}
    else:
        data[last] = value


def _as_mapping(path: list[str], value: Any, label: str) -> dict[str, Any]:
    """The long form of a value, so that one key can be set and the rest keep their meaning."""
    if path == ["tariff"] and value is not None:
        return _tariff(value, label).model_dump(exclude_defaults=True)
    if isinstance(value, Mapping):
        return {str(key): inner for key, inner in value.items()}
    if path == ["pumps"]:
        names = [EVERY] if value is None else value if isinstance(value, list | tuple) else [value]
        return {str(name): {} for name in names}
    return {} if value is None or path[-1] == "end_level" else {EVERY: value}


def _tariff(value: Any, label: str) -> TariffOptions:
    return TariffOptions.parse(value, f"{label}: tariff")


def missing_network(path: Path) -> InputError:
    hint = suggestion(path.name, catalogue()) if not path.suffix else ""
    return InputError(f"{path}: no such file{f', and no such network. {hint}' if hint else '.'}")
