"""Setting the surrogate's pressures right by the real runs."""

import numpy as np

from pumpsched.auto.model.sampler import Slopes
from pumpsched.auto.params import PARAMS
from pumpsched.auto.polish.linearization import (
    Linearization,
)
from pumpsched.network.model import Floats


def margin_offsets(
    linear: Linearization, slopes: list[Slopes], missed: dict[int, float], wanted: Floats
) -> Floats:
    """For each segment and node, what to add to the sampled margin to make it the real one.

    A node that the real runs keep is never asked to rise. One that they miss must rise by
    what they miss it by, and by `wanted` more, whatever the surrogate makes of it.
    """
    lowest = np.array(
        [
            base.margins + ((linear.fills[at : at + 2] - state.fills) @ own.margins.T).min(0)
            for at, (base, state, own) in enumerate(
                zip(linear.bases, linear.states, slopes, strict=True)
            )
        ]
    )
    offsets = np.maximum(-wanted, -lowest)
    for at, amount in missed.items():
        shift = (
            -amount - lowest[:, at].min() if amount < PARAMS.polish.calibrated_miss_pressure else 0
        )
        offsets[:, at] = shift - wanted[at]
    return offsets
