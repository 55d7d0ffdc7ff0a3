"""What one run of the horizon leaves behind."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pumpsched.network.model import Floats
from pumpsched.simulation.codes import UNBALANCED_WARNING


class Warned(NamedTuple):
    step: int
    code: int
    links: tuple[str, ...]
    """The pumps or valves at fault, where the warning is about them."""


class Watch(NamedTuple):
    """What to record besides power and tanks."""

    nodes: tuple[str, ...] = ()
    """Their pressure is read at every step."""
    nodes_on_warning: tuple[str, ...] = ()
    """Their limit is zero, which EPANET's own warning guards: read only when it warns."""
    links: tuple[str, ...] = ()
    """Their state is read at every step, unless a schedule already tells it."""
    sources: tuple[str, ...] = ()
    """Reservoirs whose outflow is read."""
    high_nodes: tuple[str, ...] = ()
    """They have a highest pressure to keep."""
    flows: tuple[str, ...] = ()
    velocities: tuple[str, ...] = ()


def _unwatched() -> Floats:
    return np.empty((0, 0))


@dataclass(slots=True)
class Trace:
    """One row per hydraulic step. The last row is the end of the run and lasts no time."""

    times: NDArray[np.int64]
    durations: NDArray[np.int64]
    power: Floats
    """kW, a column per pump of the network."""
    levels: Floats
    inflows: Floats
    """Volume per second, a column per tank."""
    pressures: Floats
    """A column per watched node."""
    warnings: list[Warned]
    warning_pressures: Floats
    """A row per warning, a column per node that is watched on warnings."""
    settings: Floats | None
    """A column per watched link: 0 when off, else its speed or setting, or -1 when just open."""
    halt: str | None
    """Why the run ended early, if it did."""
    sources: tuple[str, ...] = ()
    source_flows: Floats = field(default_factory=_unwatched)
    """Volume per second leaving each of `sources`."""
    high_pressures: Floats = field(default_factory=_unwatched)
    flows: Floats = field(default_factory=_unwatched)
    """In the file's unit. This and its neighbours have a column for each name in the Watch."""
    velocities: Floats = field(default_factory=_unwatched)

    @property
    def unbalanced_steps(self) -> int:
        """EPANET found no solution at these, so their flows and power are arbitrary."""
        return sum(warned.code == UNBALANCED_WARNING for warned in self.warnings)
