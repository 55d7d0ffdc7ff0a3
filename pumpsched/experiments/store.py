"""An experiment's folder: the list of its runs, and a file for each that has ended.

Every file is replaced in one step, and a run's file is named by all that decides its content.
So a killed command leaves nothing half done, and two commands at once need no lock.
"""

from pathlib import Path

from pumpsched.errors import InputError
from pumpsched.experiments.axes import Label
from pumpsched.experiments.grid import Experiment
from pumpsched.experiments.outcome import FORMAT_VERSION, Outcome
from pumpsched.files.output import write_atomically
from pumpsched.results.records import Record
from pumpsched.results.stored import read_stored

INDEX = "experiment.json"
RUNS = "runs"


class Listed(Record):
    key: str
    labels: dict[str, Label]
    network: str
    algorithm: str | None
    representation: str | None
    seed: int


class Index(Record):
    """The stored format of experiment.json."""

    format_version: int = FORMAT_VERSION
    name: str
    axes: dict[str, list[Label]]
    problem_axes: list[str] = []
    runs: list[Listed]


def index_of(experiment: Experiment) -> Index:
    runs = [
        Listed(
            key=run.task.key,
            labels=run.labels,
            network=run.network,
            **{key: run.task.config[key] for key in ("algorithm", "representation", "seed")},
        )
        for run in experiment.runs
    ]
    return Index(
        name=experiment.name, axes=experiment.axes, problem_axes=experiment.problem_axes, runs=runs
    )


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def begin(self, index: Index) -> None:
        path = self.folder / INDEX
        if path.exists() and not read_stored(Index, path, FORMAT_VERSION):
            raise InputError(f"{path}: pumpsched did not write this; choose another output folder")
        try:
            (self.folder / RUNS).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.folder / RUNS}: cannot write here ({error.strerror})"
            ) from None
        write_atomically(path, index.model_dump_json())

    def index(self) -> Index:
        if not (index := read_stored(Index, self.folder / INDEX, FORMAT_VERSION)):
            raise InputError(f"{self.folder}: this is not the folder of an experiment")
        return index

    def get(self, key: str) -> Outcome | None:
        """A file that is damaged counts as missing."""
        return read_stored(Outcome, self.folder / RUNS / f"{key}.json", FORMAT_VERSION)

    def put(self, key: str, outcome: Outcome) -> None:
        """A failure does not replace the figures that another command has stored meanwhile."""
        if outcome.figures or not ((stored := self.get(key)) and stored.figures):
            write_atomically(self.folder / RUNS / f"{key}.json", outcome.model_dump_json())

    def outcomes(self, index: Index) -> dict[str, Outcome]:
        return {run.key: outcome for run in index.runs if (outcome := self.get(run.key))}
