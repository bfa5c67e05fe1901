"""Splitting the cells of a mesh that was not cut from a grid, on rank 0."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import WholeMesh


def can_split(whole: WholeMesh) -> Booleans:
    """(cell,). No shape has a split yet, so only the degree can rise."""
    return np.zeros(whole.mesh.cell_count, bool)


def refine(whole: WholeMesh, marked: Booleans, case: Case) -> tuple[WholeMesh, Integers]:
    """Also gives each new cell's parent."""
    assert not marked.any()
    return whole, np.arange(whole.mesh.cell_count)
