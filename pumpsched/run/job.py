"""A config with its files read: the problem, its baseline, and the facts that identify both."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import Any

from pumpsched.errors import InputError
from pumpsched.network.catalogue import catalogue
from pumpsched.network.document import InpFile
from pumpsched.problem.audit import Audit, audit
from pumpsched.problem.build import build_with_baseline
from pumpsched.problem.problem import Problem
from pumpsched.run.config import Config, is_config, missing_network, resolve_config
from pumpsched.run.measured_levels import with_measured_levels

MODEL_SOURCE = "WaterNetworkModel"

Source = Any
"""An .inp path, a catalogue name, a config's path, a config as a mapping, or a WNTR model."""


@dataclass(frozen=True)
class Job:
    config: Config
    file: InpFile
    """As the user gave it."""
    problem: Problem
    inputs: tuple[Path, ...]
    notice: str
    started: float

    @cached_property
    def baseline(self) -> Audit:
        return audit(self.problem, None)

    @cached_property
    def checksums(self) -> dict[str, str]:
        if self.file.source == MODEL_SOURCE:
            own = {self.file.source: hashlib.sha256(self.file.to_bytes()).hexdigest()}
        else:
            own = {}
        files = (path for path in self.inputs if path.is_file())
        return own | {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def is_model(source: object) -> bool:
    """Without importing WNTR, which is slow to load."""
    return any(kind.__name__ == "WaterNetworkModel" for kind in type(source).__mro__)


def network_path(config: Config) -> Path:
    if entry := catalogue().get(config.network):
        return entry.fetch()
    if not (path := Path(config.network)).exists():
        raise missing_network(path)
    return path


def load_job(source: Source, options: Mapping[str, Any]) -> Job:
    started = monotonic()
    inputs = [Path(source).absolute()] if is_config(source) else []
    if isinstance(source, str | os.PathLike | Mapping):
        config = resolve_config(source, options)
        inputs.append(network_path(config))
        file = InpFile.read(inputs[-1], config.model.encoding)
    elif is_model(source):
        from pumpsched.simulation.reference import text_of_model

        file = text_of_model(source, MODEL_SOURCE)
        config = resolve_config(file.source, options).model_copy(update={"network": file.source})
    else:
        raise InputError(
            "network: expected an .inp file, a catalogue name, a config or a WaterNetworkModel, "
            f"not {type(source).__name__}"
        )
    inputs += config.files()
    config, measured = with_measured_levels(config, file)
    entry = catalogue().get(config.network)
    name = config.network if entry else Path(config.network).stem
    problem, own = build_with_baseline(name, file, config)
    if entry and not problem.tariff.prices and not problem.tariff.currency:
        problem = replace(problem, tariff=replace(problem.tariff, currency=entry.currency))
    notice = f"{entry.notice if entry else ''} {measured}".strip()
    return _with_baseline(Job(config, file, problem, tuple(inputs), notice, started), own)


def changed_job(job: Job, changes: Mapping[str, Any]) -> Job:
    """The job with some config keys set anew, and its clock started again."""
    config = resolve_config(job.config.as_json(), changes)
    config = config.model_copy(update={"network": job.config.network})
    started = monotonic()
    problem, own = build_with_baseline(job.problem.name, job.file, config)
    currency = problem.tariff.currency or job.problem.tariff.currency
    problem = replace(problem, tariff=replace(problem.tariff, currency=currency))
    return _with_baseline(replace(job, config=config, problem=problem, started=started), own)


def _with_baseline(job: Job, own: Audit | None) -> Job:
    """Where setting the limits took a replay of the own controls, it is not done again."""
    if own:
        vars(job)["baseline"] = own
    return job
