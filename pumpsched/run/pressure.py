"""The pressure that customers get, and where a plan takes it away."""

from typing import NamedTuple

import numpy as np

from pumpsched.clock import format_time
from pumpsched.network.model import Floats, Network
from pumpsched.results.comparison import CUT_OFF, PressureRecord
from pumpsched.simulation.readings import Readings

SERVICE_METRES = 20.0
"""The pressure that utilities commonly promise, and that the operator preset keeps."""

# A loss counts from here, in metres: a model's pressures are seldom known more closely.
_LEAST_LOSS_METRES = 2.0
# Above the service pressure, customers notice a loss of about this share.
_NOTICED_SHARE = 0.25
_PER_METRE = {"m": 1.0, "ft": 3.28084, "psi": 1.42159, "kPa": 9.80185, "bar": 0.0980185}


class Loss(NamedTuple):
    node: str
    lowest: float
    own_lowest: float

    @property
    def cut_off(self) -> bool:
        return self.lowest < CUT_OFF


def pressure_record(
    network: Network, readings: Readings, followed: str | None = None
) -> PressureRecord | None:
    names, lowest = network.demand_nodes, readings.lowest
    if not np.isfinite(lowest).any():
        return None
    worst, service = int(lowest.argmin()), SERVICE_METRES * _PER_METRE[network.units.pressure]
    columns = {followed: names.index(followed)} if followed else {}
    return PressureRecord(
        lowest=round(lowest[worst], 4),
        node=names[worst],
        time=format_time(int(readings.lowest_at[worst])),
        service=round(service, 2),
        low_nodes={
            names[at]: round(lowest[at], 2) for at in lowest.argsort() if lowest[at] < service
        },
        series=_listed(readings.pressures.min(1)),
        nodes={name: _listed(readings.pressures[:, at]) for name, at in columns.items()},
    )


def serious_losses(network: Network, plan: Readings, own: Readings) -> list[Loss]:
    """The nodes whose lowest pressure is well below the own controls', the worst first."""
    metre = _PER_METRE[network.units.pressure]
    return [
        loss
        for loss in losses(network, plan, own)
        if loss.own_lowest - loss.lowest >= _LEAST_LOSS_METRES * metre
        and loss.lowest < max(SERVICE_METRES * metre, (1 - _NOTICED_SHARE) * loss.own_lowest)
    ]


def losses(network: Network, plan: Readings, own: Readings) -> list[Loss]:
    """Every node whose lowest pressure is less under the plan, the greatest loss first."""
    lower = np.flatnonzero(np.isfinite(own.lowest) & (plan.lowest < own.lowest))
    found = (
        Loss(network.demand_nodes[at], float(plan.lowest[at]), float(own.lowest[at]))
        for at in lower
    )
    return sorted(found, key=lambda loss: loss.lowest - loss.own_lowest)


def _listed(pressures: Floats | np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else round(value, 2) for value in pressures.tolist()]
