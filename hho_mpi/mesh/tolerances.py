"""How near is near enough. Each is a share of a local length, so units do not matter."""

import numpy as np

from hho_mpi.arrays import Floats

NEGLIGIBLE = 1e-10  # a warp, an edge or a thickness that counts as none
JOIN = 1e-4  # a gap that is closed, between points or between faces


def round_off(points: Floats) -> Floats:
    """The length that is lost in the last digits of each point's coordinates."""
    return 16 * np.finfo(float).eps * np.abs(points).max(axis=-1)
