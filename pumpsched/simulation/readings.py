"""A replay that reads every link and every customer, which is too slow to do during a search."""

from collections.abc import Sequence
from ctypes import byref, c_long
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pumpsched.network.document import InpFile
from pumpsched.network.model import Floats, Network
from pumpsched.simulation import codes
from pumpsched.simulation.project import Gauge, Project


@dataclass(frozen=True)
class Readings:
    """Steps that EPANET could not balance are left out, since their values are arbitrary."""

    forward: Floats
    """The volume that each link carried from its start to its end."""
    backward: Floats
    lifts: Floats
    """The head across each pump at the start."""
    lowest: Floats
    """Each demand node's lowest pressure. Infinite if no step was sound."""
    lowest_at: NDArray[np.int64]
    pressures: NDArray[np.float32]
    """A row for each step that was asked for, a column per demand node. NaN where unsound."""


def take_readings(
    file: InpFile, network: Network, steps: Sequence[tuple[int, bool]], at: Sequence[int]
) -> Readings:
    """Run a file again, given each step's length and soundness. Pressures are kept `at` some."""
    nodes, links = network.nodes, network.links
    ends = [end for pump in network.pumps for end in (links[pump.id].start, links[pump.id].end)]
    forward, backward = np.zeros(len(links)), np.zeros(len(links))
    lowest = np.full(len(network.demand_nodes), np.inf)
    lowest_at = np.zeros(len(lowest), np.int64)
    rows = {step: row for row, step in enumerate(at)}
    kept = np.full((len(rows), len(lowest)), np.nan, np.float32)
    with Project(file, network.epanet_version) as project:
        gauge = Gauge(
            project,
            [(link.number, codes.FLOW) for link in links.values()],
            [(nodes[name].number, codes.PRESSURE) for name in network.demand_nodes],
        )
        heads = Gauge(project, nodes=[(nodes[name].number, codes.HEAD) for name in ends])
        flows, pressures = gauge.values[: len(links)], gauge.values[len(links) :]
        library, seconds = project.library, c_long()
        library.EN_initH(project.handle, codes.INIT_FLOWS)
        for step, (duration, sound) in enumerate(steps):
            code = library.EN_runH(project.handle, byref(seconds))
            if code >= codes.FIRST_ERROR:
                break
            if not step:
                heads.read()
            gauge.read()
            if sound and np.isfinite(gauge.values).all():
                forward += np.maximum(flows, 0) * duration
                backward -= np.minimum(flows, 0) * duration
                lowest_at[pressures < lowest] = seconds.value
                np.minimum(lowest, pressures, out=lowest)
                if step in rows:
                    kept[rows[step]] = pressures
            library.EN_nextH(project.handle, byref(seconds))
    volume = network.units.volume_per_second
    lifts = np.nan_to_num(heads.values[1::2] - heads.values[::2], posinf=0, neginf=0)
    return Readings(forward * volume, backward * volume, lifts, lowest, lowest_at, kept)
