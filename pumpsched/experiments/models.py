"""WNTR models among an experiment's networks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pumpsched.network.edits import unused_name
from pumpsched.run.job import MODEL_SOURCE, is_model


class ModelFiles:
    """Saves each model as an .inp file, which then travels and is checksummed like any other."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[int, Path] = {}

    def replaced_in(self, value: Any) -> Any:
        if is_model(value):
            return self._saved(value)
        if isinstance(value, Mapping):
            return {key: self.replaced_in(inner) for key, inner in value.items()}
        if type(value) in (list, tuple):
            return type(value)(map(self.replaced_in, value))
        return value

    def _saved(self, model: Any) -> Path:
        from pumpsched.simulation.reference import text_of_model

        if id(model) not in self._paths:
            name = unused_name("model", [path.stem for path in self._paths.values()])
            path = self._paths[id(model)] = self._folder / f"{name}.inp"
            path.write_bytes(text_of_model(model, MODEL_SOURCE).to_bytes())
        return self._paths[id(model)]
