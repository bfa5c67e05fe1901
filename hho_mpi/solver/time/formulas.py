"""The polynomial through earlier states, as weights on them. Times come newest first."""

import math
from collections.abc import Sequence

import numpy as np

from hho_mpi.arrays import Floats


def value_weights(times: Sequence[float], time: float) -> Floats:
    """Of its value at `time`."""
    return np.array(
        [
            math.prod((time - other) / (own - other) for other in times if other != own)
            for own in times
        ]
    )


def slope_weights(times: Sequence[float]) -> Floats:
    """Of its derivative at the newest time: the backward difference formula."""
    inverse_gaps = 1 / (times[0] - np.array(times[1:]))
    return np.append(inverse_gaps.sum(), -inverse_gaps * value_weights(times[1:], times[0]))
